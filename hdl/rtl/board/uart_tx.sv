// Sends 8N1 bytes, back to back when they are on offer.

`default_nettype none

module uart_tx #(
    parameter CLOCKS_PER_BIT = 12  // at least 2
) (
    input wire clk,
    input wire rst,  // synchronous, active high

    input  wire  [7:0] data,
    input  wire        valid,
    output logic       ready,

    output logic tx,
    output logic busy
);
  localparam TimerBits = $clog2(CLOCKS_PER_BIT);

  logic [TimerBits-1:0] timer_q;
  logic [          3:0] left_q;  // bits that follow the one on the line
  logic [          7:0] data_q;
  logic                 low_q;  // inverted, as FPGAs power up at 0 and the line must idle high

  assign ready = left_q == '0 && timer_q == '0;
  assign busy  = !ready;
  assign tx    = !low_q;

  always_ff @(posedge clk) begin
    if (timer_q != '0) begin
      timer_q <= timer_q - 1'b1;
    end else if (left_q != '0) begin
      timer_q <= TimerBits'(CLOCKS_PER_BIT - 1);
      left_q  <= left_q - 1'b1;
      low_q   <= !data_q[0];
      data_q  <= {1'b1, data_q[7:1]};
    end else if (valid) begin
      timer_q <= TimerBits'(CLOCKS_PER_BIT - 1);
      left_q  <= 4'd9;
      low_q   <= 1'b1;
      data_q  <= data;
    end
    if (rst) begin
      timer_q <= '0;
      left_q  <= '0;
      low_q   <= 1'b0;
    end
  end
endmodule

`default_nettype wire
