// Small Hermitian algebra in which every SIMD lane holds a different problem.
//
// A vector is N ComplexPacks. A Hermitian matrix is N x N Packs: for i > j, entry (i, j) holds the
// real part of A_ij and entry (j, i) its imaginary part.
#pragma once

#include <atomic>

#include "batch/window.hpp"
#include "simd/simd.hpp"

namespace hlvm {

inline constexpr int max_lane_channels = 16;

// Between the rows of an unrolled loop. Without it the compiler keeps every entry that it has seen,
// runs out of registers, and copies the matrix to the stack. What the next row waits for is carried
// across in a variable.
inline void forget_registers() { std::atomic_signal_fence(std::memory_order_seq_cst); }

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

  // Re(x' y)
  Pack real_dot(const ComplexPack* x, const ComplexPack* y) const {
    Pack re = 0.0, im = 0.0;
    for (int i = 0; i < size(); ++i) {
      re += x[i].re * y[i].re;
      im += x[i].im * y[i].im;
    }
    return re + im;
  }

  // A = x x'
  void outer(const ComplexPack* x, Pack* a) const {
    const int n = size();
    HLVM_UNROLL
    for (int i = 0; i < n; ++i) {
      const ComplexPack x_i = x[i];
      for (int j = 0; j < i; ++j) set_below(a, i, j, x_i * conj(x[j]));
      a[diagonal(i)] = norm(x_i);
    }
  }

