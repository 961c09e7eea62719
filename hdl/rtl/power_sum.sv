// Adds up j**POWER modulo `modulus`, for a pattern number j that counts up from 1.
//
// It needs no multiplier: j**POWER and its finite differences each take one addition per step.

`default_nettype none

module power_sum #(
    parameter POWER        = 1,  // the exponent
    parameter MODULUS_BITS = 16  // width of the modulus and the sum
) (
    input wire                    clk,
    input wire                    rst,      // synchronous, active high
    input wire                    enable,   // low freezes the module
    input wire [MODULUS_BITS-1:0] modulus,  // at least 1

    input wire rewind,  // j becomes 1
    input wire step,    // j becomes j + 1, unless it is rewound
    input wire clear,   // the sum starts again from 0
    input wire add,     // j**POWER joins the sum, after any clearing and before j changes

    output logic [MODULUS_BITS-1:0] sum
);
  localparam W = MODULUS_BITS;

  function automatic [W-1:0] add_mod(input [W-1:0] a, input [W-1:0] b);
    logic [W:0] total, reduced;
    total   = {1'b0, a} + {1'b0, b};
    reduced = total - {1'b0, modulus};
    add_mod = reduced[W] ? total[W-1:0] : reduced[W-1:0];
  endfunction

  // The k-th forward difference of j**POWER at j = 1.
  function automatic integer difference(input integer k);
    integer i, weight;
    difference = 0;
    weight = 1;
    for (i = 0; i <= k; i = i + 1) begin
      difference = difference + weight * (1 + k - i) ** POWER;
      weight = -weight * (k - i) / (i + 1);
    end
  endfunction

  // A constant modulo m, by a small table of the moduli that are not above it.
  function automatic [W-1:0] residue(input integer value, input [W-1:0] m);
    integer i;
    residue = W'(value);
    for (i = 1; i <= value; i = i + 1) if (32'(m) == i) residue = W'(value % i);
  endfunction

  wire [W*(POWER+1)-1:0] differences;  // j**POWER lowest
  for (genvar k = 0; k <= POWER; k++) begin : g_difference
    localparam Start = difference(k);
    wire [W-1:0] start = residue(Start, modulus);

    if (k == POWER) begin : g_constant
      assign differences[W*k+:W] = start;
    end else begin : g_register
      logic [W-1:0] value_q;
      assign differences[W*k+:W] = value_q;

      always_ff @(posedge clk) begin
        if (enable && step) value_q <= add_mod(value_q, differences[W*(k+1)+:W]);
        if (enable && rewind) value_q <= start;
      end
    end
  end

  always_ff @(posedge clk) begin
    if (enable) sum <= add_mod(clear ? '0 : sum, add ? differences[W-1:0] : '0);
    if (rst) sum <= '0;
  end
endmodule

`default_nettype wire
