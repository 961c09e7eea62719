// The checker between registers, so that the paths through its ports count towards Fmax.

`default_nettype none

module checker_timing (
    input  wire         clk,
    input  wire  [15:0] inputs,
    output logic [18:0] outputs
);
  logic [15:0] inputs_q;
  wire  [18:0] outputs_d;

  lmer_checker #(
      .SYMBOL_BITS(2),
      .ELL        (6)
  ) unit (
      .clk,
      .rst          (inputs_q[15]),
      .m_axis_tready(inputs_q[14]),
      .s_axis_tvalid(inputs_q[13]),
      .s_axis_tlast (inputs_q[12]),
      .s_axis_tdata (inputs_q[11:0]),
      .s_axis_tready(outputs_d[18]),
      .m_axis_tvalid(outputs_d[17]),
      .m_axis_tlast (outputs_d[16]),
      .m_axis_tuser (outputs_d[15:12]),
      .m_axis_tdata (outputs_d[11:0])
  );

  always_ff @(posedge clk) begin
    inputs_q <= inputs;
    outputs  <= outputs_d;
  end
endmodule

`default_nettype wire