  // A += x x'
  void add_outer(Pack* a, const ComplexPack* x) const {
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

  // A -= x y' + y x'
  void subtract_symmetric(const ComplexPack* x, const ComplexPack* y, Pack* a) const {
    const int n = size();
    HLVM_UNROLL
    for (int i = 0; i < n; ++i) {
      forget_registers();
      const ComplexPack x_i = x[i], y_i = y[i];
      for (int j = 0; j < i; ++j) {
        ComplexPack entry = below(a, i, j);
        entry.subtract_conj(y[j], x_i);
        entry.subtract_conj(x[j], y_i);
        set_below(a, i, j, entry);
      }
      a[diagonal(i)] -= (x_i.re * y_i.re + x_i.im * y_i.im) * 2.0;
    }
  }

  // The same for both A and B.
  void subtract_symmetric(const ComplexPack* x, const ComplexPack* y, Pack* a, Pack* b) const {
    const int n = size();
    HLVM_UNROLL
    for (int i = 0; i < n; ++i) {
      forget_registers();
      const ComplexPack x_i = x[i], y_i = y[i];
      for (int j = 0; j < i; ++j) {
        ComplexPack term = x_i * conj(y[j]);
        term.add_conj(x[j], y_i);
        set_below(a, i, j, below(a, i, j) - term);
        set_below(b, i, j, below(b, i, j) - term);
      }
      const Pack term = (x_i.re * y_i.re + x_i.im * y_i.im) * 2.0;
      a[diagonal(i)] -= term;
      b[diagonal(i)] -= term;
    }
  }

  // y = A x, for a block of rows at a time, whose sums stay in registers.
  void multiply(const Pack* a, const ComplexPack* x, ComplexPack* y) const {
    constexpr int block = FixedN > 0 ? 4 : 1;
    static_assert(FixedN % block == 0);
    const int n = size();
    HLVM_UNROLL
    for (int first = 0; first < n; first += block) {
      forget_registers();
      auto rows = zero_sums<block>();
      HLVM_UNROLL
      for (int j = 0; j < n; ++j) {
        const ComplexPack x_j = x[j];
        HLVM_UNROLL
        for (int i = first; i < first + block; ++i) {
          ComplexPack& row = rows[i - first];
          if (j < i) row.add(below(a, i, j), x_j);
          if (j == i) row = row + x_j * a[diagonal(i)];
          if (j > i) row.add_conj(below(a, j, i), x_j);
        }
      }
      for (int i = 0; i < block; ++i) y[first + i] = rows[i];
    }
  }

  Pack trace(const Pack* a) const {
    Pack total = 0.0;
    for (int i = 0; i < size(); ++i) total += a[diagonal(i)];
    return total;
  }

  // tr(A B)
  Pack trace_of_product(const Pack* a, const Pack* b) const {
    Pack all = 0.0, diagonals = 0.0;
    for (int e = 0; e < size() * size(); ++e) all += a[e] * b[e];
    for (int i = 0; i < size(); ++i) diagonals += a[diagonal(i)] * b[diagonal(i)];
    return all * 2.0 - diagonals;
  }

  // A = L D L', with entry e of A given by a(e). Leaves the unit triangle L below the diagonal, and
  // 1 / D on it. A column at a time, so that each entry is summed in a register and stored once.
  template <class Entries>
  void factor(Entries a, Pack* ldl) const {
    const int n = size();
    Pack inverse = 0.0;  // of the latest pivot
    HLVM_UNROLL
    for (int j = 0; j < n; ++j) {
      forget_registers();
      Vector row;
      Pack pivot = a(diagonal(j));
      HLVM_UNROLL
      for (int m = 0; m < j; ++m) {
        const ComplexPack scaled = below(ldl, j, m);
        const Pack d = m + 1 == j ? inverse : ldl[diagonal(m)];
        row[m] = scaled * d;
        pivot -= norm(scaled) * d;
        set_below(ldl, j, m, row[m]);
      }
      ldl[diagonal(j)] = inverse = Pack(1.0) / pivot;
      HLVM_UNROLL
      for (int i = j + 1; i < n; ++i) {  // these rows still hold L D
        ComplexPack entry{a(i * n + j), a(j * n + i)};
        for (int m = 0; m < j; ++m) entry.subtract_conj(row[m], below(ldl, i, m));
        set_below(ldl, i, j, entry);
      }
    }
  }

  // y = L^-1 x; y may be x.
  void forward(const Pack* ldl, const ComplexPack* x, ComplexPack* y) const {
    const int n = size();
    ComplexPack latest{0.0, 0.0};
    HLVM_UNROLL
    for (int i = 0; i < n; ++i) {
      forget_registers();
      ComplexPack entry = x[i];
      for (int j = 0; j + 1 < i; ++j) entry.subtract(below(ldl, i, j), y[j]);
      if (i > 0) entry.subtract(below(ldl, i, i - 1), latest);
      y[i] = latest = entry;
    }
  }

  // w = A^-1 v / (v' A^-1 v), the filter of least output power that passes v unchanged.
  void distortionless(const Pack* ldl, const ComplexPack* v, ComplexPack* w) const {
    const int n = size();
    forward(ldl, v, w);
    Pack gain = 0.0;
    for (int i = 0; i < n; ++i) gain += norm(w[i]) * ldl[diagonal(i)];
    const Pack inverse_gain = Pack(1.0) / gain;
    ComplexPack latest{0.0, 0.0};
    HLVM_UNROLL
    for (int i = n - 1; i >= 0; --i) {
      forget_registers();
      ComplexPack entry = w[i] * ldl[diagonal(i)];
      for (int j = n - 1; j > i + 1; --j) entry.subtract_conj(below(ldl, j, i), w[j]);
      if (i + 1 < n) entry.subtract_conj(below(ldl, i + 1, i), latest);
      w[i] = latest = entry;
    }
    for (int i = 0; i < n; ++i) w[i] = w[i] * inverse_gain;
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
    algebra_.factor([&](int e) { return matrix[e] * weight; }, ldl_.data());
    for (int i = 0; i < n; ++i) {
      inverse_root_[i] = sqrt(ldl_[algebra_.diagonal(i)]);
      root_[i] = Pack(1.0) / inverse_root_[i];
    }
  }

  const Pack* ldl() const { return ldl_.data(); }

  // NaN unless A is positive definite.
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

  // A^-1, from the last column to the first: L' A^-1 = D^-1 L^-1 is zero above its diagonal.
  void invert(Pack* inverse) const {
    const int n = algebra_.size();
    const Algebra& h = algebra_;
    for (int j = n - 1; j >= 0; --j) {
      Pack own = ldl_[h.diagonal(j)];
      for (int i = j + 1; i < n; ++i) {
        const ComplexPack l = h.below(ldl(), i, j);
        ComplexPack entry = l * -inverse[h.diagonal(i)];
        for (int m = j + 1; m < i; ++m)
          entry.subtract(h.below(inverse, i, m), h.below(ldl(), m, j));
        for (int m = i + 1; m < n; ++m) {
          entry.subtract_conj(h.below(inverse, m, i), h.below(ldl(), m, j));
        }
        h.set_below(inverse, i, j, entry);
        own = own - l.re * entry.re - l.im * entry.im;
      }
      inverse[h.diagonal(j)] = own;
    }
  }

  // x = C x
  void colour(ComplexPack* x) const {
    for (int i = 0; i < algebra_.size(); ++i) x[i] = x[i] * root_[i];
    for (int i = algebra_.size() - 1; i > 0; --i) {
      for (int j = 0; j < i; ++j) x[i].add(algebra_.below(ldl(), i, j), x[j]);
    }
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
