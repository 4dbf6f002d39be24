// The stages that a window goes through. Each may leave the background in any state.
#pragma once

#include <vector>

#include "robust/background.hpp"

namespace hlvm::robust {

// The most passes of any loop that waits for a set of bins to settle.
inline constexpr int max_rounds = 8;

// Echoes that are weak one by one, but add up.
struct Pool {
  double evidence = no_evidence;
  std::vector<Echo> echoes;
  std::vector<double> excess;  // what each echo added; 0 for one outside the sector
  Index best = -1;             // the best bin inside the sector, even if it made no entry
};
// `first` is the scan of the background as it stands.
Pool find_pool(Background& background, const Reals& first);
double pool_evidence(const Background& background, double excess);

// Echoes that hide each other while any of them is in the covariance.
struct Group {
  double evidence = no_evidence;
  std::vector<Echo> inside, outside;
};
// The bins with the highest of either score are the first suspects.
Group find_group(Background& background, const Reals& strength, const Reals& filtered_power);

struct Listing {
  std::vector<Echo> echoes;
  bool saturated;
};
// The targets of a window whose evidence passed the threshold.
Listing list_targets(Background& background, const Pool& pool, const Group& group,
                     double threshold);

}  // namespace hlvm::robust
