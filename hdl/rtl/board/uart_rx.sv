// Receives 8N1 bytes, sampling each bit once, in its middle. A byte with no stop bit is dropped.

`default_nettype none

module uart_rx #(
    parameter CLOCKS_PER_BIT = 12  // at least 4; at least 8 to bear a baud error
) (
    input wire clk,
    input wire rst,  // synchronous, active high
    input wire rx,   // asynchronous

    output logic [7:0] data,
    output logic       valid,  // for one clock
    output logic       busy
);
  localparam TimerBits = $clog2(CLOCKS_PER_BIT);

  logic [          2:0] rx_q;  // two stages to settle, and one to see the edge
  logic [TimerBits-1:0] timer_q;
  logic [          3:0] left_q;  // bits to sample, with the start and stop bits

  wire                  level = rx_q[1];

  assign busy = left_q != '0 || valid;

  always_ff @(posedge clk) begin
    rx_q  <= {rx_q[1:0], rx};
    valid <= 1'b0;
    if (left_q == '0) begin
      timer_q <= TimerBits'((CLOCKS_PER_BIT - 1) / 2);
      if (rx_q[2] && !level) left_q <= 4'd10;
    end else if (timer_q != '0) begin
      timer_q <= timer_q - 1'b1;
    end else begin
      timer_q <= TimerBits'(CLOCKS_PER_BIT - 1);
      left_q  <= left_q - 1'b1;
      if (left_q == 4'd10 && level) left_q <= '0;  // a glitch, not a start bit
      if (left_q == 4'd1) valid <= level;
      else data <= {level, data[7:1]};
    end
    if (rst) begin
      rx_q   <= '1;
      left_q <= '0;
      valid  <= 1'b0;
    end
  end
endmodule

`default_nettype wire
