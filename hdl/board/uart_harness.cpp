// Drives icebreaker_top at its UART pins, as a USB bridge would.
//
// Each message on stdin (a 32-bit length, then that many bytes) goes into `rx` back to back. The
// clock then runs until the busy LED goes out, and all that left `tx` is the answer on stdout.

#include <unistd.h>

#include <cstdint>
#include <cstdio>
#include <vector>

#include "Vtop.h"
#include "verilated.h"

namespace {

constexpr int kClocksPerBit = CLOCKS_PER_BIT;
constexpr int kResetBits = 50;  // the line idles while the design comes out of reset
// A user's own checker may hang the design or make it babble; neither may hang the harness.
constexpr int kMostSilentBits = 20000;
constexpr size_t kMostBytes = 1 << 22;

// Two thirds of eval() is locking and bookkeeping that one thread and no timing do not need. Call
// the function inside it, where this Verilator has one of that name.
template <class Top>
auto settle(Top& top, int) -> decltype(Vtop___024root___eval(top.rootp)) {
  Vtop___024root___eval(top.rootp);
}

template <class Top>
void settle(Top& top, long) {
  top.eval();
}

class Uart {
 public:
  Uart() {
    top_.button_n = 1;
    top_.clk = 0;
    top_.eval();
    for (int i = 0; i < kResetBits; i++) send_bit(1);
    clocks_into_byte_ = -1;
  }

  std::vector<uint8_t> exchange(const std::vector<uint8_t>& data) {
    received_.clear();
    for (uint8_t byte : data) {
      const unsigned bits = 0x200 | byte << 1;
      for (int i = 0; i < 10; i++) send_bit(bits >> i & 1);
    }
    silent_bits_ = 0;
    while ((!top_.busy_n || clocks_into_byte_ >= 0) && silent_bits_++ < kMostSilentBits &&
           received_.size() < kMostBytes) {
      send_bit(1);
    }
    return received_;
  }

 private:
  void send_bit(bool level) {
    top_.rx = level;
    for (int i = 0; i < kClocksPerBit; i++) {
      top_.clk = 0;
      settle(top_, 0);
      top_.clk = 1;
      settle(top_, 0);
      sample();
    }
  }

  void sample() {
    if (clocks_into_byte_ < 0 && top_.tx) return;
    if (++clocks_into_byte_ % kClocksPerBit != kClocksPerBit / 2) return;
    if (clocks_into_byte_ < 9 * kClocksPerBit) {
      byte_ = byte_ >> 1 | top_.tx << 7;
      return;
    }
    if (top_.tx) received_.push_back(byte_);
    clocks_into_byte_ = -1;
    silent_bits_ = 0;
  }

  Vtop top_;
  std::vector<uint8_t> received_;
  int clocks_into_byte_ = -1;
  int silent_bits_ = 0;
  uint8_t byte_ = 0;
};

}  // namespace

double sc_time_stamp() { return 0; }

int main() {
  FILE* answers = fdopen(dup(1), "wb");
  dup2(2, 1);  // so that a $display cannot get among the answers
  Verilated::randReset(2);  // the design must not depend on registers that start at zero
  Verilated::randSeed(1);

  Uart uart;
  for (uint32_t length; fread(&length, sizeof length, 1, stdin) == 1;) {
    std::vector<uint8_t> data(length);
    if (fread(data.data(), 1, length, stdin) != length) break;
    data = uart.exchange(data);
    length = data.size();
    fwrite(&length, sizeof length, 1, answers);
    fwrite(data.data(), 1, length, answers);
    if (fflush(answers) != 0) break;
  }
  return 0;
}
