// The checker, with the counters, the stitcher and the syndrome unit listening to its beats.

`default_nettype none

module read_pipeline #(
    parameter SYMBOL_BITS = 1,  // 1 for a racetrack, 2 for DNA
    parameter ELL         = 4,  // symbols in a read
    parameter T           = 2   // power sums, 0 to ELL / 2
) (
    input wire        clk,
    input wire        rst,     // synchronous, active high
    input wire [15:0] modulus,

    input  wire  [SYMBOL_BITS*ELL:0] in_data,   // {last, read}
    input  wire                      in_valid,
    output logic                     in_ready,

    output logic [SYMBOL_BITS*ELL+$clog2(ELL):0] out_data,   // {repeated, gap, read}
    output logic                                 out_valid,
    input  wire                                  out_ready,

    output logic [95+16*T:0] totals,  // {syndrome, repeats, gaps, reads}
    output logic             settled  // `totals` covers every beat that has left
);
  localparam ReadBits = SYMBOL_BITS * ELL;

  wire [ ReadBits-1:0] read;
  wire [$clog2(ELL):0] user;
  wire valid, last, stitcher_ready;
  wire ready = out_ready && stitcher_ready;

  assign out_data  = {user, read};
  assign out_valid = valid && stitcher_ready;

  lmer_checker #(
      .SYMBOL_BITS(SYMBOL_BITS),
      .ELL        (ELL)
  ) check (
      .clk,
      .rst,
      .s_axis_tdata (in_data[ReadBits-1:0]),
      .s_axis_tvalid(in_valid),
      .s_axis_tlast (in_data[ReadBits]),
      .s_axis_tready(in_ready),
      .m_axis_tdata (read),
      .m_axis_tuser (user),
      .m_axis_tvalid(valid),
      .m_axis_tlast (last),
      .m_axis_tready(ready)
  );

  read_counters #(
      .ELL(ELL)
  ) counters (
      .clk,
      .rst,
      .axis_tuser (user),
      .axis_tvalid(valid),
      .axis_tready(ready),
      .axis_tlast (last),
      .reads      (totals[31:0]),
      .gaps       (totals[63:32]),
      .repeats    (totals[95:64])
  );

  if (T == 0) begin : g_no_syndrome
    wire unused = ^modulus;
    assign stitcher_ready = 1'b1;
    assign settled        = 1'b1;
  end else begin : g_syndrome
    wire [SYMBOL_BITS-1:0] symbol;
    wire symbol_valid, symbol_last, symbol_ready, sums_valid;
    wire  [16*T-1:0] sums;
    logic [16*T-1:0] sums_q;
    logic [     4:0] awaited_q;  // blocks that have ended, but whose syndrome has not come

    lmer_stitcher #(
        .SYMBOL_BITS(SYMBOL_BITS),
        .ELL        (ELL)
    ) stitcher (
        .clk,
        .rst,
        .s_axis_tdata (read),
        .s_axis_tuser (user),
        .s_axis_tvalid(valid && out_ready),
        .s_axis_tlast (last),
        .s_axis_tready(stitcher_ready),
        .m_axis_tdata (symbol),
        .m_axis_tvalid(symbol_valid),
        .m_axis_tlast (symbol_last),
        .m_axis_tready(symbol_ready)
    );

    syndrome_unit #(
        .SYMBOL_BITS (SYMBOL_BITS),
        .ELL         (ELL),
        .T           (T),
        .MODULUS_BITS(16)
    ) syndrome (
        .clk,
        .rst,
        .modulus,
        .s_axis_tdata (symbol),
        .s_axis_tvalid(symbol_valid),
        .s_axis_tlast (symbol_last),
        .s_axis_tready(symbol_ready),
        .m_axis_tdata (sums),
        .m_axis_tvalid(sums_valid),
        .m_axis_tready(1'b1)
    );

    assign totals[96+:16*T] = sums_q;
    assign settled          = awaited_q == '0;

    always_ff @(posedge clk) begin
      if (sums_valid) sums_q <= sums;
      awaited_q <= awaited_q + 5'(valid && ready && last) - 5'(sums_valid);
      if (rst) begin
        sums_q    <= '0;
        awaited_q <= '0;
      end
    end
  end
endmodule

`default_nettype wire
