// Finds the sound requests in a stream of bytes, and holds each until it is done with.
//
// It drops a packet that has a bad escape, length or CRC, and one that is marked as a reply.

`default_nettype none

module packet_receiver (
    input wire clk,
    input wire rst,  // synchronous, active high

    input  wire  [7:0] in_data,
    input  wire        in_valid,
    output logic       in_ready,

    output logic        valid,
    input  wire         done,
    output logic [ 7:0] command,
    output logic [15:0] number,      // the sequence number
    output logic [15:0] argument,    // the first two bytes of the body
    output logic [ 8:0] body_bytes,

    input  wire  [7:0] address,  // counts from the command byte
    output logic [7:0] data      // one clock later
);
  localparam [7:0] End = 8'hC0, Escape = 8'hDB, EscapedEnd = 8'hDC, EscapedEscape = 8'hDD;
  localparam [8:0] Overhead = 9'd7;  // the command, the sequence number and the CRC
  localparam [31:0] Residue = 32'hDEBB20E3;  // what a packet followed by its own CRC leaves

  logic [7:0] memory[256];
  logic [8:0] length_q;
  logic escaped_q, bad_q;
  wire [31:0] crc;

  wire accept = in_valid && in_ready;
  wire ends = accept && in_data == End;
  wire stores = accept && in_data != End && in_data != Escape && !length_q[8];
  wire [7:0] plain = !escaped_q ? in_data : in_data == EscapedEnd ? End : Escape;
  wire sound = !bad_q && !escaped_q && length_q >= Overhead && crc == Residue && !command[7];

  assign in_ready = !valid;

  crc32 check (
      .clk,
      .clear(rst || ends),
      .add  (stores),
      .data (plain),
      .crc
  );

  always_ff @(posedge clk) begin
    if (stores) memory[length_q[7:0]] <= plain;
    data <= memory[address];
  end

  always_ff @(posedge clk) begin
    if (stores) begin
      length_q <= length_q + 1'b1;
      if (length_q < 9'd3) {number, command} <= {plain, number};
      else if (length_q < 9'd5) argument <= {plain, argument[15:8]};
    end
    if (accept) begin
      escaped_q <= in_data == Escape;
      if (length_q[8] || (escaped_q && in_data != EscapedEnd && in_data != EscapedEscape)) begin
        bad_q <= 1'b1;
      end
    end
    if (ends) begin
      valid      <= sound;
      body_bytes <= length_q - Overhead;
    end
    if (ends || rst) begin
      length_q  <= '0;
      escaped_q <= 1'b0;
      bad_q     <= 1'b0;
    end
    if (done || rst) valid <= 1'b0;
  end
endmodule

`default_nettype wire
