// A vector register of doubles, and complex numbers made of two. All SIMD goes through here.
#pragma once

#include <array>

#include "core/eigen.hpp"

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
  // Exactly zero near underflow, where Eigen's own would stop at its smallest result.
  friend Pack exp(Pack a) {
    return where_less(a, -708.0, 0.0, wrap(Eigen::internal::pexp(max(a, -708.0).p_)));
  }
  // a < b ? yes : no, in each lane. A NaN gives `no`.
  friend Pack where_less(Pack a, Pack b, Pack yes, Pack no) {
    return wrap(Eigen::internal::pselect(Eigen::internal::pcmp_lt(a.p_, b.p_), yes.p_, no.p_));
  }
  friend double sum(Pack a) { return Eigen::internal::predux(a.p_); }

 private:
  static Pack wrap(Packet p) {
    Pack pack;
    pack.p_ = p;
    return pack;
  }
  Packet p_;
};

struct ComplexPack {
  Pack re, im;

  friend ComplexPack operator+(ComplexPack a, ComplexPack b) { return {a.re + b.re, a.im + b.im}; }
  friend ComplexPack operator-(ComplexPack a, ComplexPack b) { return {a.re - b.re, a.im - b.im}; }
  friend ComplexPack operator*(ComplexPack a, Pack b) { return {a.re * b, a.im * b}; }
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

}  // namespace hlvm
