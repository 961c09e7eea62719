// What lmer_checker must do, stated at its ports. Each bit of `broken` is one property.
//
// The solver chooses every input. With `pick` it marks any one read, which is then followed to
// the place in the output where it is due; so what holds of that read holds of every read.

`default_nettype none

module checker_proof #(
    parameter SYMBOL_BITS = 2,
    parameter ELL         = 6
) (
    input wire                       clk,
    input wire                       reset,
    input wire [SYMBOL_BITS*ELL-1:0] s_axis_tdata,
    input wire                       s_axis_tvalid,
    input wire                       s_axis_tlast,
    input wire                       m_axis_tready,
    input wire                       pick,

    output wire [5:0] broken,        // in the order of PROPERTIES in prover.py
    output wire       lemmas_hold,   // it behaves as one register stage, which induction needs
    output wire       source_legal   // the source keeps the rules of AXI4-Stream
);
  localparam ReadBits = SYMBOL_BITS * ELL;
  localparam GapBits = $clog2(ELL);

  logic started_q = 1'b0;
  wire  rst = reset || !started_q;

  wire s_axis_tready, m_axis_tvalid, m_axis_tlast;
  wire [ReadBits-1:0] m_axis_tdata;
  wire [GapBits:0] m_axis_tuser;

  lmer_checker #(
      .SYMBOL_BITS(SYMBOL_BITS),
      .ELL        (ELL)
  ) unit (
      .*
  );

  wire push = s_axis_tvalid && s_axis_tready;
  wire pop = m_axis_tvalid && m_axis_tready;

  // The input so far.
  logic [ReadBits-1:0] previous_q;
  logic                first_q;
  logic [         5:0] inside_q;  // reads taken in and not yet given out

  // The marked read, what came before it, and how many beats are due before its own.
  logic                marked_q;
  logic [2*ReadBits+7:0] mark_q;
  wire  [  ReadBits-1:0] read, previous;
  wire                   first, last;
  wire  [           5:0] ahead;

  wire marked = marked_q || (push && pick);
  wire due = marked && ahead == '0;
  assign {read, previous, first, last, ahead} =
      marked_q ? mark_q : {s_axis_tdata, previous_q, first_q, s_axis_tlast, inside_q};

  // s l-mers fit between two reads if some word shows them s + 1 places apart.
  wire [ELL-1:0] fits;
  for (genvar s = 0; s < ELL; s++) begin : g_gap
    wire [ELL-1:0] agrees;
    for (genvar i = 0; i < ELL; i++) begin : g_symbol
      if (i + s + 1 < ELL) begin : g_shared
        assign agrees[i] =
            previous[SYMBOL_BITS*i+:SYMBOL_BITS] == read[SYMBOL_BITS*(i+s+1)+:SYMBOL_BITS];
      end else begin : g_alone
        assign agrees[i] = 1'b1;
      end
    end
    assign fits[s] = first ? s == ELL - 1 : &agrees;
  end

  wire           repeated = m_axis_tuser[GapBits];
  wire [ELL-1:0] chosen = ELL'(1) << (m_axis_tuser & ~(1 << GapBits));  // the gap, one-hot

  // A beat that waits must stay as it is, on either side.
  wire  [ReadBits+GapBits+2:0] m_side = {m_axis_tvalid, m_axis_tlast, m_axis_tuser, m_axis_tdata};
  wire  [        ReadBits+1:0] s_side = {s_axis_tvalid, s_axis_tlast, s_axis_tdata};
  logic [ReadBits+GapBits+2:0] m_side_q;
  logic [        ReadBits+1:0] s_side_q;
  logic m_waits_q, s_waits_q;

  wire shown = !rst && m_axis_tvalid && due;
  assign broken[0] = shown && {m_axis_tdata, m_axis_tlast} != {read, last};
  assign broken[1] = !rst && pop && inside_q == '0 && !push;
  assign broken[2] = shown && !(|(fits & chosen));
  assign broken[3] = shown && |(fits & (chosen - 1'b1));
  assign broken[4] = shown && repeated != (!first && read == previous);
  assign broken[5] = !rst && m_waits_q && m_side != m_side_q;

  assign source_legal = rst ? !s_axis_tvalid : !s_waits_q || s_side == s_side_q;

  assign lemmas_hold = rst || (
      inside_q == 6'(m_axis_tvalid)  // a read is on offer from the clock after it came
      && s_axis_tready == (!m_axis_tvalid || m_axis_tready)  // only the sink stalls the source
      && m_axis_tlast == first_q && (first_q || m_axis_tdata == previous_q)
      && (!marked_q || (m_axis_tvalid && due)));

  always_ff @(posedge clk) begin
    started_q <= 1'b1;
    if (push) {previous_q, first_q} <= {s_axis_tdata, s_axis_tlast};
    inside_q  <= inside_q + 6'(push) - 6'(pop);
    marked_q  <= marked && !(due && pop);
    mark_q    <= {read, previous, first, last, ahead - 6'(pop)};
    m_side_q  <= m_side;
    s_side_q  <= s_side;
    m_waits_q <= m_axis_tvalid && !m_axis_tready;
    s_waits_q <= s_axis_tvalid && !s_axis_tready;
    if (rst) {first_q, inside_q, marked_q, m_waits_q, s_waits_q} <= {1'b1, 9'b0};
  end
endmodule

`default_nettype wire
