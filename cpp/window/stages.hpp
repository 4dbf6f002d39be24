// The stages that a window goes through. Each may leave the background in any state.
#pragma once

#include <span>
#include <vector>

#include "window/runs.hpp"

namespace hlvm::window {

// The most passes of any loop that waits for a set of bins to settle.
inline constexpr int max_rounds = 8;

// Echoes that are weak one by one, but add up.
struct Pool {
  double evidence = no_evidence;
  std::vector<Echo> echoes;
  std::vector<double> excess;  // what each echo added; 0 for one outside the sector
  Index best = -1;             // the best bin inside the sector, even if it made no entry
};
// The background must be as it was loaded.
Pool find_pool(Background& background);
// Of a sum of excesses; a negative one is the shortfall of the best bin.
double pool_evidence(const Background& background, double excess);

// Of a sum of j independent evidences.
double sum_evidence(double total, double j);

// Echoes that hide each other while any of them is in the covariance.
struct Group {
  double evidence = no_evidence;
  std::vector<Echo> inside, outside;
};
// The bins with the most power in a filter are the first suspects.
Group find_group(Background& background, const Pool& pool, const Reals& filtered_power);

// Of the bins falling into a weak few and more strong ones than the capacity.
double crowding_evidence(const Background& background, const Reals& weighted_power);

struct Listing {
  std::vector<Echo> echoes;  // in rising order of bin
  bool saturated = false;
  bool narrow = false;  // most echoes pass by little
};
// The targets of a window whose evidence passed the threshold.
Listing list_targets(Background& background, const Pool& pool, const Group& group,
                     std::span<const Run> runs, double threshold);
// The loud bins that are not listed, nor echoes from beyond the sector or for which there was no
// room.
std::vector<Unexplained> find_unexplained(Background& background, const Listing& listing);

}  // namespace hlvm::window
