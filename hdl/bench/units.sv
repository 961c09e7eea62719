// The stitcher, the counters and the syndrome unit side by side, so that one build serves all.

`default_nettype none

module units #(
    parameter SYMBOL_BITS  = 2,
    parameter ELL          = 6,
    parameter T            = 3,
    parameter COUNT_BITS   = 10,
    parameter MODULUS_BITS = 16
) (
    input wire clk,
    input wire rst,

    input  wire [SYMBOL_BITS*ELL-1:0] stitcher_s_axis_tdata,
    input  wire [      $clog2(ELL):0] stitcher_s_axis_tuser,
    input  wire                       stitcher_s_axis_tvalid,
    input  wire                       stitcher_s_axis_tlast,
    output wire                       stitcher_s_axis_tready,
    output wire [    SYMBOL_BITS-1:0] stitcher_m_axis_tdata,
    output wire                       stitcher_m_axis_tvalid,
    output wire                       stitcher_m_axis_tlast,
    input  wire                       stitcher_m_axis_tready,
    output wire [     COUNT_BITS-1:0] stitcher_reads,
    output wire [     COUNT_BITS-1:0] stitcher_gaps,
    output wire [     COUNT_BITS-1:0] stitcher_repeats,

    input  wire [  MODULUS_BITS-1:0] syndrome_modulus,
    input  wire [   SYMBOL_BITS-1:0] syndrome_s_axis_tdata,
    input  wire                      syndrome_s_axis_tvalid,
    input  wire                      syndrome_s_axis_tlast,
    output wire                      syndrome_s_axis_tready,
    output wire [T*MODULUS_BITS-1:0] syndrome_m_axis_tdata,
    output wire                      syndrome_m_axis_tvalid,
    input  wire                      syndrome_m_axis_tready
);
  lmer_stitcher #(
      .SYMBOL_BITS(SYMBOL_BITS),
      .ELL        (ELL)
  ) stitcher (
      .clk,
      .rst,
      .s_axis_tdata (stitcher_s_axis_tdata),
      .s_axis_tuser (stitcher_s_axis_tuser),
      .s_axis_tvalid(stitcher_s_axis_tvalid),
      .s_axis_tlast (stitcher_s_axis_tlast),
      .s_axis_tready(stitcher_s_axis_tready),
      .m_axis_tdata (stitcher_m_axis_tdata),
      .m_axis_tvalid(stitcher_m_axis_tvalid),
      .m_axis_tlast (stitcher_m_axis_tlast),
      .m_axis_tready(stitcher_m_axis_tready)
  );

  read_counters #(
      .ELL       (ELL),
      .COUNT_BITS(COUNT_BITS)
  ) counters (
      .clk,
      .rst,
      .axis_tuser (stitcher_s_axis_tuser),
      .axis_tvalid(stitcher_s_axis_tvalid),
      .axis_tready(stitcher_s_axis_tready),
      .axis_tlast (stitcher_s_axis_tlast),
      .reads      (stitcher_reads),
      .gaps       (stitcher_gaps),
      .repeats    (stitcher_repeats)
  );

  if (ELL >= 2) begin : g_syndrome
    syndrome_unit #(
        .SYMBOL_BITS (SYMBOL_BITS),
        .ELL         (ELL),
        .T           (T),
        .MODULUS_BITS(MODULUS_BITS)
    ) unit (
        .clk,
        .rst,
        .modulus      (syndrome_modulus),
        .s_axis_tdata (syndrome_s_axis_tdata),
        .s_axis_tvalid(syndrome_s_axis_tvalid),
        .s_axis_tlast (syndrome_s_axis_tlast),
        .s_axis_tready(syndrome_s_axis_tready),
        .m_axis_tdata (syndrome_m_axis_tdata),
        .m_axis_tvalid(syndrome_m_axis_tvalid),
        .m_axis_tready(syndrome_m_axis_tready)
    );
  end
endmodule

`default_nettype wire
