// Which peaks are points: those that stand out from all that is expected in their cell and beam.
#pragma once

#include "frame/witnesses.hpp"

namespace hlvm::frame {

// What is known of a frame once its peaks are found.
struct Knowledge {
  const Plan& plan;
  const Cube& cube;
  const Interference& noise;
  const Witnesses& witnesses;
  Cube removed;  // the row that remove_static took out, with null data if it did not
  std::span<const double> scatter;  // as in `Hits`
  double threshold;
  const bool* allowed;  // if given, a point must lie within a bin of a cell that it marks
};

// Each peak once, strongest first, with its cause if it is no point.
std::vector<Peak> judge_peaks(const Knowledge& known, std::vector<Peak> peaks);

}  // namespace hlvm::frame
