// Hermitian algebra on one matrix at a time, with SIMD vectors along its rows.
//
// A matrix is a run of cells, each a vector of real parts and then one of imaginary parts. Row i
// starts at the cell that holds its diagonal, so the blocks on the diagonal are stored whole.
// A vector is one row of a Columns.
#pragma once

#include <vector>

#include "linalg/columns.hpp"

namespace hlvm {

class TriangleAlgebra {
 public:
  static constexpr Index W = Pack::width, cell_size = 2 * W;
  struct Place {
    Index row, col;  // of a cell's first entry
  };

  explicit TriangleAlgebra(Index n);

  const std::vector<Place>& cells() const { return cells_; }
  Index doubles() const { return std::ssize(cells_) * cell_size; }

  void pack(const Matrix& A, double* a) const;
  void unpack(const double* a, Matrix& A) const;

  // A -= x y' + y x', and the same for B unless it is null.
  void subtract_symmetric(ConstRow x, ConstRow y, double* a, double* b = nullptr) const;
  // y = A x
  void multiply(const double* a, ConstRow x, Row y) const;
  // A = U' D^-1 U in place, with 1 / D on the diagonal. False unless A is positive definite.
  [[nodiscard]] bool factor(double* a) const;
  // w = A^-1 v / (v' A^-1 v), from those factors.
  void distortionless(const double* factors, ConstRow v, Row w) const;
  // The same of A - B, without its factors. False unless that is positive definite.
  [[nodiscard]] bool distortionless_without(const double* a, const double* b, ConstRow v, Row w,
                                            double* scratch) const;

  static ComplexPack load(const double* cell) { return {Pack::load(cell), Pack::load(cell + W)}; }
  static void store(double* cell, ComplexPack value) {
    value.re.store(cell);
    value.im.store(cell + W);
  }

 private:
  Index n_;
  std::vector<Place> cells_;
};

}  // namespace hlvm
