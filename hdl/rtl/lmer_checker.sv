// Compares each read with the one before it, at one read per clock.
//
// `gap` is the fewest l-mers to insert between the two, so the low gap + 1 symbols are new.
// `repeated` says that the two are equal. A block's first read has gap = ELL - 1, repeated = 0.

`default_nettype none

module lmer_checker #(
    parameter SYMBOL_BITS = 2,  // 1 for a racetrack, 2 for DNA
    parameter ELL         = 6   // symbols in a read; at 1, gap has no bits
) (
    input wire clk,
    input wire rst,  // synchronous, active high

    input  wire  [SYMBOL_BITS*ELL-1:0] s_axis_tdata,   // first symbol most significant
    input  wire                        s_axis_tvalid,
    input  wire                        s_axis_tlast,   // ends a block
    output logic                       s_axis_tready,

    output logic [SYMBOL_BITS*ELL-1:0] m_axis_tdata,   // the same read
    output logic [      $clog2(ELL):0] m_axis_tuser,   // {repeated, gap}
    output logic                       m_axis_tvalid,
    output logic                       m_axis_tlast,
    input  wire                        m_axis_tready
);
  localparam ReadBits = SYMBOL_BITS * ELL;
  localparam GapBits = $clog2(ELL);
  localparam UserBits = GapBits + 1;

  // The output register keeps its beat after the sink has taken it, so it is also the memory
  // of the previous read and of whether that read ended a block.
  wire [ReadBits-1:0] previous = m_axis_tdata;
  wire                first = m_axis_tlast;
  wire                accept = s_axis_tvalid && s_axis_tready;

  logic repeated_q;

  // A gap of s fits if this read, without its last s + 1 symbols, is the end of the previous one.
  // The comparisons come before the register and the choice after it, which halves the path.
  for (genvar s = 0; s < ELL; s++) begin : g_gap
    wire [UserBits-1:0] least;  // the least gap from s up that fits

    if (s == ELL - 1) begin : g_no_overlap
      assign least = UserBits'(s);
    end else begin : g_overlap
      localparam Shared = SYMBOL_BITS * (ELL - 1 - s);
      wire  fits_d = !first && previous[Shared-1:0] == s_axis_tdata[ReadBits-1-:Shared];
      logic fits_q;

      always_ff @(posedge clk) if (accept) fits_q <= fits_d;
      assign least = fits_q ? UserBits'(s) : g_gap[s+1].least;
    end
  end

  assign m_axis_tuser  = g_gap[0].least | (UserBits'(repeated_q) << GapBits);
  assign s_axis_tready = !m_axis_tvalid || m_axis_tready;

  always_ff @(posedge clk) begin
    if (s_axis_tready) m_axis_tvalid <= s_axis_tvalid;
    if (accept) begin
      m_axis_tdata <= s_axis_tdata;
      m_axis_tlast <= s_axis_tlast;
      repeated_q   <= !first && previous == s_axis_tdata;
    end
    if (rst) begin
      m_axis_tvalid <= 1'b0;
      m_axis_tlast  <= 1'b1;
    end
  end
endmodule

`default_nettype wire
