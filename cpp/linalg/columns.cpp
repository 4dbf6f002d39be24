#include "linalg/columns.hpp"

#include <cmath>

#include "batch/parallel.hpp"

namespace hlvm {
namespace {

// Lets Ctrl-C into the work on a large matrix. A small one's is shorter than the look.
void pause_if_large(Index n) {
  if (n > 128) checkpoint_of_this_thread();
}

}  // namespace

void Columns::assign(MatrixView matrix, double scale, std::span<const Complex> gains) {
  const double shrink = 1 / scale;
  for (Index i = 0; i < rows_; ++i) {
    for (Index k = 0; k < cols_; ++k) set(i, k, matrix(i, k) * shrink);
    if (gains.empty() || gains[i] == 1.0) continue;
    const ComplexPack correction = broadcast(1.0 / gains[i]);
    for (Index k = 0; k < cols_; k += Pack::width) store(i, k, load(i, k) * correction);
  }
}

void Columns::assign_transposed(const Columns& other) {
  for (Index i = 0; i < rows_; ++i) {
    for (Index k = 0; k < cols_; ++k) set(i, k, other(k, i));
  }
}

void weighted_scatter(const Columns& x, const Reals& weight, Matrix& S) {
  constexpr Index run = 512;  // columns that stay in cache while every pair of rows visits them
  const Index n = x.rows();
  S.setZero();
  for (Index first = 0; first < x.cols(); first += run) {
    const Index last = std::min(first + run, x.cols());
    for (Index i = 0; i < n; ++i) {
      pause_if_large(n);
      for (Index j = 0; j <= i; j += tile) {
        auto sums = zero_sums<tile>();
        for (Index k = first; k < last; k += Pack::width) {
          const ComplexPack weighted = x.load(i, k) * Pack::load(&weight[k]);
          for (Index t = 0; t < tile; ++t) sums[t].add_conj(x.load(j + t, k), weighted);
        }
        for (Index t = 0; t < tile; ++t) {
          if (j + t <= i) S(i, j + t) += Complex(sum(sums[t].re), sum(sums[t].im));
        }
      }
    }
  }
  for (Index i = 0; i < n; ++i) {
    S(i, i).imag(0.0);
    for (Index j = 0; j < i; ++j) S(j, i) = std::conj(S(i, j));
  }
}

Whitener::Whitener(Index n) : n_(n), band_(n), T(n, n), adjoint_(n, n) {}

// Gaussian elimination turns [S | I] into [D L' | L^-1]. Each column of S that it clears is reused
// for that column of L^-1, so one row operation serves both halves.
bool Whitener::compute(const Matrix& S) {
  const Index n = n_;
  for (Index i = 0; i < n; ++i) {
    const Row row = T[i];
    const Complex* const column = &S(0, i);  // which is the row's conjugate
    for (Index j = 0; j < n; ++j) {
      row.re[j] = column[j].real();
      row.im[j] = -column[j].imag();
    }
  }
  for (Index j = 0; j < n_; ++j) {
    pause_if_large(n);
    const double pivot = T(j, j).real();
    if (!(pivot > 1e-15 * S(j, j).real())) return false;
    const double inverse = 1 / pivot, root = std::sqrt(inverse);
    for (Index c = 0; c < j; ++c) adjoint_.set(c, j, std::conj(T(j, c)) * root);
    adjoint_.set(j, j, root);

    for (Index c = 0; c < n_; c += Pack::width) {
      const Pack offset = Pack::ramp() + double(c - j);
      const Pack elsewhere = min(offset * offset, 1.0);  // 0 in column j, and 1 in the others
      ComplexPack row = T.load(j, c) * elsewhere;
      row.re += Pack(1.0) - elsewhere;
      row = row * Pack(inverse);
      const ConstRow pivots = T[j];
      Row target = T[j].next();
      for (Index i = j + 1; i < n; ++i, target = target.next()) {
        ComplexPack entry = target.load(c) * elsewhere;
        entry.subtract_conj(pivots.broadcast(i), row);
        target.store(c, entry);
      }
    }
    for (Index c = 0; c < n_; c += Pack::width) {
      const Pack offset = Pack::ramp() + double(c - j);
      const ComplexPack row = T.load(j, c) * root;
      T.store(j, c,
              {where_less(offset, 0.0, row.re, where_less(offset, 1.0, root, 0.0)),
               where_less(offset, 0.0, row.im, 0.0)});
    }
  }
  if (n > 4 * Pack::width) measure_band();
  return true;
}

void Whitener::measure_band() {
  band_ = 0;
  for (Index i = 0; i < n_; ++i) {
    for (Index j = 0; j < i - band_; ++j) {
      if (T(i, j) != 0.0) band_ = i - j;
    }
  }
}

void Whitener::rotate(const Split& phases) {
  for (Index i = 0; i < n_; ++i) {
    for (Index j = 0; j < n_; j += Pack::width) {
      const ComplexPack factors = phases.load(j) * std::conj(phases[i]);
      T.store(i, j, T.load(i, j) * factors);
      adjoint_.store(i, j, adjoint_.load(i, j) * factors);
    }
  }
}

void Whitener::apply(const Columns& x, Columns& out) const {
  const Index n = n_, cols = x.cols();
  const Row first = out[0];
  for (Index k = 0; k < cols; k += Pack::width) {
    pause_if_large(n);
    Row row = first;
    for (Index i = 0; i < n; i += tile) {
      const auto sums = adjoint_tile(adjoint_, i, x, k, std::min(i + tile, n));
      for (Index t = 0; t < tile; ++t, row = row.next()) row.store(k, sums[t]);
    }
  }
}

void Whitener::apply(const Vector& x, Vector& out) const {
  for (Index i = 0; i < n_; i += Pack::width) product(x, i).store(&out(i), n_ - i);
}

void Whitener::apply_adjoint(const Vector& x, Vector& out) const {
  for (Index i = 0; i < n_; i += Pack::width) adjoint_product_at(x, i).store(&out(i), n_ - i);
}

void Whitener::undo(Columns& x) const {
  for (Index k = 0; k < x.cols(); k += Pack::width) {
    pause_if_large(n_);
    for (Index i = 0; i < n_; ++i) {
      ComplexPack entry = x.load(i, k);
      for (Index j = 0; j < i; ++j) entry.subtract(broadcast(T(i, j)), x.load(j, k));
      x.store(i, k, entry * Pack(1 / T(i, i).real()));
    }
  }
}

double Whitener::inverse_trace() const {
  Pack total = 0.0;
  for (Index i = 0; i < n_; i += Pack::width) total += adjoint_.energy(i);
  return sum(total);
}

double Whitener::filled_dimensions() const {
  Columns product(n_, n_);  // T T', which has the eigenvalues of S^-1
  apply(adjoint_, product);
  Pack total = 0.0;
  for (Index i = 0; i < n_; i += Pack::width) total += product.energy(i);
  return std::pow(inverse_trace(), 2) / sum(total);
}

double Whitener::log_determinant() const {
  double total = 0;
  for (Index i = 0; i < n_; ++i) total -= 2 * std::log(T(i, i).real());
  return total;
}

}  // namespace hlvm
