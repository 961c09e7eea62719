// Streams one batch of reads through lmer_checker each time that `request` flips.
//
// The reads come from reads.bin, as big-endian 64-bit words {tlast, tdata}. The beats go to
// beats.hex, a line of 16 digits each: {tuser (31 bits), tlast, tdata (32 bits)}. The batch ends
// when the beats are out and no more follow, or when nothing has moved for PATIENCE clocks.

`default_nettype none

module batch_harness #(
    parameter SYMBOL_BITS = 2,    // as in lmer_checker
    parameter ELL         = 6,    // as in lmer_checker
    parameter PATIENCE    = 1000  // clocks to wait for a beat that is due
) (
`ifdef VERILATOR  // clocked_main.cpp drives the clock
    input  wire clk,
`endif
    output wire busy
);
  localparam ReadBits = SYMBOL_BITS * ELL;
  localparam Linger = 8;  // clocks to wait for a beat too many

  logic [31:0] count = '0;  // reads in the batch; cocotb writes this and `request`
  logic request = 1'b0;
  logic served = 1'b0;  // follows `request` when the batch is done

  assign busy = request != served;

`ifdef VERILATOR  // its own file tasks would take most of the time
  import "DPI-C" function void open_batch();
  import "DPI-C" function longint next_read();
  import "DPI-C" function void put_beat(input longint beat);
  import "DPI-C" function void close_batch();
`else
  integer reads, beats;

  task open_batch;
    reads = $fopen("reads.bin", "rb");
    beats = $fopen("beats.hex", "w");
  endtask

  function [63:0] next_read();
    logic [63:0] read;
    next_read = $fread(read, reads) == 8 ? read : 'x;
  endfunction

  task put_beat(input [63:0] beat);
    $fwrite(beats, "%h\n", beat);
  endtask

  task close_batch;
    $fclose(reads);
    $fclose(beats);
  endtask

  logic clk = 1'b0;
  always begin
    wait (busy);
    #5 clk = 1'b1;
    #5 clk = 1'b0;
  end
`endif

  logic [3:0] resetting = '1;
  logic [63:0] word, offered = '0;
  logic open = 1'b0, s_axis_tvalid = 1'b0;
  integer sent, taken, quiet;

  wire s_axis_tready, m_axis_tvalid, m_axis_tlast;
  wire [ReadBits-1:0] m_axis_tdata;
  wire [$clog2(ELL):0] m_axis_tuser;

  lmer_checker #(
      .SYMBOL_BITS(SYMBOL_BITS),
      .ELL        (ELL)
  ) unit (
      .clk,
      .rst          (resetting[0]),
      .s_axis_tdata (offered[ReadBits-1:0]),
      .s_axis_tlast (offered[32]),
      .s_axis_tvalid,
      .s_axis_tready,
      .m_axis_tdata,
      .m_axis_tuser,
      .m_axis_tvalid,
      .m_axis_tlast,
      .m_axis_tready(open)
  );

  always @(posedge clk) begin
    if (resetting[0]) begin
      resetting <= resetting >> 1;
    end else if (!open) begin
      open_batch();
      {sent, taken, quiet} = '0;
      open <= 1'b1;
    end else if (taken > count || quiet > (taken == count ? Linger : PATIENCE)) begin
      close_batch();
      s_axis_tvalid <= 1'b0;
      open <= 1'b0;
      served <= !served;
    end else begin
      quiet = quiet + 1;
      if (s_axis_tvalid && s_axis_tready) quiet = 0;
      if (!s_axis_tvalid || s_axis_tready) begin
        s_axis_tvalid <= sent < count;
        if (sent < count) begin
          offered <= next_read();
          sent = sent + 1;
        end
      end
      if (m_axis_tvalid) begin
        word = '0;
        word[ReadBits-1:0] = m_axis_tdata;
        word[32+:$clog2(ELL)+2] = {m_axis_tuser, m_axis_tlast};
        put_beat(word);
        taken = taken + 1;
        quiet = 0;
      end
    end
  end
endmodule

`default_nettype wire
