// Complex matrices laid out so that a SIMD vector runs across columns: bins, or angles.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "core/simd.hpp"
#include "core/table.hpp"
#include "core/window.hpp"

namespace hlvm {

using Vector = Eigen::VectorXcd;
using Matrix = Eigen::MatrixXcd;
// One real number for each column, with room for whole vectors.
using Reals = std::vector<double, Eigen::aligned_allocator<double>>;

// The products below work on this many rows or angles at once.
inline constexpr Index tile = 4;
constexpr Index padded(Index count) { return round_up(count, std::max<Index>(Pack::width, tile)); }

// Real and imaginary parts lie apart. The padding, which is at least one vector, holds zeros.
class Columns {
 public:
  Columns(Index rows, Index cols)
      : rows_(rows),
        cols_(cols),
        stride_(padded(cols) + Pack::width),
        data_(2 * round_up(rows, tile) * stride_) {}

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }

  Complex operator()(Index i, Index k) const { return {re(i)[k], re(i)[stride_ + k]}; }
  void set(Index i, Index k, Complex value) {
    re(i)[k] = value.real();
    re(i)[stride_ + k] = value.imag();
  }
  // Columns k onwards of row i.
  ComplexPack load(Index i, Index k) const {
    return {Pack::load(re(i) + k), Pack::load(re(i) + stride_ + k)};
  }
  void store(Index i, Index k, ComplexPack value) {
    value.re.store(re(i) + k);
    value.im.store(re(i) + stride_ + k);
  }

  // Takes a window, divided by `scale`, a power of two, and by each channel's gain.
  void assign(MatrixView window, double scale, std::span<const Complex> gains);

  void get_column(Index k, Vector& column) const {
    for (Index i = 0; i < rows_; ++i) column(i) = (*this)(i, k);
  }
  void set_column(Index k, const Vector& column) {
    for (Index i = 0; i < rows_; ++i) set(i, k, column(i));
  }
  // |x_k|^2 of columns k onwards.
  Pack energy(Index k) const {
    Pack total = 0.0;
    for (Index i = 0; i < rows_; ++i) total += norm(load(i, k));
    return total;
  }

 private:
  double* re(Index i) { return data_.data() + 2 * i * stride_; }
  const double* re(Index i) const { return data_.data() + 2 * i * stride_; }

  Index rows_, cols_, stride_;
  Reals data_;
};

inline ComplexPack broadcast(Complex value) { return {value.real(), value.imag()}; }

// S = sum_k weight_k x_k x_k'
void weighted_scatter(const Columns& x, const Reals& weight, Matrix& S);

// The lower triangle T with T S T' = I.
class Whitener {
 public:
  explicit Whitener(Index n);

  // False if S is not positive definite to working precision.
  [[nodiscard]] bool compute(const Matrix& S);

  // out = T x
  void apply(const Columns& x, Columns& out) const;
  void apply(const Vector& x, Vector& out) const;

  double inverse_trace() const { return T_.squaredNorm(); }

 private:
  Index n_;
  Columns work_;
  Matrix T_;  // with rows of zeros to fill the last tile
};

}  // namespace hlvm
