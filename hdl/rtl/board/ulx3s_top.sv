// The ULX3S: a 25 MHz clock, and a button and two LEDs that are active high.

`default_nettype none

module ulx3s_top #(
    parameter BAUD        = 1_000_000,  // line rate
    parameter SYMBOL_BITS = 1,          // 1 for a racetrack, 2 for DNA
    parameter ELL         = 4,          // symbols in a read
    parameter T           = 2           // power sums
) (
    input  wire  clk,
    input  wire  button,   // FIRE1
    input  wire  rx,
    output logic tx,
    output logic started,  // LED 0
    output logic busy      // LED 1
);
  serial_board #(25_000_000, BAUD, SYMBOL_BITS, ELL, T) board (.*);
endmodule

`default_nettype wire
