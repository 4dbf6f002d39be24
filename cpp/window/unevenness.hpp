// Tells, after the fact, whether a window's detections are just its louder patches of clutter.
#pragma once

#include "window/detect.hpp"

namespace hlvm::window {

struct UnevennessJob {
  Windows windows;  // all with a status of ok
  std::span<const Complex> gains;
  // What a detector listed, in rising order of window and bin.
  std::span<const std::int64_t> window, bin;
  std::span<const Complex> steering;  // (rows, N), with the gains in it
  bool* blamed;  // for each window; those with nothing listed are left as they are
};

void blame_unevenness(const UnevennessJob& job, const Execution& execution);

}  // namespace hlvm::window
