// A vector register of doubles or of floats, and complex numbers made of two.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <complex>
#include <cstdint>
#include <numbers>
#include <utility>

#include "simd/eigen.hpp"

#if defined(__GNUC__)
#define HLVM_UNROLL _Pragma("GCC unroll 8")
#else
#define HLVM_UNROLL
#endif

namespace hlvm {

template <class Real>
class PackOf {
  using Pack = PackOf;
  using Packet = typename Eigen::internal::packet_traits<Real>::type;

 public:
  static constexpr int width = Eigen::internal::packet_traits<Real>::size;
  // AVX-512 has 32 registers; the narrower x86 sets have 16.
  static constexpr int registers = sizeof(Packet) == 64 ? 32 : 16;

  PackOf() = default;
  PackOf(Real x) : p_(Eigen::internal::pset1<Packet>(x)) {}

  static Pack load(const Real* from) { return wrap(Eigen::internal::ploadu<Packet>(from)); }
  // The lanes from `count` on are zero.
  static Pack load(const Real* from, Eigen::Index count) {
    if (count >= width) return load(from);
    std::array<Real, width> values{};
    std::copy_n(from, std::max<Eigen::Index>(count, 0), values.data());
    return load(values.data());
  }
  // 0, 1, 2, ...
  static Pack ramp() { return wrap(Eigen::internal::plset<Packet>(Real(0))); }
  void store(Real* to) const { Eigen::internal::pstoreu(to, p_); }
  void store(Real* to, Eigen::Index count) const {
    if (count >= width) return store(to);
    std::copy_n(lanes().data(), std::max<Eigen::Index>(count, 0), to);
  }
  std::array<Real, width> lanes() const {
    std::array<Real, width> values;
    store(values.data());
    return values;
  }
  Real operator[](int lane) const { return lanes()[lane]; }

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
    if constexpr (sizeof(Real) == sizeof(double)) {
      return wrap(_mm512_mask_blend_pd(_mm512_cmp_pd_mask(a.p_, b.p_, _CMP_LT_OQ), no.p_, yes.p_));
    } else {
      return wrap(_mm512_mask_blend_ps(_mm512_cmp_ps_mask(a.p_, b.p_, _CMP_LT_OQ), no.p_, yes.p_));
    }
#else
    return wrap(Eigen::internal::pselect(Eigen::internal::pcmp_lt(a.p_, b.p_), yes.p_, no.p_));
#endif
  }
  friend bool any_less(Pack a, Pack b) { return sum(where_less(a, b, 1.0, 0.0)) > 0; }
  friend Real sum(Pack a) { return Eigen::internal::predux(a.p_); }
  friend Real greatest(Pack a) { return Eigen::internal::predux_max(a.p_); }

  // Lane n is lane Choice::of(n) of a and b side by side.
  template <class Choice>
  static Pack shuffle(Pack a, Pack b) {
    return shuffle<Choice>(a, b, std::make_integer_sequence<int, width>{});
  }
  // Of the square whose rows are get(0), get(1) and so on, calls put(j, column j) for each.
  template <class Get, class Put>
  static void transpose(Get get, Put put) {
#if defined(__GNUC__)  // which warns that a vector's may_alias does not pass into a template
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wignored-attributes"
#endif
    Eigen::internal::PacketBlock<Packet> square;
#if defined(__GNUC__)
#pragma GCC diagnostic pop
#endif
    for (int i = 0; i < width; ++i) square.packet[i] = get(i).p_;
    Eigen::internal::ptranspose(square);
    for (int j = 0; j < width; ++j) put(j, wrap(square.packet[j]));
  }

 private:
  template <class Choice, int... n>
  static Pack shuffle(Pack a, Pack b, std::integer_sequence<int, n...>) {
#if defined(__clang__) || __GNUC__ >= 12
    typedef Real Native __attribute__((vector_size(sizeof(Packet))));
    return wrap(Packet(__builtin_shufflevector(Native(a.p_), Native(b.p_), Choice::of(n)...)));
#else
    const std::array both{a.lanes(), b.lanes()};
    return load(std::array{both[Choice::of(n) / width][Choice::of(n) % width]...}.data());
#endif
  }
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
using Pack = PackOf<double>;
using FloatPack = PackOf<float>;

// log(e^a + e^b)
inline Pack log_add(Pack a, Pack b) { return max(a, b) + log(exp(min(a, b) - max(a, b)) + 1.0); }

template <class Real>
struct ComplexPackOf {
  using Pack = PackOf<Real>;
  using ComplexPack = ComplexPackOf;
  using Scalar = std::complex<Real>;
  Pack re, im;

