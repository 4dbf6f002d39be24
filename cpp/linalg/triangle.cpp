#include "linalg/triangle.hpp"

#include <type_traits>

namespace hlvm {
namespace {

using Algebra = TriangleAlgebra;
constexpr Index W = Algebra::W, cell_size = Algebra::cell_size;

// Of the real part of entry (i, j) in a matrix of size n.
constexpr Index at(Index n, Index i, Index j) {
  const Index blocks = round_up(n, W) / W, b = Index(size_t(i) / W);
  const Index cells_before = W * (b * blocks - b * (b - 1) / 2) + (i - b * W) * (blocks - b);
  return (cells_before - b) * cell_size + j + (j & -W);
}

// Calls body(n), with n a constant for the commonest size, so that its loops unroll.
template <class Body>
auto with_size(Index n, Body body) {
  return n == 8 ? body(std::integral_constant<Index, 8>{}) : body(n);
}

ComplexPack symmetric_term(ConstRow x, ConstRow y, Index i, Index j) {
  ComplexPack term = x.broadcast(i) * conj(y.load(j));
  term.add_conj(x.load(j), y.broadcast(i));
  return term;
}

template <int Number>
struct Lane {
  static constexpr int of(int) { return Number; }
  static Pack in(Pack x) { return Pack::shuffle<Lane>(x, x); }
  static ComplexPack in(ComplexPack x) { return {in(x.re), in(x.im)}; }
};

// Gauss and Jordan solve A x = b in the registers, where a column is one vector. They leave x in b.
template <int... p>
bool eliminate(std::array<ComplexPack, W> columns, ComplexPack& b,
               std::integer_sequence<int, p...>) {
  Pack inverses = 0.0;
  const auto clear = [&]<int Pivot>(Lane<Pivot> lane) {
    const Pack inverse = Pack(1.0) / lane.in(columns[Pivot].re);
    const Pack apart = (Pack::ramp() - Pivot) * (Pack::ramp() - Pivot);
    const ComplexPack multipliers = columns[Pivot] * min(apart, 1.0) * inverse;
    inverses = where_less(apart, 1.0, inverse, inverses);
    HLVM_UNROLL
    for (int j = Pivot + 1; j < W; ++j) columns[j].subtract(multipliers, lane.in(columns[j]));
    b.subtract(multipliers, lane.in(b));
  };
  (clear(Lane<p>{}), ...);
  b = b * inverses;
  return sum(where_less(0.0, inverses, where_less(inverses, HUGE_VAL, 1.0, 0.0), 0.0)) == W;
}

}  // namespace

TriangleAlgebra::TriangleAlgebra(Index n) : n_(n) {
  for (Index i = 0; i < n; ++i) {
    for (Index j = i & -W; j < n; j += W) cells_.push_back({i, j});
  }
}

void TriangleAlgebra::pack(const Matrix& A, double* a) const {
  std::fill_n(a, doubles(), 0.0);
  for (Index i = 0; i < n_; ++i) {
    for (Index j = i & -W; j < n_; ++j) {
      a[at(n_, i, j)] = A(i, j).real();
      a[at(n_, i, j) + W] = A(i, j).imag();
    }
  }
}

void TriangleAlgebra::unpack(const double* a, Matrix& A) const {
  for (Index i = 0; i < n_; ++i) {
    A(i, i) = a[at(n_, i, i)];
    for (Index j = i + 1; j < n_; ++j) {
      A(i, j) = {a[at(n_, i, j)], a[at(n_, i, j) + W]};
      A(j, i) = std::conj(A(i, j));
    }
  }
}

void TriangleAlgebra::subtract_symmetric(ConstRow x, ConstRow y, double* a, double* b) const {
  with_size(n_, [=](auto size) mutable {
    const Index n = size;
    HLVM_UNROLL
    for (Index i = 0; i < n; ++i) {
      for (Index j = i & -W; j < n; j += W) {
        const ComplexPack term = symmetric_term(x, y, i, j);
        store(a, load(a) - term);
        a += cell_size;
        if (b == nullptr) continue;
        store(b, load(b) - term);
        b += cell_size;
      }
    }
  });
}

void TriangleAlgebra::multiply(const double* a, ConstRow x, Row y) const {
  with_size(n_, [=](auto size) {
    const Index n = size;
    HLVM_UNROLL
    for (Index j = 0; j < n; j += W) {
      // Down the columns to the end of their block, and then along their mirror images.
      const Index end = std::min(j + W, n);
      ComplexPack down{0.0, 0.0};
      for (Index i = 0; i < end; ++i) down = down + conj(load(a + at(n, i, j))) * x.broadcast(i);
      y.store(j, down);
      for (Index i = j; i < end && end < n; ++i) {
        ComplexPack along{0.0, 0.0};
        const double* const row = a + at(n, i, 0);
        for (Index c = end; c < n; c += W) along.add(load(row + 2 * c), x.load(c));
        y.re[i] += sum(along.re);
        y.im[i] += sum(along.im);
      }
    }
  });
}

bool TriangleAlgebra::factor(double* a) const {
  return with_size(n_, [=](auto size) {
    const Index n = size;
    bool positive = true;
    HLVM_UNROLL
    for (Index p = 0; p < n; ++p) {
      const double pivot = a[at(n, p, p)], inverse = 1 / pivot;
      positive &= pivot > 0;
      const double* const row = a + at(n, p, 0);
      double* cell = a + at(n, p + 1, (p + 1) & -W);
      HLVM_UNROLL
      for (Index i = p + 1; i < n; ++i) {
        const double* const u = row + i + (i & -W);
        const ComplexPack multiplier = ComplexPack{u[0], u[W]} * Pack(inverse);
        for (Index j = i & -W; j < n; j += W, cell += cell_size) {
          ComplexPack entry = load(cell);
          entry.subtract_conj(multiplier, load(row + 2 * j));
          store(cell, entry);
        }
      }
      a[at(n, p, p)] = inverse;
    }
    return positive;
  });
}

// Solves U' D^-1 y = v, and then U w = y / (y' D^-1 y).
void TriangleAlgebra::distortionless(const double* factors, ConstRow v, Row w) const {
  with_size(n_, [=](auto size) {
    const Index n = size;
    double* __restrict const w_re = w.re, * __restrict const w_im = w.im;
    const double* __restrict const U = factors;
    for (Index i = 0; i < n; ++i) {
      w_re[i] = v.re[i];
      w_im[i] = v.im[i];
    }
    double gain = 0;
    HLVM_UNROLL
    for (Index p = 0; p < n; ++p) {
      const double inverse = U[at(n, p, p)], re = w_re[p] * inverse, im = w_im[p] * inverse;
      gain += re * w_re[p] + im * w_im[p];
      const double* const row = U + at(n, p, 0);
      for (Index j = p + 1; j < n; ++j) {
        const double* const u = row + j + (j & -W);
        w_re[j] = w_re[j] - u[0] * re - u[W] * im;
        w_im[j] = w_im[j] - u[0] * im + u[W] * re;
      }
    }
    const double shrink = 1 / gain;
    HLVM_UNROLL
    for (Index i = n - 1; i >= 0; --i) {
      double re = w_re[i] * shrink, im = w_im[i] * shrink;
      const double* const row = U + at(n, i, 0);
      for (Index j = n - 1; j > i; --j) {
        const double* const u = row + j + (j & -W);
        re -= u[0] * w_re[j] - u[W] * w_im[j];
        im -= u[0] * w_im[j] + u[W] * w_re[j];
      }
      w_re[i] = re * U[at(n, i, i)];
      w_im[i] = im * U[at(n, i, i)];
    }
  });
}

bool TriangleAlgebra::distortionless_without(const double* a, const double* b, ConstRow v, Row w,
                                             double* scratch) const {
  if (n_ == W) {  // the rows are whole, and are the columns of the conjugate
    std::array<ComplexPack, W> rows;
    HLVM_UNROLL
    for (Index i = 0; i < W; ++i) rows[i] = load(a + i * cell_size) - load(b + i * cell_size);
    ComplexPack x = conj(v.load(0));
    const bool is_positive = eliminate(rows, x, std::make_integer_sequence<int, W>{});
    w.store(0, conj(x) * (1 / sum((v.load(0) * x).re)));
    return is_positive;
  }
  for (Index e = 0, count = doubles(); e < count; e += W) {
    (Pack::load(a + e) - Pack::load(b + e)).store(scratch + e);
  }
  if (!factor(scratch)) return false;
  distortionless(scratch, v, w);
  return true;
}

}  // namespace hlvm
