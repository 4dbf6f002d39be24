#include "paper/fit.hpp"

#include "linalg/lane_algebra.hpp"
#include "paper/em.hpp"

namespace hlvm::paper {
namespace {

// The size of the batch has no say, so a window gives the same bits in any batch.
bool suits_lanes(Index channels, Index bins, Index angles) {
  constexpr double max_bytes_per_lane = 4 << 20;
  return channels <= max_lane_channels &&
         lane_workspace_bytes(channels, bins, angles) <= max_bytes_per_lane * Pack::width;
}

}  // namespace

void fit(const Job& job, const Execution& execution) {
  if (!job.alone && suits_lanes(job.windows.channels, job.windows.bins, job.steering.cols)) {
    fit_in_lanes(job, execution);
  } else {
    fit_by_columns(job, execution);
  }
}

double workspace_bytes(Index channels, Index bins, Index angles) {
  return suits_lanes(channels, bins, angles) ? lane_workspace_bytes(channels, bins, angles)
                                             : column_workspace_bytes(channels, bins, angles);
}

}  // namespace hlvm::paper
