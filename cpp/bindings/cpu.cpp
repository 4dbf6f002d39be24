// Says which instruction sets this CPU runs. Built without any of them, so it loads anywhere.
#include <pybind11/pybind11.h>

#if defined(_M_X64)
#include <intrin.h>
#endif

namespace {

#if defined(_M_X64)
bool has_bits(int leaf, int word, unsigned bits) {
  int registers[4];
  __cpuidex(registers, leaf, 0);
  return (unsigned(registers[word]) & bits) == bits;
}
bool has_avx2() {  // FMA, OSXSAVE and AVX; the system saves YMM; BMI1, AVX2 and BMI2
  return has_bits(1, 2, 0x18001000) && (_xgetbv(0) & 0x06) == 0x06 && has_bits(7, 1, 0x128);
}
bool has_avx512() {  // the system saves ZMM; F, DQ, CD, BW and VL
  return has_avx2() && (_xgetbv(0) & 0xe6) == 0xe6 && has_bits(7, 1, 0xd0030000);
}
#elif defined(__x86_64__)
bool has_avx2() {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
         __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
}
bool has_avx512() {
  return has_avx2() && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
         __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512bw") &&
         __builtin_cpu_supports("avx512vl");
}
#else
bool has_avx2() { return false; }
bool has_avx512() { return false; }
#endif

}  // namespace

PYBIND11_MODULE(_cpu, module) {
  module.def("has_avx2", &has_avx2);
  module.def("has_avx512", &has_avx512);
}
