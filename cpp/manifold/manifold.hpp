// Steering vectors over a sector, from an array's geometry or from a table. The detectors ask it,
// and know neither.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "manifold/spline.hpp"

namespace hlvm::manifold {

// An array's Direction is the azimuth, or its sine, and the elevation, in radians. A table's is a
// value for each of its axes.
using Place = std::array<double, 3>;  // x across, y ahead and z up, in wavelengths

struct Box {
  Direction low, high;
  bool holds(const Direction& at) const {
    const auto within = [&](int axis) { return low[axis] <= at[axis] && at[axis] <= high[axis]; };
    return within(0) && within(1) && within(2);
  }
};

// What hlvm._arrays.Manifold or Table lays out.
struct Chart {
  std::vector<Place> places;
  bool by_sine;
  int dimensions;                          // the coordinates that are searched, which come first
  Box sector, view;                        // the azimuth of a whole circle has no bounds
  Direction reach;                         // the grid's largest step along each coordinate
  std::vector<Direction> inside, outside;  // grids over the sector, and over the rest of the view
  std::vector<double> cell_areas;          // in coordinates, about each direction inside a patch
  std::vector<Direction> rim;              // the path itself, or the edge of a patch
  std::vector<double> rim_shares;          // how much the step from each to the next counts
  double pieces;                           // Euler's characteristic
  // With three dimensions, `cell_areas` is for the faces across the third axis. These are for those
  // across the second and the first, and for the inside.
  std::array<std::vector<double>, 2> side_areas = {};
  std::vector<double> cell_volumes = {};
  Spline table = {};  // if it is not empty, it stands for the places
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

  // v_i = exp(j 2 pi p_i . u), or what the table says. `slopes` get its derivatives along the first
  // coordinates, each less a multiple of v that an amplitude absorbs.
  void steer(const Direction& at, Split& v, std::span<Split> slopes = {}) const;

  const Grid& inside() const { return inside_; }
  const Grid& outside() const { return outside_; }
  const Grid& rim() const { return rim_; }
  // The derivatives at the directions inside a patch; a path has none.
  const Columns& tangents(int axis) const { return tangents_[axis]; }

 private:
  Grid grid_of(std::span<const Direction> directions) const;
  Columns tangents_along(int axis) const;

  Place centre_;
  std::array<Reals, 3> places_;  // along each axis
  Grid inside_, outside_, rim_;
  std::array<Columns, max_axes> tangents_;
};

}  // namespace hlvm::manifold
