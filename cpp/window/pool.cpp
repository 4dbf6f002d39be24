#include <algorithm>
#include <cmath>

#include "window/stages.hpp"

namespace hlvm::window {
namespace {

// Explaining one bin shrinks the covariance and flatters the next, while leaving it in hides the
// next. In empty windows this mix of the two has the law of independent bins.
double later_excess(double before, double after, const Background& background) {
  const Constants& c = background.constants;
  const double mix = c.pool_mix + c.pool_mix_slope * double(background.N) / double(background.K);
  return mix * after + (1 - mix) * before;
}

// The number of bins that an entrant must stand out among. A few tested bins seldom hold several
// targets, so training bins count too, which leaves more of the rate to a lone one.
double rivals(const Background& background) {
  return double(std::min(background.K, 4 * background.tested));
}

Index most_pooled(const Background& background) {
  return std::min(
      {background.capacity, background.tested, Index(background.constants.most_pooled)});
}

// Of the members that have not been tried: the one with the most evidence, and the loudest. A scan
// fits one wave on a grid, so it underrates a loud bin. Either is -1 if there is none.
std::pair<Index, Index> next_bins(const Background& background, const std::vector<char>& tried) {
  const Reals& evidence = background.last_scan();
  const Scales& scales = background.scales();
  Index best = -1, hopeful = -1;
  for (Index k = 0; k < background.tested; ++k) {
    if (tried[k] || !background.is_member(k)) continue;
    if (best < 0 || evidence[k] > evidence[best]) best = k;
    if (scales.loudness(k) == 0) continue;
    if (hopeful < 0 || scales.loudness(k) > scales.loudness(hopeful)) hopeful = k;
  }
  return {best, hopeful};
}

}  // namespace

double pool_evidence(const Background& background, double excess) {
  // Each bin enters with the chance p, and then has a unit exponential excess.
  const double bins = double(background.tested);
  const double p = std::exp(-background.constants.pool_entry) / rivals(background);
  if (excess < 0) {
    return -std::log(-std::expm1(bins * std::log1p(-std::min(p * std::exp(-excess), 1.0))));
  }
  // P(sum > x) = e^-x sum_i P(count > i) x^i / i!
  double binomial = std::exp(bins * std::log1p(-p)), more = 1, power = 1, total = 0;
  for (int i = 0; i < most_pooled(background); ++i) {
    more -= binomial;
    total += std::max(more, 0.0) * power;
    binomial *= (bins - i) / (i + 1) * p / (1 - p);
    power *= excess / (i + 1);
  }
  return excess - std::log(total);
}

// Explains the best bin, looks again, and adds up the evidence while each step earns its entry.
Pool find_pool(Background& background) {
  const Reals first = background.last_scan();
  const Reals& now = background.last_scan();
  Pool pool;
  double total = 0;
  Index counted = 0;
  std::vector<char> tried(background.tested);
  for (int step = 0; step < background.constants.most_pooled && !background.is_full(); ++step) {
    const double entry =
        std::log(rivals(background) - double(pool.echoes.size())) + background.constants.pool_entry;
    const auto excess_of = [&](Index k, double evidence) {
      return counted == 0 ? evidence - entry
                          : later_excess(first[k] - entry, evidence - entry, background);
    };
    const auto [best, hopeful] = next_bins(background, tried);
    if (best < 0) break;
    const double promise = excess_of(best, now[best]);
    if (promise <= 0 && counted == 0 && pool_evidence(background, promise) > pool.evidence) {
      pool.evidence = pool_evidence(background, promise);
      pool.best = best;
    }
    const Index k = promise > 0 ? best : hopeful;
    if (k < 0) break;
    tried[k] = true;
    const Echo echo = background.estimate(k);
    const double excess = excess_of(k, echo.evidence);
    // A bin that was tried only in hope must turn out to be strong.
    if (excess <= (promise > 0 ? 0 : background.constants.least_promise)) continue;

    pool.echoes.push_back(echo);
    pool.excess.push_back(echo.outside ? 0 : excess);
    if (!echo.outside) {
      if (counted++ == 0) pool.best = k;
      pool.evidence = pool_evidence(background, total += excess);
    }
    background.explain(echo, 1);
    background.scan();
  }
  return pool;
}

}  // namespace hlvm::window