  // From and to the usual layout, in which the parts take turns. Only `count` numbers are touched.
  static ComplexPack load(const Scalar* from, Eigen::Index count) {
    const auto* parts = reinterpret_cast<const Real*>(from);
    const Pack low = Pack::load(parts, 2 * count);
    const Pack high =
        2 * count > Pack::width ? Pack::load(parts + Pack::width, 2 * count - Pack::width) : 0;
    return {Pack::template shuffle<EveryOther<0>>(low, high),
            Pack::template shuffle<EveryOther<1>>(low, high)};
  }
  void store(Scalar* to, Eigen::Index count) const {
    auto* parts = reinterpret_cast<Real*>(to);
    Pack::template shuffle<InTurn<0>>(re, im).store(parts, 2 * count);
    if (2 * count <= Pack::width) return;
    Pack::template shuffle<InTurn<Pack::width / 2>>(re, im).store(parts + Pack::width,
                                                                  2 * count - Pack::width);
  }
  Scalar operator[](int lane) const { return {re[lane], im[lane]}; }

  friend ComplexPack operator+(ComplexPack a, ComplexPack b) { return {a.re + b.re, a.im + b.im}; }
  friend ComplexPack operator-(ComplexPack a, ComplexPack b) { return {a.re - b.re, a.im - b.im}; }
  friend ComplexPack operator*(ComplexPack a, Pack b) { return {a.re * b, a.im * b}; }
  friend ComplexPack operator*(ComplexPack a, ComplexPack b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
  }
  friend ComplexPack operator*(ComplexPack a, Scalar b) {
    return a * ComplexPack{b.real(), b.imag()};
  }
  friend ComplexPack operator*(ComplexPack a, Real b) { return a * Pack(b); }
  // a + i b and a - i b
  friend ComplexPack plus_i(ComplexPack a, ComplexPack b) { return {a.re - b.im, a.im + b.re}; }
  friend ComplexPack minus_i(ComplexPack a, ComplexPack b) { return {a.re + b.im, a.im - b.re}; }
  friend Scalar sum(ComplexPack a) { return {sum(a.re), sum(a.im)}; }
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

 private:
  template <int First>
  struct EveryOther {
    static constexpr int of(int n) { return First + 2 * n; }
  };
  template <int First>
  struct InTurn {
    static constexpr int of(int n) { return First + n / 2 + n % 2 * Pack::width; }
  };
};
using ComplexPack = ComplexPackOf<double>;
using ComplexFloatPack = ComplexPackOf<float>;

// exp(2 pi i x), to 2e-15 for a few cycles. It is the fourth power of Taylor's series at a quarter
// of the angle, and has no branch.
inline ComplexPack phasor(Pack cycles) {
  constexpr double rounder = 0x1.8p52;
  const Pack a = (cycles - ((cycles + rounder) - rounder)) * (std::numbers::pi / 2);
  const Pack a2 = a * a, a4 = a2 * a2, a8 = a4 * a4;
  // Estrin's order, of 1 / first! - a^2 / (first + 2)! and so on.
  const auto series = [&](int first) {
    std::array<double, 8> c{1};
    for (int n = 1; n < 8; ++n) c[n] = -c[n - 1] / ((2 * n + first) * (2 * n + first - 1));
    const auto four = [&](int n) { return a2 * c[n + 1] + c[n] + (a2 * c[n + 3] + c[n + 2]) * a4; };
    return four(0) + four(4) * a8;
  };
  const auto squared = [](ComplexPack z) {
    return ComplexPack{z.re * z.re - z.im * z.im, (z.re + z.re) * z.im};
  };
  return squared(squared({series(0), a * series(1)}));
}

// Sums that start in registers. With `= {}`, GCC clears them in memory first.
template <size_t Count>
std::array<ComplexPack, Count> zero_sums() {
  std::array<ComplexPack, Count> sums;
  HLVM_UNROLL
  for (size_t i = 0; i < Count; ++i) sums[i] = {0.0, 0.0};
  return sums;
}

}  // namespace hlvm
