// The detector of a frame: docs/frame-method.md.
#pragma once

#include "frame/extents.hpp"
#include "frame/front_end.hpp"

namespace hlvm::frame {

struct Findings {
  std::vector<Cell> cells;       // by row and bin
  std::vector<Peak> points;      // the strongest first
  std::vector<Peak> rejected;    // the other peaks that passed the threshold, and overlaps
  std::vector<Extent> extents;   // one for each point
  std::vector<double> spectrum;  // each row's mean energy over that of noise, within the limits
  double coherence;
};

// With `disambiguates`, speeds may lie past the Doppler axis. `allowed` may mark the cells that
// another detector listed, rows by bins. Only those are then cells, and only what lies beside them
// is a point.
Findings detect(const Plan& plan, const Prepared& frame, bool disambiguates,
                const bool* allowed = nullptr);

}  // namespace hlvm::frame
