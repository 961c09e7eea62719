// The CRC-32 of Ethernet and zlib, at one byte per clock, before its final inversion.

`default_nettype none

module crc32 (
    input wire       clk,
    input wire       clear,  // wins over `add`
    input wire       add,
    input wire [7:0] data,

    output logic [31:0] crc
);
  function automatic [31:0] advance(input [31:0] value);
    advance = value;
    for (int i = 0; i < 8; i++) advance = (advance >> 1) ^ (advance[0] ? 32'hEDB88320 : 32'h0);
  endfunction

  always_ff @(posedge clk) begin
    if (clear) crc <= '1;
    else if (add) crc <= advance(crc ^ 32'(data));
  end
endmodule

`default_nettype wire
