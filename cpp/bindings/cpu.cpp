// Says which instruction sets this CPU runs. Built without any of them, so it loads anywhere.
#define _CRT_SECURE_NO_WARNINGS  // MSVC would warn of getenv
#include <pybind11/pybind11.h>

#include <array>
#include <cstdint>
#include <cstdlib>
#include <initializer_list>

#if defined(_M_X64)
#include <intrin.h>
#elif defined(__x86_64__)
#include <cpuid.h>
#endif

namespace {

#if defined(_M_X64) || defined(__x86_64__)
enum Register { eax, ebx, ecx, edx };
constexpr unsigned extended = 0x80000000;

#if defined(_M_X64)
std::array<unsigned, 4> cpuid(unsigned leaf) {
  int words[4];
  __cpuidex(words, int(leaf), 0);
  return {unsigned(words[0]), unsigned(words[1]), unsigned(words[2]), unsigned(words[3])};
}
std::uint64_t saved_state() { return _xgetbv(0); }
#else
std::array<unsigned, 4> cpuid(unsigned leaf) {
  std::array<unsigned, 4> words;
  __cpuid_count(leaf, 0, words[eax], words[ebx], words[ecx], words[edx]);
  return words;
}
std::uint64_t saved_state() {
  unsigned low, high;
  __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  return low;
}
#endif

bool has_bits(unsigned leaf, Register word, std::initializer_list<int> bits) {
  if (cpuid(leaf & extended)[eax] < leaf) return false;
  const unsigned flags = cpuid(leaf)[word];
  for (const int bit : bits) {
    if (((flags >> bit) & 1) == 0) return false;
  }
  return true;
}

// All of x86-64-v3, since the compiler may use any of it. A CPU that lacks LZCNT does not trap on
// it, but runs it as another instruction.
bool has_avx2() {
  return has_bits(1, ecx, {0, 9, 13, 19, 20, 23}) &&  // SSE3, SSSE3, CX16, SSE4.1, SSE4.2, POPCNT
         has_bits(1, ecx, {12, 22, 27, 28, 29}) &&    // FMA, MOVBE, OSXSAVE, AVX, F16C
         has_bits(7, ebx, {3, 5, 8}) &&               // BMI1, AVX2, BMI2
         has_bits(extended + 1, ecx, {0, 5}) &&       // LAHF, LZCNT
         (saved_state() & 0x06) == 0x06;              // the system saves YMM
}
bool has_avx512() {
  return has_avx2() && has_bits(7, ebx, {16, 17, 28, 30, 31}) &&  // F, DQ, CD, BW, VL
         (saved_state() & 0xe6) == 0xe6;                          // the system saves ZMM
}
#else
bool has_avx2() { return false; }
bool has_avx512() { return false; }
#endif

}  // namespace

PYBIND11_MODULE(_cpu, module) {
  module.def("has_avx2", &has_avx2);
  module.def("has_avx512", &has_avx512);
  // Every call of the core asks, and os.environ takes ten times as long over a missing name.
  module.def("environment", [](const char* name) {
    const char* const value = std::getenv(name);
    return pybind11::bytes(value ? value : "");
  });
}
