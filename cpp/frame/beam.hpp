// The cube under fixed weights.
#pragma once

#include "frame/plan.hpp"

namespace hlvm::frame {

// w' z of one cell.
inline Complex beam(const Cube& cube, const Vector& weights, Index row, Index bin) {
  Eigen::Array2d by_real(0, 0), by_imag(0, 0);
  const Sample* z = cube.line(row, 0) + bin;
  for (Index i = 0; i < cube.channels; ++i, z += cube.bins) {
    const Eigen::Array2d parts(z->real(), z->imag());
    by_real += weights(i).real() * parts, by_imag += weights(i).imag() * parts;
  }
  return {by_real(0) + by_imag(1), by_real(1) - by_imag(0)};
}

struct Patch {
  Index row, bin;    // its middle
  Index rows, bins;  // its size, within the frame's
};

// Whether the mean power of a beam along a cell's own range passes a level. It goes by the median
// of evenly spaced rows, less the cell's own and the static ones, which would fill a frame of few
// loops. With no row left, nothing speaks against it.
inline bool has_ridge(const Plan& plan, const Cube& cube, const Vector& weights, Index row,
                      Index bin, double level) {
  Index lead = 0;
  const Index step = std::max<Index>(plan.rows / pedestal_cells, 1);
  for (Index at = 0; at < plan.rows; at += step) {
    if (std::abs(lead) * step > plan.rows - at + step) break;  // the rest cannot turn the vote
    if (plan.is_static(at) || plan.doppler.distance(at, row) <= 1) continue;
    lead += std::norm(beam(cube, weights, at, bin)) > level * std::numbers::ln2 ? 1 : -1;
  }
  return lead >= 0;
}

// Whether the mean power of a beam over a patch passes a level. It goes by the median of evenly
// spaced cells, which is log 2 of an exponential's mean.
inline bool has_pedestal(const Plan& plan, const Cube& cube, const Vector& weights,
                         const Patch& patch, double level) {
  const Index rows = std::min(patch.rows, plan.rows), bins = std::min(patch.bins, plan.bins);
  const Index step = std::max<Index>(rows * bins / pedestal_cells, 1);
  const Index count = (rows * bins + step - 1) / step;
  const Index first = std::clamp<Index>(patch.bin - bins / 2, 0, plan.bins - bins);
  Index row = patch.row - rows / 2, along = 0, above = 0, below = 0;
  while (2 * above <= count && 2 * below < count) {
    const double power = std::norm(beam(cube, weights, plan.row_at(row), first + along));
    ++(power > level * std::numbers::ln2 ? above : below);
    for (along += step; along >= bins; along -= bins) ++row;
  }
  return 2 * above > count;
}

}  // namespace hlvm::frame
