// Packs fields into bytes, lowest bit first, at one bit per clock. Zeros fill the last byte.

`default_nettype none

module field_packer #(
    parameter WIDTH = 7  // bits in a field
) (
    input wire       clk,
    input wire       run,    // low rewinds
    input wire [9:0] count,  // fields to pack, at least 1; steady from a clock before `run` rises

    input  wire  [WIDTH-1:0] in_data,
    input  wire              in_valid,
    output logic             in_ready,

    output logic [7:0] out_data,
    output logic       out_valid,
    output logic       out_last,
    input  wire        out_ready
);
  localparam HeldBits = $clog2(WIDTH + 1);

  logic [   WIDTH-1:0] field_q;  // empties to zeros, which are the padding
  logic [HeldBits-1:0] held_q;
  logic [         9:0] left_q;
  logic [         3:0] filled_q;

  assign in_ready  = run && held_q == '0 && left_q != '0;
  assign out_valid = filled_q[3];
  assign out_last  = held_q == '0 && left_q == '0;

  always_ff @(posedge clk) begin
    if (!out_valid && (held_q != '0 || out_last)) begin
      out_data <= {field_q[0], out_data[7:1]};
      filled_q <= filled_q + 1'b1;
      field_q  <= field_q >> 1;
      if (!out_last) held_q <= held_q - 1'b1;
    end
    if (in_valid && in_ready) begin
      field_q <= in_data;
      held_q  <= HeldBits'(WIDTH);
      left_q  <= left_q - 1'b1;
    end
    if (out_valid && out_ready) filled_q <= '0;
    if (!run) begin
      held_q   <= '0;
      left_q   <= count;
      filled_q <= '0;
    end
  end
endmodule

`default_nettype wire
