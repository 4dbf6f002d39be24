// Which peaks are points: echoes that nothing stronger explains.
#pragma once

#include "frame/peaks.hpp"

namespace hlvm::frame {

// The echoes among the peaks, strongest first. Those that are `listed` are the frame's points. The
// rest are leakage, images, out of view, or not within a bin of a cell that `allowed` marks.
std::vector<Peak> choose_points(const Plan& plan, const Cube& cube, std::span<const double> removed,
                                std::vector<Peak> peaks, double threshold, const bool* allowed);

}  // namespace hlvm::frame
