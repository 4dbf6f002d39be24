// Tells, after the fact, whether a window's detections are just its louder patches of clutter.
#pragma once

#include "robust/detect.hpp"

namespace hlvm::robust {

struct UnevennessJob {
  Windows windows;  // all with a status of ok
  std::span<const double> positions;
  std::span<const Complex> gains;
  // What a detector listed, in rising order of window.
  std::span<const std::int64_t> window, bin;
  std::span<const double> sine;
  bool* blamed;  // for each window; those with nothing listed are left as they are
};

void blame_unevenness(const UnevennessJob& job, const Execution& execution);

}  // namespace hlvm::robust
