// cocotb's main program for Verilator, around a model that runs its own clock during a batch.
// cocotb then wakes once per batch, and not twice per clock.

#include <cstdio>
#include <cstdlib>

#include "Vtop.h"
#include "Vtop__Dpi.h"
#include "verilated.h"

// The files of a batch, in the layout that batch_harness.sv describes.
static std::FILE *reads, *beats;

static void require(bool done) {
    if (done) return;
    std::perror("error in the files of a batch");
    std::_Exit(1);
}

void open_batch() {
    reads = std::fopen("reads.bin", "rb");
    beats = std::fopen("beats.hex", "w");
    require(reads && beats);
}

long long next_read() {
    unsigned char bytes[8];
    require(std::fread(bytes, sizeof bytes, 1, reads) == 1);
    unsigned long long word = 0;
    for (unsigned char byte : bytes) word = word << 8 | byte;
    return word;
}

void put_beat(long long beat) {
    char line[17];
    for (int i = 0; i < 16; i++) line[i] = "0123456789abcdef"[beat >> (60 - 4 * i) & 15];
    line[16] = '\n';
    require(std::fwrite(line, sizeof line, 1, beats) == 1);
}

void close_batch() { require(std::fclose(reads) == 0 && std::fclose(beats) == 0); }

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
