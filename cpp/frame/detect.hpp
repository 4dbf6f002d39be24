// The detector of a frame: docs/frames.md.
#pragma once

#include "frame/extents.hpp"

namespace hlvm::frame {

struct Findings {
  std::vector<Cell> cells;       // by row and bin, with their amplitudes at the array's origin
  std::vector<Peak> points;      // the strongest first
  std::vector<Extent> extents;   // one for each point
  std::vector<double> spectrum;  // each row's mean energy over that of noise, within the limits
  double threshold, coherence;
};

// `allowed`, if given, marks the cells that another detector listed, rows by bins. Only those are
// then cells, and only what lies beside them is a point. `removed` is from remove_static, or empty.
Findings detect(const Plan& plan, const Cube& cube, double floor, std::span<const double> removed,
                bool unfolds, const bool* allowed);

}  // namespace hlvm::frame
