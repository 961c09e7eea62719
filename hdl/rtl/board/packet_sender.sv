// Puts a CRC behind each packet, escapes it, and puts a delimiter on either side.

`default_nettype none

module packet_sender (
    input wire clk,
    input wire rst,  // synchronous, active high

    input  wire  [7:0] in_data,
    input  wire        in_valid,
    input  wire        in_last,
    output logic       in_ready,

    output logic [7:0] out_data,
    output logic       out_valid,
    input  wire        out_ready,

    output logic busy
);
  localparam [7:0] End = 8'hC0, Escape = 8'hDB, EscapedEnd = 8'hDC, EscapedEscape = 8'hDD;
  localparam [1:0] Opening = 2'd0, Body = 2'd1, Check = 2'd2, Closing = 2'd3;

  logic [1:0] state_q;
  logic [1:0] crc_byte_q;
  logic escaped_q;  // the escape is out, and its second byte is next
  wire [31:0] crc;

  wire delimits = state_q == Opening || state_q == Closing;
  wire [7:0] plain = state_q == Body ? in_data : ~crc[8*crc_byte_q+:8];
  wire escapes = !delimits && !escaped_q && (plain == End || plain == Escape);
  wire [7:0] second = plain == End ? EscapedEnd : EscapedEscape;

  assign out_data  = delimits ? End : escapes ? Escape : escaped_q ? second : plain;
  assign out_valid = in_valid || state_q == Check || state_q == Closing;
  assign in_ready  = state_q == Body && out_ready && !escapes;
  assign busy      = state_q != Opening;

  crc32 check (
      .clk,
      .clear(state_q == Opening),
      .add  (in_valid && in_ready),
      .data (in_data),
      .crc
  );

  always_ff @(posedge clk) begin
    if (out_valid && out_ready) begin
      escaped_q <= escapes;
      if (!escapes) begin
        case (state_q)
          Opening: state_q <= Body;
          Body:    if (in_last) state_q <= Check;
          Check: begin
            crc_byte_q <= crc_byte_q + 1'b1;
            if (crc_byte_q == 2'd3) state_q <= Closing;
          end
          default: state_q <= Opening;
        endcase
      end
    end
    if (rst) begin
      state_q    <= Opening;
      crc_byte_q <= '0;
      escaped_q  <= 1'b0;
    end
  end
endmodule

`default_nettype wire
