// The detector of a frame: docs/frame-method.md.
#pragma once

#include "frame/extents.hpp"

namespace hlvm::frame {

struct Findings {
  std::vector<Cell> cells;       // by row and bin, with their amplitudes at the array's origin
  std::vector<Peak> points;      // the strongest first
  std::vector<Peak> rejected;    // every other peak that passed the threshold
  std::vector<Extent> extents;   // one for each point
  std::vector<double> spectrum;  // each row's mean energy over that of noise, within the limits
  double threshold, coherence;
};

// What is known of a frame beforehand.
struct Given {
  double floor;
  std::span<const Sample> removed = {};  // from remove_static, if that was done
  // If the samples were weighted: what zeros in their place would leave of an echo so many rows
  // away, and then so many bins away.
  std::span<const double> scatter = {};
  bool unfolds = false;
  // If given, the cells that another detector listed, rows by bins. Only those are then cells, and
  // only what lies beside them is a point.
  const bool* allowed = nullptr;
};

Findings detect(const Plan& plan, const Cube& cube, const Given& given);

}  // namespace hlvm::frame
