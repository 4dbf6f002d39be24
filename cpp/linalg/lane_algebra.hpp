// Small Hermitian algebra in which every SIMD lane holds a different problem.
//
// A vector is N ComplexPacks. A Hermitian matrix is N x N Packs: for i > j, entry (i, j) holds the
// real part of A_ij and entry (j, i) its imaginary part.
#pragma once

#include "batch/window.hpp"
#include "simd/simd.hpp"

namespace hlvm {

inline constexpr int max_lane_channels = 16;

// FixedN > 0 fixes the size at compile time, so that the loops unroll; 0 leaves it to run time.
template <int FixedN>
class LaneAlgebra {
 public:
  static constexpr int capacity = FixedN > 0 ? FixedN : max_lane_channels;
  using Vector = std::array<ComplexPack, capacity>;
  using Hermitian = std::array<Pack, capacity * capacity>;

  explicit LaneAlgebra(Index n) : n_(static_cast<int>(n)) {}
  int size() const { return FixedN > 0 ? FixedN : n_; }

  ComplexPack below(const Pack* a, int i, int j) const {
    return {a[i * size() + j], a[j * size() + i]};
  }
  void set_below(Pack* a, int i, int j, ComplexPack value) const {
    a[i * size() + j] = value.re;
    a[j * size() + i] = value.im;
  }
  int diagonal(int i) const { return i * size() + i; }

  // x' y
  ComplexPack dot(const ComplexPack* x, const ComplexPack* y) const {
    ComplexPack total{0.0, 0.0};
    for (int i = 0; i < size(); ++i) total.add_conj(x[i], y[i]);
    return total;
  }

  // x' x
  Pack energy(const ComplexPack* x) const {
    Pack total = 0.0;
    for (int i = 0; i < size(); ++i) total += norm(x[i]);
    return total;
  }

  // A += x x'
  void add_outer(Pack* __restrict a, const ComplexPack* x) const {
    const int n = size();
    HLVM_UNROLL
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < i; ++j) {
        ComplexPack entry = below(a, i, j);
        entry.add_conj(x[j], x[i]);
        set_below(a, i, j, entry);
      }
      a[diagonal(i)] += norm(x[i]);
    }
  }

  // A -= x y' + y x', for each of the matrices.
  template <class... Matrices>
  void subtract_symmetric(const ComplexPack* x, const ComplexPack* y, Matrices*... a) const {
    const int n = size();
    HLVM_UNROLL
    for (int i = 0; i < n; ++i) {
      const ComplexPack x_i = x[i], y_i = y[i];
      for (int j = 0; j < i; ++j) {
        ComplexPack term = x_i * conj(y[j]);
        term.add_conj(x[j], y_i);
        (set_below(a, i, j, below(a, i, j) - term), ...);
      }
      const Pack half = x_i.re * y_i.re + x_i.im * y_i.im;
      ((a[diagonal(i)] -= half * 2.0), ...);
    }
  }

  // y = A x
  void multiply(const Pack* a, const ComplexPack* x, ComplexPack* __restrict y) const {
    const int n = size();
    HLVM_UNROLL
    for (int i = 0; i < n; ++i) {
      ComplexPack row = x[i] * a[diagonal(i)];
      for (int j = 0; j < i; ++j) {
        row.add(below(a, i, j), x[j]);
        y[j].add_conj(below(a, i, j), x[i]);
      }
      y[i] = row;
    }
  }

  // A = L D L' in place: the unit triangle L below the diagonal, and 1 / D on it.
  void factor(Pack* a) const {
    const int n = size();
    HLVM_UNROLL
    for (int j = 0; j < n; ++j) {
      const Pack inverse = Pack(1.0) / a[diagonal(j)];
      a[diagonal(j)] = inverse;
      // Upwards, so that the rows above i still hold their unscaled column j.
      HLVM_UNROLL
      for (int i = n - 1; i > j; --i) {
        const ComplexPack column = below(a, i, j), l = column * inverse;
        a[diagonal(i)] = a[diagonal(i)] - l.re * column.re - l.im * column.im;
        for (int m = j + 1; m < i; ++m) {
          ComplexPack entry = below(a, i, m);
          entry.subtract_conj(below(a, m, j), l);
          set_below(a, i, m, entry);
        }
        set_below(a, i, j, l);
      }
    }
  }

  // y = L^-1 x; y may be x.
  void forward(const Pack* ldl, const ComplexPack* x, ComplexPack* y) const {
    const int n = size();
    HLVM_UNROLL
    for (int i = 0; i < n; ++i) {
      ComplexPack entry = x[i];
      for (int j = 0; j < i; ++j) entry.subtract(below(ldl, i, j), y[j]);
      y[i] = entry;
    }
  }

  // w = A^-1 v / (v' A^-1 v), the filter of least output power that passes v unchanged.
  void distortionless(const Pack* ldl, const ComplexPack* v, ComplexPack* __restrict w) const {
    const int n = size();
    forward(ldl, v, w);
    Pack gain = 0.0;
    for (int i = 0; i < n; ++i) gain += norm(w[i]) * ldl[diagonal(i)];
    const Pack inverse_gain = Pack(1.0) / gain;
    HLVM_UNROLL
    for (int i = n - 1; i >= 0; --i) {
      ComplexPack entry = w[i] * (ldl[diagonal(i)] * inverse_gain);
      for (int j = n - 1; j > i; --j) entry.subtract_conj(below(ldl, j, i), w[j]);
      w[i] = entry;
    }
  }

 private:
  int n_;
};

