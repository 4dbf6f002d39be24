// A vector register of doubles, and complex numbers made of two. floats.hpp has those of floats.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <numbers>

#include "simd/eigen.hpp"

#if defined(__GNUC__)
#define HLVM_UNROLL _Pragma("GCC unroll 8")
#else
#define HLVM_UNROLL
#endif

namespace hlvm {

class Pack {
  using Packet = Eigen::internal::packet_traits<double>::type;

 public:
  static constexpr int width = Eigen::internal::packet_traits<double>::size;
  // AVX-512 has 32 registers; the narrower x86 sets have 16.
  static constexpr int registers = width == 8 ? 32 : 16;

  Pack() = default;
  Pack(double x) : p_(Eigen::internal::pset1<Packet>(x)) {}

  static Pack load(const double* from) { return wrap(Eigen::internal::ploadu<Packet>(from)); }
  // 0, 1, 2, ...
  static Pack ramp() { return wrap(Eigen::internal::plset<Packet>(0.0)); }
  void store(double* to) const { Eigen::internal::pstoreu(to, p_); }
  std::array<double, width> lanes() const {
    std::array<double, width> values;
    store(values.data());
    return values;
  }
  double operator[](int lane) const { return lanes()[lane]; }

  friend Pack operator+(Pack a, Pack b) { return wrap(Eigen::internal::padd(a.p_, b.p_)); }
  friend Pack operator-(Pack a, Pack b) { return wrap(Eigen::internal::psub(a.p_, b.p_)); }
  friend Pack operator*(Pack a, Pack b) { return wrap(Eigen::internal::pmul(a.p_, b.p_)); }
  friend Pack operator/(Pack a, Pack b) { return wrap(Eigen::internal::pdiv(a.p_, b.p_)); }
  friend Pack operator-(Pack a) { return wrap(Eigen::internal::pnegate(a.p_)); }
  Pack& operator+=(Pack b) { return *this = *this + b; }
  Pack& operator-=(Pack b) { return *this = *this - b; }
  Pack& operator*=(Pack b) { return *this = *this * b; }

  friend Pack max(Pack a, Pack b) { return wrap(Eigen::internal::pmax(a.p_, b.p_)); }
  friend Pack min(Pack a, Pack b) { return wrap(Eigen::internal::pmin(a.p_, b.p_)); }
  friend Pack sqrt(Pack a) { return wrap(Eigen::internal::psqrt(a.p_)); }
  friend Pack log(Pack a) { return wrap(Eigen::internal::plog(a.p_)); }
  // e^x for x below 709, to 2 ulp, and exactly zero near underflow. Eigen's own guards the whole
  // range and divides, which made it a sixth of the EM's time.
  friend Pack exp(Pack x) {
    // x = n log 2 + r. Adding 1.5 x 2^52 rounds n, and leaves n + 1023 in the lowest bits.
    constexpr double rounder = 0x1.8p52 + 1023;
    const Pack biased = x * std::numbers::log2e + rounder, n = biased - rounder;
    const Pack r = x - n * 0x1.62e42feep-1 - n * 0x1.a39ef35793c76p-33;
    // Taylor's series to r^13, as two interleaved halves.
    const Pack r2 = r * r;
    Pack even = 1.0 / 479001600, odd = 1.0 / 6227020800;
    for (const double factorial : {3628800.0, 40320.0, 720.0, 24.0, 2.0}) {
      even = even * r2 + 1.0 / factorial;
    }
    for (const double factorial : {39916800.0, 362880.0, 5040.0, 120.0, 6.0}) {
      odd = odd * r2 + 1.0 / factorial;
    }
    const Pack series = (odd * r + even) * r2 + r + 1.0;
    return where_less(x, -708.0, 0.0, series * shift_into_exponent(biased));
  }
  // a < b ? yes : no, in each lane. A NaN gives `no`.
  friend Pack where_less(Pack a, Pack b, Pack yes, Pack no) {
#if defined(EIGEN_VECTORIZE_AVX512)  // Eigen would go from a mask to a vector and back
    return wrap(_mm512_mask_blend_pd(_mm512_cmp_pd_mask(a.p_, b.p_, _CMP_LT_OQ), no.p_, yes.p_));
#else
    return wrap(Eigen::internal::pselect(Eigen::internal::pcmp_lt(a.p_, b.p_), yes.p_, no.p_));
#endif
  }
  friend bool any_less(Pack a, Pack b) { return sum(where_less(a, b, 1.0, 0.0)) > 0; }
  friend double sum(Pack a) { return Eigen::internal::predux(a.p_); }

 private:
  static Pack wrap(Packet p) {
    Pack pack;
    pack.p_ = p;
    return pack;
  }
  static Pack shift_into_exponent(Pack a) {
#if defined(EIGEN_VECTORIZE_AVX512)
    return wrap(_mm512_castsi512_pd(_mm512_slli_epi64(_mm512_castpd_si512(a.p_), 52)));
#elif defined(EIGEN_VECTORIZE_AVX2)
    return wrap(_mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(a.p_), 52)));
#else
    auto values = a.lanes();
    for (double& x : values) x = std::bit_cast<double>(std::bit_cast<std::uint64_t>(x) << 52);
    return load(values.data());
#endif
  }
  Packet p_;
};

// log(e^a + e^b)
inline Pack log_add(Pack a, Pack b) { return max(a, b) + log(exp(min(a, b) - max(a, b)) + 1.0); }

struct ComplexPack {
  Pack re, im;

  friend ComplexPack operator+(ComplexPack a, ComplexPack b) { return {a.re + b.re, a.im + b.im}; }
  friend ComplexPack operator-(ComplexPack a, ComplexPack b) { return {a.re - b.re, a.im - b.im}; }
  friend ComplexPack operator*(ComplexPack a, Pack b) { return {a.re * b, a.im * b}; }
  friend ComplexPack operator*(ComplexPack a, ComplexPack b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
  }
  friend ComplexPack conj(ComplexPack a) { return {a.re, -a.im}; }
  friend Pack norm(ComplexPack a) { return a.re * a.re + a.im * a.im; }

  // Each of these is four fused multiply-adds.
  void add(ComplexPack a, ComplexPack b) {  // += a b
    re = re + a.re * b.re - a.im * b.im;
    im = im + a.re * b.im + a.im * b.re;
  }
  void subtract(ComplexPack a, ComplexPack b) {  // -= a b
    re = re - a.re * b.re + a.im * b.im;
    im = im - a.re * b.im - a.im * b.re;
  }
  void add_conj(ComplexPack a, ComplexPack b) {  // += conj(a) b
    re = re + a.re * b.re + a.im * b.im;
    im = im + a.re * b.im - a.im * b.re;
  }
  void subtract_conj(ComplexPack a, ComplexPack b) {  // -= conj(a) b
    re = re - a.re * b.re - a.im * b.im;
    im = im - a.re * b.im + a.im * b.re;
  }
};

// Sums that start in registers. With `= {}`, GCC clears them in memory first.
template <size_t Count>
std::array<ComplexPack, Count> zero_sums() {
  std::array<ComplexPack, Count> sums;
  HLVM_UNROLL
  for (size_t i = 0; i < Count; ++i) sums[i] = {0.0, 0.0};
  return sums;
}

}  // namespace hlvm
