#include "core/triangle.hpp"

namespace hlvm {

TriangleAlgebra::TriangleAlgebra(Index n) : n_(n), origin_(n) {
  for (Index i = 0; i < n; ++i) {
    origin_[i] = doubles() - i / W * cell_size;
    for (Index j = i & -W; j < n; j += W) cells_.push_back({i, j});
  }
}

void TriangleAlgebra::pack(const Matrix& A, double* a) const {
  std::fill_n(a, doubles(), 0.0);
  for (Index i = 0; i < n_; ++i) {
    for (Index j = i & -W; j < n_; ++j) {
      a[at(i, j)] = A(i, j).real();
      a[at(i, j) + W] = A(i, j).imag();
    }
  }
}

void TriangleAlgebra::unpack(const double* a, Matrix& A) const {
  for (Index i = 0; i < n_; ++i) {
    A(i, i) = a[at(i, i)];
    for (Index j = i + 1; j < n_; ++j) {
      A(i, j) = {a[at(i, j)], a[at(i, j) + W]};
      A(j, i) = std::conj(A(i, j));
    }
  }
}

void TriangleAlgebra::add_symmetric(const double* a, ConstRow x, ConstRow y, double* b) const {
  for (const auto [i, j] : cells_) {
    ComplexPack entry = load(a);
    entry.add_conj(y.load(j), x.broadcast(i));
    entry.add_conj(x.load(j), y.broadcast(i));
    store(b, entry);
    a += cell_size;
    b += cell_size;
  }
}

void TriangleAlgebra::multiply(const double* a, ConstRow x, Row y) const {
  const Index n = n_;
  for (Index j = 0; j < n; j += W) {
    // Down the columns to the end of their block, and then along their mirror images.
    const Index end = std::min(j + W, n);
    ComplexPack down{0.0, 0.0};
    for (Index i = 0; i < end; ++i) {
      down = down + conj(load(a + at(i, j))) * x.broadcast(i);
    }
    y.store(j, down);
    for (Index i = j; i < end && end < n; ++i) {
      ComplexPack along{0.0, 0.0};
      for (Index c = end; c < n; c += W) along.add(load(a + at(i, c)), x.load(c));
      y.re[i] += sum(along.re);
      y.im[i] += sum(along.im);
    }
  }
}

bool TriangleAlgebra::factor(double* a) const {
  const Index n = n_;
  for (Index p = 0; p < n; ++p) {
    const double pivot = a[at(p, p)], inverse = 1 / pivot;
    if (!(pivot > 0)) return false;
    const double* const row = a + origin_[p];
    double* cell = p + 1 < n ? a + at(p + 1, (p + 1) & -W) : a;
    for (Index i = p + 1; i < n; ++i) {
      const double* const u = a + at(p, i);
      const ComplexPack multiplier = ComplexPack{u[0], u[W]} * Pack(inverse);
      for (Index j = i & -W; j < n; j += W, cell += cell_size) {
        ComplexPack entry = load(cell);
        entry.subtract_conj(multiplier, load(row + 2 * j));
        store(cell, entry);
      }
    }
    a[at(p, p)] = inverse;
  }
  return true;
}

void TriangleAlgebra::distortionless(const double* factors, ConstRow v, Row w) const {
  const Index n = n_;
  // Solve U' D^-1 y = v, and then U w = y / (y' D^-1 y).
  double gain = 0;
  for (Index j = 0; j < n; j += W) w.store(j, v.load(j));
  for (Index p = 0; p < n; ++p) {
    const double inverse = factors[at(p, p)], re = w.re[p] * inverse, im = w.im[p] * inverse;
    gain += re * w.re[p] + im * w.im[p];
    for (Index j = (p + 1) & -W; j < n; j += W) {
      ComplexPack entry = w.load(j);
      const Pack later = where_less(double(p - j), Pack::ramp(), 1.0, 0.0);
      entry.subtract_conj(load(factors + at(p, j)) * later, {re, im});
      w.store(j, entry);
    }
  }
  const double shrink = 1 / gain;
  for (Index i = n - 1; i >= 0; --i) {
    double re = w.re[i] * shrink, im = w.im[i] * shrink;
    for (Index j = n - 1; j > i; --j) {
      const double* const u = factors + at(i, j);
      re -= u[0] * w.re[j] - u[W] * w.im[j];
      im -= u[0] * w.im[j] + u[W] * w.re[j];
    }
    w.re[i] = re * factors[at(i, i)];
    w.im[i] = im * factors[at(i, i)];
  }
}

}  // namespace hlvm
