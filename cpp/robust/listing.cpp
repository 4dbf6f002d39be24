#include <algorithm>
#include <cmath>

#include "robust/stages.hpp"

namespace hlvm::robust {
namespace {

// Once a window is known to hold something, a bin is listed at 1.5 times the false-alarm rate.
constexpr double relief = 0.4;

struct Candidates {
  Bins bins;
  bool overflow;  // further bins stood out, and there was no room
};

// Explains what the searches found, and then every bin that stands out as a result.
Candidates gather(Background& background, const Pool& pool, const Group& group, double threshold,
                  double level) {
  Bins bins;
  const auto add = [&](const Echo& echo) {
    if (!background.is_member(echo.bin) || std::ssize(bins) == background.capacity) return;
    background.explain(echo);
    bins.push_back(echo.bin);
  };
  background.set_aside_only({});
  if (group.evidence > threshold) std::ranges::for_each(group.inside, add);
  std::ranges::for_each(group.outside, add);
  std::ranges::for_each(pool.echoes, add);
  if (pool.best >= 0 && background.is_member(pool.best)) add(background.estimate(pool.best));

  for (int round = 0; round < max_rounds; ++round) {
    const Index room = background.capacity - std::ssize(bins);
    const Bins more =
        strongest(background, background.scan(), level, std::max<Index>(room, 1), true);
    if (more.empty()) return {bins, false};
    if (room == 0) break;
    std::vector<Echo> echoes;
    for (const Index k : more) echoes.push_back(background.estimate(k));
    std::ranges::for_each(echoes, add);
  }
  return {bins, true};
}

// Twice, because the residuals in the covariance come from the estimates before.
std::vector<Echo> estimate_together(Background& background, const Bins& bins) {
  std::vector<Echo> echoes;
  for (int pass = 0; pass < (bins.size() > 1 ? 2 : 1); ++pass) {
    for (const Echo& echo : echoes) background.explain(echo);
    echoes.clear();
    for (const Index k : bins) echoes.push_back(background.estimate(k));
  }
  return echoes;
}

}  // namespace

Listing list_targets(Background& background, const Pool& pool, const Group& group,
                     double threshold) {
  const double level = threshold - relief + std::log(double(background.K));
  const auto [candidates, overflow] = gather(background, pool, group, threshold, level);

  std::vector<Echo> listed, weak;
  Index clear = 0;
  double weak_excess = 0;
  for (const Echo& echo : estimate_together(background, candidates)) {
    clear += echo.evidence > level;
    if (echo.outside) continue;
    (echo.evidence > level ? listed : weak).push_back(echo);
    const auto pooled = std::ranges::find(pool.echoes, echo.bin, &Echo::bin);
    if (echo.evidence <= level && pooled != pool.echoes.end()) {
      weak_excess += pool.excess[pooled - pool.echoes.begin()];
    }
  }

  // Bins that are weak one by one are listed if they pass together, or if they are all there is.
  const bool pass_together = weak.size() > 1 && pool_evidence(background, weak_excess) > threshold;
  if (pass_together || (listed.empty() && std::max(pool.evidence, group.evidence) > threshold)) {
    listed.insert(listed.end(), weak.begin(), weak.end());
  }
  return {listed, overflow || clear == background.capacity};
}

}  // namespace hlvm::robust
