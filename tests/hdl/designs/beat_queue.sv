module beat_queue #(parameter WIDTH = 8) (
    input  logic clk, rst, push, pop,
    input  logic [WIDTH-1:0] pushed,
    output logic room, filled,
    output logic [WIDTH-1:0] head
);
  logic [WIDTH-1:0] slots[0:15];
  logic [4:0] written, read;
  wire  [4:0] held = written - read;

  assign room = held != 16;
  assign filled = held != 0;
  assign head = slots[read[3:0]];

  always_ff @(posedge clk) begin
    if (push) slots[written[3:0]] <= pushed;
    written <= rst ? 5'd0 : written + 5'(push);
    read <= rst ? 5'd0 : read + 5'(pop);
  end
endmodule
