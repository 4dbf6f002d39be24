// A vector register of floats, and complex numbers made of two.
#pragma once

#include <algorithm>
#include <array>
#include <complex>

#include "simd/eigen.hpp"

namespace hlvm {

class FloatPack {
  using Packet = Eigen::internal::packet_traits<float>::type;
#if defined(__GNUC__)  // which warns that a vector's may_alias does not pass into a template
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wignored-attributes"
#endif
  using Square = Eigen::internal::PacketBlock<Packet>;
#if defined(__GNUC__)
#pragma GCC diagnostic pop
#endif

 public:
  static constexpr int width = Eigen::internal::packet_traits<float>::size;

  FloatPack() = default;
  FloatPack(float x) : p_(Eigen::internal::pset1<Packet>(x)) {}

  static FloatPack load(const float* from) { return wrap(Eigen::internal::ploadu<Packet>(from)); }
  // The lanes from `count` on are zero.
  static FloatPack load(const float* from, Eigen::Index count) {
    if (count >= width) return load(from);
    std::array<float, width> values{};
    std::copy_n(from, count, values.data());
    return load(values.data());
  }
  void store(float* to) const { Eigen::internal::pstoreu(to, p_); }

  friend FloatPack operator+(FloatPack a, FloatPack b) {
    return wrap(Eigen::internal::padd(a.p_, b.p_));
  }
  friend FloatPack operator-(FloatPack a, FloatPack b) {
    return wrap(Eigen::internal::psub(a.p_, b.p_));
  }
  friend FloatPack operator*(FloatPack a, FloatPack b) {
    return wrap(Eigen::internal::pmul(a.p_, b.p_));
  }

  // Of the square whose rows are get(0), get(1) and so on, calls put(j, column j) for each.
  template <class Get, class Put>
  static void transpose(Get get, Put put) {
    Square square;
    for (int i = 0; i < width; ++i) square.packet[i] = get(i).p_;
    Eigen::internal::ptranspose(square);
    for (int j = 0; j < width; ++j) put(j, wrap(square.packet[j]));
  }

 private:
  static FloatPack wrap(Packet p) {
    FloatPack pack;
    pack.p_ = p;
    return pack;
  }
  Packet p_;
};

struct ComplexFloatPack {
  using Self = ComplexFloatPack;
  FloatPack re, im;

  friend Self operator+(Self a, Self b) { return {a.re + b.re, a.im + b.im}; }
  friend Self operator-(Self a, Self b) { return {a.re - b.re, a.im - b.im}; }
  friend Self operator*(Self a, float b) { return {a.re * b, a.im * b}; }
  friend Self operator*(Self a, Self b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
  }
  friend Self operator*(Self a, std::complex<float> b) { return a * Self{b.real(), b.imag()}; }
  // a + i b and a - i b
  friend Self plus_i(Self a, Self b) { return {a.re - b.im, a.im + b.re}; }
  friend Self minus_i(Self a, Self b) { return {a.re + b.im, a.im - b.re}; }
};

}  // namespace hlvm
