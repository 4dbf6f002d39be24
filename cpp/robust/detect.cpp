#include "robust/detect.hpp"

#include <algorithm>

#include "robust/stages.hpp"

namespace hlvm::robust {
namespace {

// A window of this many bins for each channel, with less evidence than a hint, may leave early.
constexpr Index long_window = 8;
constexpr double hint = 3.0;

class Detector {
 public:
  Detector(const Job& job, const Grid& inside, const Grid& outside, Tasks& tasks)
      : job_(job),
        K(job.windows.bins),
        background_(job.geometry, job.model, inside, outside, K, tasks),
        power_(padded(K)),
        filtered_power_(padded(K)),
        faintest_(padded(K)) {}

  Status run(Index window) {
    const Status status = background_.load(job_.windows[window]);
    if (status != Status::ok) return status;

    first_scan_ = background_.scan();
    // Where each bin has a scale of its own, raw power says nothing.
    const bool gaussian = job_.model == Model::gaussian;
    if (gaussian) background_.power(power_);
    double least_even = background_.telling_outputs(filtered_power_, faintest_);
    if (gaussian) least_even = std::min(least_even, evenness({power_.data(), size_t(K)}));
    Pool pool = find_pool(background_, first_scan_);
    // In a long window, echoes that hide each other hold much of some output's power.
    const bool quiet =
        K >= long_window * background_.N && pool.evidence < hint && least_even > least_evenness(K);
    const Group group =
        quiet ? Group{} : find_group(background_, gaussian ? power_ : first_scan_, filtered_power_);
    if (!group.outside.empty()) {
      // While they hid each other, those echoes may have passed for ones inside the sector.
      background_.set_aside_only({});
      for (const Echo& echo : group.outside) background_.explain(echo);
      first_scan_ = background_.scan();
      pool = find_pool(background_, first_scan_);
    }
    // Raw power shows a crowd at many angles, and a filter shows one that a jammer covers.
    const double crowding =
        std::max(gaussian ? crowding_in(power_) : no_evidence, crowding_in(faintest_));

    const double statistic = std::max({pool.evidence, group.evidence, crowding, 0.0});
    Listing listing{{}, false};
    if (statistic > job_.threshold) {
      listing = list_targets(background_, pool, group, job_.threshold);
      listing.saturated |= crowding > std::max(job_.threshold, 0.0);
    }
    write(window, statistic, listing);
    return Status::ok;
  }

 private:
  double crowding_in(Reals& power) const {
    return crowding_evidence({power.data(), size_t(K)}, background_.capacity);
  }

  void write(Index window, double statistic, const Listing& listing) const {
    const Results& out = job_.results;
    out.statistic[window] = statistic;
    out.saturated[window] = listing.saturated;
    std::fill_n(out.listed + window * K, K, false);
    for (const Echo& echo : listing.echoes) {
      const Index at = window * K + echo.bin;
      out.listed[at] = true;
      out.sine[at] = echo.sine;
      out.sine_std[at] = echo.sine_std;
      out.amplitude[at] = echo.amplitude * background_.unit(echo.bin);
      out.sinr[at] = echo.sinr;
    }
  }

  const Job& job_;
  const Index K;
  Background background_;
  Reals first_scan_, power_, filtered_power_, faintest_;
};

}  // namespace

void detect(const Job& job, const Execution& execution) {
  const Grid inside(job.geometry.positions, job.geometry.inside);
  const Grid outside(job.geometry.positions, job.geometry.outside);
  run_parallel(job.windows.count, execution, [&](Tasks& tasks) {
    Detector detector(job, inside, outside, tasks);
    for (Index window; tasks.take(window);) {
      try {
        job.results.status[window] = detector.run(window);
      } catch (const Collapsed&) {
        job.results.status[window] = Status::collapsed;
      }
    }
  });
}

}  // namespace hlvm::robust
