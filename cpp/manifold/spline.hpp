// Steering vectors that were given as a table: a tensor product of B-splines in one to three axes.
#pragma once

#include <array>
#include <vector>

#include "linalg/columns.hpp"

namespace hlvm::manifold {

inline constexpr int max_axes = 3;
using Direction = std::array<double, max_axes>;

struct Spline {
  static constexpr int max_degree = 5;
  // One that is not in use has a single constant piece.
  struct Axis {
    std::vector<double> knots{0, 1};
    int degree = 0;
    Index size() const { return std::ssize(knots) - degree - 1; }
  };

  std::array<Axis, max_axes> axes;
  std::vector<Complex> coefficients;  // row-major, with the channels last

  bool empty() const { return coefficients.empty(); }
  Index channels() const {
    return std::ssize(coefficients) / (axes[0].size() * axes[1].size() * axes[2].size());
  }
  // The vector, or its derivative along an axis.
  void evaluate(const Direction& at, Split& v, int derived_axis = -1) const;
};

}  // namespace hlvm::manifold
