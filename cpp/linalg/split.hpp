// A complex vector whose real and imaginary parts lie apart, so that a SIMD vector runs along it.
#pragma once

#include <vector>

#include "batch/window.hpp"
#include "linalg/table.hpp"
#include "simd/simd.hpp"

namespace hlvm {

using Vector = Eigen::VectorXcd;
// One real number for each entry or column, with room for whole vectors.
using Reals = std::vector<double, Eigen::aligned_allocator<double>>;

// It is for the short vectors of a fit, whose every step waits on the last. Those of Eigen spend
// more on their loops' ends than on the arithmetic. The padding holds zeros.
class Split {
 public:
  explicit Split(Index size = 0)
      : size_(size), room_(round_up(size, Pack::width)), parts_(2 * room_) {}
  explicit Split(const Vector& x) : Split(x.size()) {
    for (Index i = 0; i < size_; ++i) set(i, x(i));
  }
  Vector vector() const {
    return Vector::NullaryExpr(size_, [&](Index i) { return (*this)[i]; });
  }

  Index size() const { return size_; }
  Complex operator[](Index i) const { return {parts_[i], parts_[room_ + i]}; }
  void set(Index i, Complex value) { parts_[i] = value.real(), parts_[room_ + i] = value.imag(); }
  // Entries i onwards.
  ComplexPack load(Index i) const {
    return {Pack::load(&parts_[i]), Pack::load(&parts_[room_ + i])};
  }
  void store(Index i, ComplexPack value) {
    double* const to = &parts_[i];
    const Index room = room_;
    value.re.store(to), value.im.store(to + room);
  }
  // Entries i onwards become entries(i).
  template <class Entries>
  void fill(Entries entries) {
    for (Index i = 0, end = size_; i < end; i += Pack::width) store(i, entries(i));
  }

  // x' y, where x is this.
  Complex dot(const Split& y) const {
    ComplexPack total{0.0, 0.0};
    for (Index i = 0; i < size_; i += Pack::width) total.add_conj(load(i), y.load(i));
    return sum(total);
  }
  double energy() const {
    Pack total = 0.0;
    for (Index i = 0; i < size_; i += Pack::width) total += norm(load(i));
    return sum(total);
  }
  void normalize() {
    const double factor = 1 / std::sqrt(std::max(energy(), 1e-300));
    fill([&](Index i) { return load(i) * factor; });
  }
  // x -= a y
  void subtract(Complex a, const Split& y) {
    fill([&](Index i) { return load(i) - y.load(i) * a; });
  }

 private:
  Index size_, room_;
  Reals parts_;
};

}  // namespace hlvm
