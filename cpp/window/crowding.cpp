#include <algorithm>
#include <cmath>

#include "window/stages.hpp"

namespace hlvm::window {
namespace {

double evidence_of_faint_bins(const Background& background, Reals& power) {
  // A bin's power spreads most when one source dominates, and then it is exponential. So a bin
  // below the reference falls under a fraction f of it with a chance of at most f x / (1 - e^-x),
  // where x is the reference over the mean.
  const Index bins = background.K, below = bins - background.capacity - 1;
  const Index fewest = std::max<Index>(3, bins / 8);
  double best = no_evidence;
  if (below < fewest || background.tested <= background.capacity) return best;
  std::nth_element(power.begin(), power.begin() + below, power.begin() + bins);
  const double quantile = double(below + 1) / double(bins + 1);
  const double per_power = -std::log1p(-quantile) / quantile / power[below];

  // Only the faintest can give evidence, so only they are sorted.
  const auto weak_end = std::partition(power.begin(), power.begin() + below,
                                       [&](double p) { return p * per_power < 0.5; });
  const Index weak = weak_end - power.begin();
  if (weak < fewest) return best;
  std::sort(power.begin(), weak_end);
  for (Index i = fewest; i <= weak; ++i) {
    const double chance = std::max(power[i - 1] * per_power, 1e-300);
    const double tail = laws::beta_tail_evidence(chance, double(i), double(below - i) + 1e-9)[0];
    best = std::max(best, tail);
  }
  return best - background.constants.crowding_handicap;
}

}  // namespace

// Under a jammer, the weights alone make the bins of louder clutter look faint. Those that a crowd
// leaves empty are faint without them too.
double crowding_evidence(const Background& background, const Reals& weighted_power) {
  Reals power = weighted_power;
  const double weighted = evidence_of_faint_bins(background, power);
  if (!(weighted > 0)) return weighted;
  for (Index k = 0; k < background.K; ++k) {
    power[k] = weighted_power[k] / background.own_weights()[k];
  }
  return std::min(weighted, evidence_of_faint_bins(background, power));
}

}  // namespace hlvm::window
