// Turns the checker's beats into the stitched word, at one symbol per clock.
//
// A beat gives its low gap + 1 symbols, oldest first, so it holds the input for `gap` clocks.
// A repeat is stitched like any other read, as the codec's `stitch` does.

`default_nettype none

module lmer_stitcher #(
    parameter SYMBOL_BITS = 2,  // 1 for a racetrack, 2 for DNA
    parameter ELL         = 6   // symbols in a read
) (
    input wire clk,
    input wire rst,  // synchronous, active high

    input  wire  [SYMBOL_BITS*ELL-1:0] s_axis_tdata,   // one read
    input  wire  [      $clog2(ELL):0] s_axis_tuser,   // {repeated, gap}
    input  wire                        s_axis_tvalid,
    input  wire                        s_axis_tlast,   // the block's last read
    output logic                       s_axis_tready,

    output logic [SYMBOL_BITS-1:0] m_axis_tdata,   // one symbol
    output logic                   m_axis_tvalid,
    output logic                   m_axis_tlast,   // the block's last symbol
    input  wire                    m_axis_tready
);
  localparam GapBits = $clog2(ELL);
  localparam UserBits = GapBits + 1;

  logic [SYMBOL_BITS*ELL-1:0] read_q;
  logic [       UserBits-1:0] left_q;  // symbols of this read that follow the one on offer
  logic                       last_q;

  wire  [       UserBits-1:0] gap = s_axis_tuser & ~(UserBits'(1) << GapBits);
  wire                        spent = left_q == '0;

  assign m_axis_tdata  = SYMBOL_BITS'(read_q >> (SYMBOL_BITS * left_q));
  assign m_axis_tlast  = last_q && spent;
  assign s_axis_tready = !m_axis_tvalid || (m_axis_tready && spent);

  always_ff @(posedge clk) begin
    if (s_axis_tready) begin
      m_axis_tvalid <= s_axis_tvalid;
      read_q        <= s_axis_tdata;
      left_q        <= gap;
      last_q        <= s_axis_tlast;
    end else if (m_axis_tready) begin
      left_q <= left_q - 1'b1;
    end
    if (rst) m_axis_tvalid <= 1'b0;
  end
endmodule

`default_nettype wire
