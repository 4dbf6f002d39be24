#include <algorithm>
#include <cmath>

#include "robust/stages.hpp"

namespace hlvm::robust {
namespace {

constexpr Index max_pooled = 6;
constexpr size_t max_steps = 12;  // echoes from outside the sector take steps too

// Explaining one bin shrinks the covariance and flatters the next, while leaving it in hides the
// next. In empty windows this mix of the two has the law of independent bins. Its three constants
// were fitted to noise alone, for N from 2 to 16; docs/robust-method.md checks them on other
// shapes.
double later_excess(double before, double after, const Background& background) {
  if (background.model == Model::compound) return after;  // its bins are set aside whole
  const double mix = 0.5 + 0.35 * double(background.N) / double(background.K);
  return 1.2 * (mix * after + (1 - mix) * before);
}

Index most_pooled(const Background& background) {
  return std::min(background.capacity, max_pooled);
}

}  // namespace

double pool_evidence(const Background& background, double excess) {
  return pooled_evidence(excess, most_pooled(background));
}

// Explains the best bin, looks again, and adds up the evidence while each step earns its entry.
Pool find_pool(Background& background, const Reals& first) {
  Pool pool;
  double total = 0;
  Index counted = 0;
  const Reals* now = &first;
  while (background.K - background.members() < background.capacity) {
    const Index k = strongest(background, *now, no_evidence, 1, true).at(0);
    const double entry = std::log(double(background.members())) + pool_entry;
    double excess = counted == 0 ? (*now)[k] - entry
                                 : later_excess(first[k] - entry, (*now)[k] - entry, background);
    if (excess <= 0) {
      if (counted == 0) {
        pool.evidence = pool_evidence(background, excess);
        pool.best = k;
      }
      break;
    }
    const Echo echo = background.estimate(k);
    if (background.model == Model::compound) {
      excess = std::max(excess, echo.evidence - off_grid_handicap - entry);
    }
    pool.echoes.push_back(echo);
    pool.excess.push_back(echo.outside ? 0 : excess);
    if (!echo.outside) {
      if (counted++ == 0) pool.best = k;
      total += excess;
      pool.evidence = pool_evidence(background, total);
    }
    if (counted == most_pooled(background) || pool.echoes.size() == max_steps) break;
    if (background.model == Model::gaussian) {
      background.explain_in_part(echo);
    } else {
      background.set_aside(k);
    }
    now = &background.scan();
  }
  return pool;
}

}  // namespace hlvm::robust
