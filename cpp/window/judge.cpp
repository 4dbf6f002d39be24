#include "window/judge.hpp"

#include <algorithm>
#include <cmath>

#include "window/stages.hpp"

namespace hlvm::window {

Judge::Judge(const Job& job, Tasks& tasks)
    : job_(job), background_(job, tasks), filters_(job, tasks), runs_(background_) {}

Verdict Judge::run(MatrixView window, bool has_passed) {
  const Constants& constants = job_.constants;
  Verdict verdict{};
  verdict.status = background_.load(window);
  if (verdict.status != Status::ok) return verdict;

  filters_.look(background_);
  runs_.look();
  const Pool pool = find_pool(background_);
  // In a long window, echoes that hide each other hold much of some filter's power.
  const bool quiet = double(background_.K) >= constants.long_window * double(background_.N) &&
                     pool.evidence < constants.least_promise && filters_.is_even();
  const Group group = quiet ? Group{} : find_group(background_, pool, filters_.sparsest);
  const std::vector<Run> runs = runs_.find();
  const double crowding = crowding_evidence(background_, filters_.faintest);

  verdict.statistic = std::max({pool.evidence, group.evidence, crowding, 0.0});
  for (const Run& run : runs) verdict.statistic = std::max(verdict.statistic, run.evidence);
  Listing listing;
  if (has_passed || verdict.statistic > job_.threshold) {
    listing = list_targets(background_, pool, group, runs, job_.threshold);
  }
  listing.saturated |= crowding > std::max(job_.threshold, 0.0);
  verdict.saturated = listing.saturated;
  verdict.wide = background_.scales().spread().variance() > constants.wide_spread;
  verdict.narrow = listing.narrow;
  for (const Echo& echo : listing.echoes) add_targets(echo, verdict.targets);
  if (std::isfinite(job_.threshold)) verdict.unexplained = find_unexplained(background_, listing);
  return verdict;
}

void Judge::add_targets(const Echo& echo, std::vector<Target>& targets) const {
  const auto first = std::ssize(targets);
  for (const manifold::Wave& wave : echo.waves) {
    if (wave.outside) continue;
    Direction deviation = wave.spread;
    for (double& each : deviation) each = echo.noise.deviation(each, echo.waves.residual);
    targets.push_back({echo.bin, wave.direction, deviation, wave.amplitude * background_.unit(),
                       echo.noise.sinr(wave)});
  }
  std::ranges::sort(targets.begin() + first, targets.end(), std::greater{}, &Target::sinr);
}

}  // namespace hlvm::window
