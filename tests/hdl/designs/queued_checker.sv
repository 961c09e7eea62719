// A right lmer_checker that is unlike the shipped one: it takes a read on every other clock and
// passes it through a queue, which is in another file.
module lmer_checker #(parameter SYMBOL_BITS = 2, parameter ELL = 6) (
    input  logic clk, rst,
    input  logic [SYMBOL_BITS*ELL-1:0] s_axis_tdata,
    input  logic s_axis_tvalid, s_axis_tlast,
    output logic s_axis_tready,
    output logic [SYMBOL_BITS*ELL-1:0] m_axis_tdata,
    output logic [$clog2(ELL):0] m_axis_tuser,
    output logic m_axis_tvalid, m_axis_tlast,
    input  logic m_axis_tready
);
  localparam W = SYMBOL_BITS * ELL;
  `include "gap.svh"

  logic [W-1:0] previous;
  logic first, awake, room;
  wire push = s_axis_tvalid && s_axis_tready;
  assign s_axis_tready = awake && room;

  always_ff @(posedge clk) begin
    awake <= !rst && !awake;
    if (push) {previous, first} <= {s_axis_tdata, s_axis_tlast};
    if (rst) first <= 1'b1;
  end

  beat_queue #(.WIDTH(W + $clog2(ELL) + 2)) beats (
      .clk, .rst, .push, .room,
      .pushed({s_axis_tdata, judge(previous, s_axis_tdata, first), s_axis_tlast}),
      .pop(m_axis_tvalid && m_axis_tready),
      .filled(m_axis_tvalid),
      .head({m_axis_tdata, m_axis_tuser, m_axis_tlast})
  );
endmodule
