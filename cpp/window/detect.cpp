#include "window/detect.hpp"

#include <algorithm>
#include <cmath>

#include "window/filters.hpp"
#include "window/stages.hpp"

namespace hlvm::window {
namespace {

class Detector {
 public:
  Detector(const Job& job, Tasks& tasks)
      : job_(job), background_(job, tasks), filters_(job, tasks) {}

  Status run(MatrixView window, Verdict& verdict) {
    const Constants& constants = job_.constants;
    const Status status = background_.load(window);
    if (status != Status::ok) return status;

    filters_.look(background_);
    const Pool pool = find_pool(background_);
    // In a long window, echoes that hide each other hold much of some filter's power.
    const bool quiet = double(background_.K) >= constants.long_window * double(background_.N) &&
                       pool.evidence < constants.least_promise && filters_.is_even();
    const Group group = quiet ? Group{} : find_group(background_, pool, filters_.sparsest);
    const double crowding = crowding_evidence(background_, filters_.faintest);

    verdict.statistic = std::max({pool.evidence, group.evidence, crowding, 0.0});
    Listing listing;
    if (verdict.statistic > job_.threshold) {
      listing = list_targets(background_, pool, group, job_.threshold);
    }
    listing.saturated |= crowding > std::max(job_.threshold, 0.0);
    verdict.saturated = listing.saturated;
    verdict.uneven = listing.uneven;
    for (const Echo& echo : listing.echoes) add_targets(echo, verdict.targets);
    if (std::isfinite(job_.threshold)) verdict.unexplained = find_unexplained(background_, listing);
    return Status::ok;
  }

 private:
  void add_targets(const Echo& echo, std::vector<Target>& targets) const {
    const auto first = std::ssize(targets);
    for (const manifold::Wave& wave : echo.waves) {
      if (wave.outside) continue;
      const auto deviation = [&](int axis) {
        return echo.noise.deviation(wave.spread[axis], echo.waves.residual);
      };
      targets.push_back({echo.bin,
                         wave.direction,
                         {deviation(0), deviation(1)},
                         wave.amplitude * background_.unit(),
                         echo.noise.sinr(wave)});
    }
    std::ranges::sort(targets.begin() + first, targets.end(), std::greater{}, &Target::sinr);
  }

  const Job& job_;
  Background background_;
  Filters filters_;
};

}  // namespace

void detect(const Job& job, const Execution& execution) {
  run_parallel(job.windows.count, execution, [&](Tasks& tasks) {
    Detector detector(job, tasks);
    for (Index window; tasks.take(window);) {
      Verdict& verdict = job.verdicts[window] = {};
      try {
        verdict.status = detector.run(job.windows[window], verdict);
      } catch (const Collapsed&) {
        verdict.status = Status::collapsed;
      }
    }
  });
}

}  // namespace hlvm::window
