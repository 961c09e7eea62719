// A right lmer_checker with no latency at all.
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
  logic first;

  assign {m_axis_tdata, m_axis_tvalid, m_axis_tlast} = {s_axis_tdata, s_axis_tvalid, s_axis_tlast};
  assign m_axis_tuser = judge(previous, s_axis_tdata, first);
  assign s_axis_tready = m_axis_tready;

  always_ff @(posedge clk) begin
    if (s_axis_tvalid && s_axis_tready) {previous, first} <= {s_axis_tdata, s_axis_tlast};
    if (rst) first <= 1'b1;
  end
endmodule
