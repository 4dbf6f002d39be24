// An array's steering vectors over a sector. The detectors ask it, and know no geometry.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "linalg/columns.hpp"

namespace hlvm::manifold {

// The azimuth, or its sine; and the elevation. Angles are in radians.
using Direction = std::array<double, 2>;
using Place = std::array<double, 3>;  // x across, y ahead and z up, in wavelengths

struct Box {
  Direction low, high;
  bool holds(const Direction& at) const {
    return low[0] <= at[0] && at[0] <= high[0] && low[1] <= at[1] && at[1] <= high[1];
  }
};

// What hlvm._arrays.Manifold lays out.
struct Chart {
  std::vector<Place> places;
  bool by_sine;
  int dimensions;                          // 1 if the elevation is held fixed, and else 2
  Box sector, view;                        // the azimuth of a whole circle has no bounds
  Direction reach;                         // the grid's largest step along each coordinate
  std::vector<Direction> inside, outside;  // grids over the sector, and over the rest of the view
  std::vector<double> cell_areas;          // in coordinates, about each direction inside a patch
  std::vector<Direction> rim;              // the path itself, or the edge of a patch
  std::vector<double> rim_shares;          // how much the step from each to the next counts
  double pieces;                           // Euler's characteristic
};

// Directions and their steering vectors.
struct Grid {
  std::span<const Direction> directions;
  Columns steering;
};

// Threads share it.
class Manifold {
 public:
  explicit Manifold(Chart layout);
  Manifold(const Manifold&) = delete;

  const Chart chart;
  const Index N;

  // The complex dimensions that so many waves leave: each takes one for its amplitude, and half of
  // one for each angle.
  double spare(int waves) const { return double(N) - waves * (1 + 0.5 * chart.dimensions); }

  // v_i = exp(j 2 pi p_i . u)
  void steer(const Direction& at, Vector& v) const;
  // The derivative of v along a coordinate, less a multiple of v that an amplitude absorbs.
  void derive(const Direction& at, int axis, const Vector& v, Vector& d) const;

  const Grid& inside() const { return inside_; }
  const Grid& outside() const { return outside_; }
  const Grid& rim() const { return rim_; }
  // The derivatives at the directions inside a patch; a path has none.
  const Columns& tangents(int axis) const { return tangents_[axis]; }

 private:
  Grid grid_of(std::span<const Direction> directions) const;
  Columns tangents_along(int axis) const;

  Place centre_;
  Grid inside_, outside_, rim_;
  std::array<Columns, 2> tangents_;
};

}  // namespace hlvm::manifold
