// Counts the reads, gaps and repeats that leave the checker. It only listens to the stream.
//
// A gap is a read with gap > 0 that is neither a repeat nor the first of its block.

`default_nettype none

module read_counters #(
    parameter ELL        = 6,  // symbols in a read
    parameter COUNT_BITS = 32  // each counter wraps at 2**COUNT_BITS
) (
    input wire clk,
    input wire rst,  // synchronous, active high; clears the counters

    input wire [$clog2(ELL):0] axis_tuser,   // {repeated, gap}
    input wire                 axis_tvalid,
    input wire                 axis_tready,
    input wire                 axis_tlast,

    output logic [COUNT_BITS-1:0] reads,   // each shows a beat one clock after it passed
    output logic [COUNT_BITS-1:0] gaps,
    output logic [COUNT_BITS-1:0] repeats
);
  logic first_q;

  wire  repeated = axis_tuser[$clog2(ELL)];
  wire  gapped = !first_q && !repeated && axis_tuser != '0;

  always_ff @(posedge clk) begin
    if (axis_tvalid && axis_tready) begin
      first_q <= axis_tlast;
      reads   <= reads + 1'b1;
      if (gapped) gaps <= gaps + 1'b1;
      if (repeated) repeats <= repeats + 1'b1;
    end
    if (rst) begin
      first_q <= 1'b1;
      reads   <= '0;
      gaps    <= '0;
      repeats <= '0;
    end
  end
endmodule

`default_nettype wire
