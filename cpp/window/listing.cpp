#include <algorithm>
#include <cmath>

#include "window/stages.hpp"

namespace hlvm::window {
namespace {

struct Candidates {
  Bins bins;
  bool overflow;  // further bins stood out, and there was no room
};

// For each bin, the run that passed and holds it, or null.
using Along = std::vector<const Run*>;

Echo estimate(Background& background, Index k, const Along& along) {
  return background.estimate(k, along[k] ? &along[k]->direction : nullptr);
}

// Explains what the searches found, and then every bin that stands out as a result.
Candidates gather(Background& background, const Pool& pool, const Group& group, const Along& along,
                  double threshold, double level) {
  Bins bins;
  const auto add = [&](const Echo& echo) {
    if (!background.is_member(echo.bin) || background.is_full()) return;
    background.explain(echo);
    bins.push_back(echo.bin);
  };
  for (Index k = 0; k < background.tested; ++k) {
    if (along[k]) bins.push_back(k);
  }
  background.set_aside_only(bins);
  std::vector<Echo> in_runs;
  for (const Index k : bins) in_runs.push_back(estimate(background, k, along));
  for (const Echo& echo : in_runs) background.explain(echo);
  for (const Echo& echo : group.inside) {
    if (group.evidence > threshold || echo.evidence > level) add(echo);
  }
  std::ranges::for_each(group.outside, add);
  std::ranges::for_each(pool.echoes, add);
  for (Index k = 0; k < background.tested && !background.is_full(); ++k) {
    if (!background.stands_alone(k) || !background.is_member(k)) continue;
    if (const Echo echo = background.estimate(k); echo.fits) add(echo);
  }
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

std::vector<Echo> estimate_together(Background& background, const Bins& bins, const Along& along) {
  std::vector<Echo> echoes;
  for (int pass = 0; pass < (bins.size() > 1 ? background.constants.estimates : 1); ++pass) {
    for (const Echo& echo : echoes) background.explain(echo);
    echoes.clear();
    for (const Index k : bins) echoes.push_back(estimate(background, k, along));
  }
  return echoes;
}

// A real echo spreads over neighbouring bins. One beside a listed echo, and in its direction, need
// not pay for a search of the window or of the sector.
void extend(Background& background, std::vector<Echo>& listed, double threshold) {
  const double level = threshold + background.constants.neighbour_handicap;
  // No one direction has more evidence than the best had in the scan, before it paid for its
  // search.
  const double least =
      level - std::log(laws::chances(background.extent(), 2 * std::max(level, 1.0))[0]);
  std::vector<char> taken(background.tested);
  for (const Echo& echo : listed) taken[echo.bin] = true;
  for (size_t i = 0; i < listed.size(); ++i) {
    for (const Index k : {listed[i].bin - 1, listed[i].bin + 1}) {
      if (k < 0 || k == background.tested || taken[k]) continue;
      if (!background.follows(std::max(k, listed[i].bin))) continue;
      if (background.is_member(k) && (background.is_full() || background.last_scan()[k] < least))
        continue;
      if (!(background.evidence_at(k, listed[i].direction()) > level)) continue;
      const Echo echo = background.estimate(k);
      background.explain(echo);
      taken[k] = true;
      if (!echo.outside) listed.push_back(echo);
    }
  }
}

}  // namespace

Listing list_targets(Background& background, const Pool& pool, const Group& group,
                     std::span<const Run> runs, double threshold) {
  const Constants& constants = background.constants;
  const double level = threshold - constants.relief + std::log(double(background.tested));
  const bool has_passed = std::max(pool.evidence, group.evidence) > threshold;
  Along along(background.tested);
  for (const Run& run : runs) {
    // Strong echoes that pass by themselves must not carry their neighbours into the list.
    const bool is_carried = has_passed && run.remainder < level + constants.run_remainder;
    if (run.evidence <= threshold || is_carried) continue;
    for (const Index k : run.bins) along[k] = &run;
  }
  const auto [candidates, overflow] = gather(background, pool, group, along, threshold, level);

  std::vector<Echo> listed, weak;
  Index clear = 0;
  double weak_excess = 0;
  for (const Echo& echo : estimate_together(background, candidates, along)) {
    clear += echo.evidence > level;
    if (echo.outside) continue;
    const auto pooled = std::ranges::find(pool.echoes, echo.bin, &Echo::bin);
    // A loud bin that fits a direction raises no alarm by itself, but it is listed with the rest.
    if (echo.evidence > level || along[echo.bin] ||
        (echo.fits && background.stands_alone(echo.bin))) {
      listed.push_back(echo);
    } else if (pooled != pool.echoes.end()) {
      weak.push_back(echo);
      weak_excess += pool.excess[pooled - pool.echoes.begin()];
    } else if (echo.fits) {
      weak.push_back(echo);
    }
  }
  // Bins that are weak one by one are listed if they pass together, or if they are all there is.
  const bool pass_together = weak.size() > 1 && pool_evidence(background, weak_excess) > threshold;
  if (pass_together || (listed.empty() && has_passed)) {
    listed.insert(listed.end(), weak.begin(), weak.end());
  }

  const auto is_narrow = [&](const Echo& echo) {
    const Run* const run = along[echo.bin];
    return echo.evidence < level + constants.decisive &&
           !(run && run->evidence > threshold + constants.decisive);
  };
  const bool narrow = 2 * std::ranges::count_if(listed, is_narrow) > std::ssize(listed);
  extend(background, listed, threshold);
  std::ranges::sort(listed, {}, &Echo::bin);
  return {listed, overflow || clear == background.capacity, narrow};
}

std::vector<Unexplained> find_unexplained(Background& background, const Listing& listing) {
  Bins loud;
  for (Index k = 0; k < background.tested; ++k) {
    if (background.scales().loudness(k) == 0) continue;
    if (!std::ranges::binary_search(listing.echoes, k, {}, &Echo::bin)) loud.push_back(k);
  }
  if (loud.empty()) return {};
  background.set_aside_only(std::span(loud).first(std::min(std::ssize(loud), background.capacity)));
  const double level = std::log(double(background.tested)) + background.constants.least_promise;
  std::vector<Unexplained> rows;
  for (const Index k : loud) {
    const Echo echo = background.estimate(k);
    const bool accounted =
        (echo.outside && echo.evidence >= level) || (listing.saturated && echo.fits);
    if (!accounted) rows.push_back({k, background.scales().loudness(k)});
  }
  return rows;
}

}  // namespace hlvm::window
