// Complex matrices laid out so that a SIMD vector runs across columns: bins, or angles.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "linalg/split.hpp"

namespace hlvm {

using Matrix = Eigen::MatrixXcd;

// The products below work on this many rows or angles at once.
inline constexpr Index tile = 4;
constexpr Index padded(Index count) { return round_up(count, std::max<Index>(Pack::width, tile)); }

// One row of a Columns.
template <class Real>
struct RowOf {
  Real *re, *im;
  Index step;  // to the next row

  operator RowOf<const double>() const
    requires(!std::is_const_v<Real>)
  {
    return {re, im, step};
  }
  RowOf next() const { return {re + step, im + step, step}; }
  RowOf from(Index k) const { return {re + k, im + k, step}; }
  ComplexPack load(Index k) const { return {Pack::load(re + k), Pack::load(im + k)}; }
  ComplexPack broadcast(Index k) const { return {re[k], im[k]}; }
  void store(Index k, ComplexPack value) const {
    value.re.store(re + k);
    value.im.store(im + k);
  }
};
using Row = RowOf<double>;
using ConstRow = RowOf<const double>;

// Real and imaginary parts lie apart. The padding, which is at least one vector, holds zeros.
class Columns {
 public:
  Columns(Index rows, Index cols)
      : rows_(rows),
        cols_(cols),
        stride_(padded(cols) + Pack::width),
        data_(2 * (round_up(rows, tile) + 1) * stride_) {}

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }

  Complex operator()(Index i, Index k) const { return {re(i)[k], re(i)[stride_ + k]}; }
  void set(Index i, Index k, Complex value) {
    re(i)[k] = value.real();
    re(i)[stride_ + k] = value.imag();
  }
  Row operator[](Index i) { return {re(i), re(i) + stride_, 2 * stride_}; }
  ConstRow operator[](Index i) const { return {re(i), re(i) + stride_, 2 * stride_}; }
  // Columns k onwards of row i.
  ComplexPack load(Index i, Index k) const { return (*this)[i].load(k); }
  void store(Index i, Index k, ComplexPack value) { (*this)[i].store(k, value); }

  // Takes a matrix divided by `scale`, a power of two, and each row by its gain if it has one.
  void assign(MatrixView matrix, double scale, std::span<const Complex> gains = {});
  void assign_transposed(const Columns& other);

  void get_column(Index k, Vector& column) const {
    for (Index i = 0; i < rows_; ++i) column(i) = (*this)(i, k);
  }
  void get_column(Index k, Split& column) const {
    for (Index i = 0; i < rows_; ++i) column.set(i, (*this)(i, k));
  }
  template <class Entries>
  void set_column(Index k, const Entries& column) {
    for (Index i = 0; i < rows_; ++i) set(i, k, column[i]);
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

// b_n' x_k, for one tile of columns of b from n on, and columns k onwards of x. Past `rows`,
// those of b must be zero.
inline std::array<ComplexPack, tile> adjoint_tile(const Columns& b, Index n, const Columns& x,
                                                  Index k, Index rows) {
  auto sums = zero_sums<tile>();
  ConstRow filters = b[0].from(n), data = x[0].from(k);
  for (Index i = rows; i > 0; --i, filters = filters.next(), data = data.next()) {
    const ComplexPack entry = data.load(0);
    for (Index t = 0; t < tile; ++t) sums[t].add_conj(filters.broadcast(t), entry);
  }
  return sums;
}

// Entries i onwards of A' x, over the rows of A from `first` up to `end`.
template <class Entries>
ComplexPack adjoint_product(const Columns& A, Index i, const Entries& x, Index first, Index end) {
  ComplexPack by_real{0.0, 0.0}, by_imag{0.0, 0.0};  // four sums, so that none waits on another
  ConstRow row = A[first].from(i);
  for (Index j = first; j < end; ++j, row = row.next()) {
    const ComplexPack entries = row.load(0);
    const Complex factor = x[j];
    by_real = by_real + entries * factor.real(), by_imag = by_imag + entries * factor.imag();
  }
  return {by_real.re + by_imag.im, by_imag.re - by_real.im};
}

// S = sum_k weight_k x_k x_k'
void weighted_scatter(const Columns& x, const Reals& weight, Matrix& S);

// The lower triangle T with T S T' = I.
class Whitener {
 public:
  explicit Whitener(Index n);

  // False if S is not positive definite to working precision.
  [[nodiscard]] bool compute(const Matrix& S);
  // The same, but false too if the condition of S passes max_condition.
  [[nodiscard]] bool compute_if_usable(const Matrix& S) {
    return compute(S) && is_well_conditioned(S);
  }
  bool is_well_conditioned(const Matrix& S) const {
    return S.trace().real() * inverse_trace() / double(n_) < max_condition;
  }

  // out = T x
  void apply(const Columns& x, Columns& out) const;
  void apply(const Vector& x, Vector& out) const;
  template <class Entries>
  void apply(const Entries& x, Split& out) const {
    out.fill([&](Index i) { return product(x, i); });
  }
  // out = T' x
  void apply_adjoint(const Vector& x, Vector& out) const;
  void apply_adjoint(const Split& x, Split& out) const {
    out.fill([&](Index i) { return adjoint_product_at(x, i); });
  }
  // Makes it the whitener of P' S P, where the diagonal P has these entries of modulus 1.
  void rotate(const Split& phases);
  // x = T^-1 x
  void undo(Columns& x) const;

  // Of S.
  double log_determinant() const;
  double inverse_trace() const;
  // tr(S^-1)^2 / tr(S^-2): how many dimensions a white vector fills once it is whitened.
  double filled_dimensions() const;

 private:
  // Entries i onwards of T x, and of T' x.
  template <class Entries>
  ComplexPack product(const Entries& x, Index i) const {
    const Index first = std::max<Index>(i - band_, 0);
    return adjoint_product(adjoint_, i, x, first, std::min(i + Pack::width, n_));
  }
  template <class Entries>
  ComplexPack adjoint_product_at(const Entries& x, Index i) const {
    return adjoint_product(T, i, x, i, std::min(i + Pack::width + band_, n_));
  }
  void measure_band();

  Index n_;
  Index band_;  // T is zero farther than this below its diagonal, as where S has blocks
  Columns T, adjoint_;
};

}  // namespace hlvm
