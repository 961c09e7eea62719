// cocotb's main program for Verilator, around a model that runs its own clock during a batch.
// cocotb then wakes once per batch, and not twice per clock.

#include "Vtop.h"
#include "verilated.h"

struct SelfClocked : Vtop {
    using Vtop::Vtop;

    void eval_step() {
        Vtop::eval_step();
        while (busy && !Verilated::gotFinish()) {
            clk = !clk;
            Vtop::eval_step();
        }
    }
};

#define Vtop SelfClocked
#include "verilator.cpp"