// The triangle C = L D^1/2 of A = C C'.
template <int FixedN>
class LaneCholesky {
  using Algebra = LaneAlgebra<FixedN>;

 public:
  explicit LaneCholesky(Index n) : algebra_(n) {}

  // Factors A = weight x matrix.
  void compute(const Pack* matrix, Pack weight) {
    const int n = algebra_.size();
    for (int e = 0; e < n * n; ++e) ldl_[e] = matrix[e] * weight;
    algebra_.factor(ldl_.data());
    for (int i = 0; i < n; ++i) {
      inverse_root_[i] = sqrt(ldl_[algebra_.diagonal(i)]);
      root_[i] = Pack(1.0) / inverse_root_[i];
    }
  }

  const Pack* ldl() const { return ldl_.data(); }

  Pack log_determinant() const {
    Pack total = 0.0;
    for (int i = 0; i < algebra_.size(); ++i) total -= log(ldl_[algebra_.diagonal(i)]);
    return total;
  }

  // y = C^-1 x; y may be x.
  void whiten(const ComplexPack* x, ComplexPack* y) const {
    algebra_.forward(ldl(), x, y);
    for (int i = 0; i < algebra_.size(); ++i) y[i] = y[i] * inverse_root_[i];
  }

  // y = C' x
  void adjoint_times(const ComplexPack* x, ComplexPack* __restrict y) const {
    const int n = algebra_.size();
    HLVM_UNROLL
    for (int i = 0; i < n; ++i) {
      ComplexPack entry = x[i];
      for (int j = i + 1; j < n; ++j) {
        entry.add_conj(algebra_.below(ldl(), j, i), x[j]);
      }
      y[i] = entry * root_[i];
    }
  }

  // x = C x
  void colour(ComplexPack* x) const {
    for (int i = 0; i < algebra_.size(); ++i) x[i] = x[i] * root_[i];
    for (int i = algebra_.size() - 1; i > 0; --i) {
      for (int j = 0; j < i; ++j) x[i].add(algebra_.below(ldl(), i, j), x[j]);
    }
  }

  // tr(A^-1); NaN or infinite unless A is positive definite.
  Pack inverse_trace() const {
    Pack total = 0.0;
    for (int j = 0; j < algebra_.size(); ++j) {
      auto column = unit(j);
      whiten(column.data(), column.data());
      total += algebra_.energy(column.data());
    }
    return total;
  }

  static typename Algebra::Vector unit(int j) {
    typename Algebra::Vector e;
    e.fill({0.0, 0.0});
    e[j].re = 1.0;
    return e;
  }

 private:
  Algebra algebra_;
  typename Algebra::Hermitian ldl_;
  std::array<Pack, Algebra::capacity> root_, inverse_root_;
};

}  // namespace hlvm
