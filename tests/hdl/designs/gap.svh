function automatic [$clog2(ELL):0] judge(input [W-1:0] earlier, input [W-1:0] later, input first);
  integer s;
  judge = ELL - 1;
  if (!first) begin
    for (s = ELL - 2; s >= 0; s = s - 1) begin
      if (W'(earlier << SYMBOL_BITS * (s + 1)) >> SYMBOL_BITS * (s + 1) == later >> SYMBOL_BITS * (s + 1))
        judge = s;
    end
    judge[$clog2(ELL)] = earlier == later;
  end
endfunction
