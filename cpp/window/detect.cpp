#include "window/detect.hpp"

#include <algorithm>
#include <cmath>

#include "window/classes.hpp"
#include "window/judge.hpp"

namespace hlvm::window {
namespace {

// In rising order, each once.
Bins bins_of(std::span<const Target> targets) {
  Bins bins;
  for (const Target& target : targets) bins.push_back(target.bin);
  std::ranges::sort(bins);
  bins.erase(std::unique(bins.begin(), bins.end()), bins.end());
  return bins;
}

// Whether an edge could be the cause of an alarm. It gives many rows, or rows that pass by little.
bool is_in_doubt(const Verdict& verdict, double threshold) {
  const Index rows = std::ssize(verdict.targets);
  return verdict.statistic > threshold && (verdict.narrow || rows == 0 || rows >= shortest_run);
}

class Detector {
 public:
  Detector(const Job& job, Tasks& tasks)
      : job_(job),
        tasks_(tasks),
        tested_(job.windows.bins - job.training),
        z_(job.windows.channels, job.windows.bins),
        stretches_(job.manifold, z_, job.constants) {}

  Verdict run(MatrixView window) {
    window_ = window;
    // Most windows are too short for more than one class, and should not pay for the sorting.
    const bool sorts = job_.prior != Prior::none;
    if (job_.training == 0 && !(sorts && tested_ >= 2 * stretches_.shortest)) {
      Verdict verdict = judge_whole();
      if (sorts && is_in_doubt(verdict, job_.threshold) && load() == Status::ok) {
        verdict.unsplit = has_edge(one_class(z_, tested_).classes[0], verdict);
      }
      return verdict;
    }
    if (const Status status = load(); status != Status::ok) return failure(status);
    try {
      if (sorts) return judge(sort_bins(job_, z_, tested_));
    } catch (const Collapsed&) {
      // Some stretch has no covariance of its own. The whole may have, or will show why not.
    }
    return judge(one_class(z_, tested_));
  }

 private:
  static Verdict failure(Status status) {
    Verdict verdict{};
    verdict.status = status;
    return verdict;
  }

  Status load() {
    const auto [status, scale] = inspect(window_);
    if (status == Status::ok) z_.assign(window_, scale, job_.gains);
    return status;
  }

  Verdict judge_whole() {
    if (!whole_) whole_.emplace(job_, tasks_);
    return whole_->run(window_);
  }

  bool has_edge(const Class& own, const Verdict& verdict) const {
    if (job_.prior == Prior::none || own.is_level) return false;
    try {
      return stretches_.has_edge(own.tested, bins_of(verdict.targets));
    } catch (const Collapsed&) {
      return false;
    }
  }

  // Each class has a share of the false-alarm rate in proportion to its tested bins.
  Verdict judge(Sorting sorting) {
    double tested = 0;
    for (const Class& own : sorting.classes) tested += double(own.tested.size());
    if (tested == 0) return failure(Status::singular);
    const auto handicap = [&](const Class& own) {
      return std::log(tested / double(own.tested.size()));
    };
    Verdict all{};
    std::vector<Verdict> parts;
    for (Class& own : sorting.classes) {
      drop_strays(own);
      const Verdict& part = parts.emplace_back(judge(own, job_.threshold + handicap(own)));
      if (part.status != Status::ok) {
        if (sorting.classes.size() > 1) throw Collapsed{};
        return part;
      }
      all.statistic = std::max(all.statistic, part.statistic - handicap(own));
    }
    for (size_t i = 0; i < parts.size(); ++i) {
      const Class& own = sorting.classes[i];
      Verdict& part = parts[i];
      const double threshold = job_.threshold + handicap(own);
      if (part.statistic > threshold) {
        all.unsplit |= is_in_doubt(part, threshold) && has_edge(own, part);
      } else if (all.statistic > job_.threshold && !part.unexplained.empty()) {
        part = judge(own, threshold, true);  // loud bins that fit are listed with the rest
      }
      all.saturated |= part.saturated;
      all.wide |= part.wide;
      all.narrow |= part.narrow;
      all.targets.insert(all.targets.end(), part.targets.begin(), part.targets.end());
      all.unexplained.insert(all.unexplained.end(), part.unexplained.begin(),
                             part.unexplained.end());
    }
    std::ranges::stable_sort(all.targets, {}, &Target::bin);
    std::ranges::sort(all.unexplained, {}, &Unexplained::bin);
    all.edges = sorting.edges;
    all.wide |= !all.edges.empty();
    all.unlike_training = sorting.unlike_training;
    return all;
  }

  // A target among the training bins would null its like in the others. So they are all searched
  // once, and those that hold anything are dropped.
  void drop_strays(Class& own) {
    if (own.training.empty()) return;
    const Verdict seen =
        judge({joined(own.tested, own.training), {}, own.is_level}, job_.constants.stray_level);
    Bins kept;
    std::ranges::set_difference(own.training, bins_of(seen.targets), std::back_inserter(kept));
    if (std::ssize(kept) + std::ssize(own.tested) > z_.rows()) own.training = std::move(kept);
  }

  Verdict judge(const Class& own, double threshold, bool has_passed = false) {
    const Bins bins = joined(own.tested, own.training);
    const Index N = z_.rows(), K = std::ssize(bins);
    if (K <= N) return failure(Status::singular);
    if (std::ssize(own.tested) == z_.cols() && job_.training == 0) return judge_whole();

    std::vector<Complex> samples(N * K);
    for (Index i = 0; i < N; ++i) {
      for (Index k = 0; k < K; ++k) samples[i * K + k] = window_(i, bins[k]);
    }
    Job job = job_;
    job.windows = {samples.data(), 1, N, K};
    job.training = std::ssize(own.training);
    job.places = bins;
    job.threshold = threshold;
    job.by_level = own.is_level;
    Verdict verdict = Judge(job, tasks_).run(job.windows[0], has_passed);
    for (Target& target : verdict.targets) target.bin = bins[target.bin];
    for (Unexplained& loud : verdict.unexplained) loud.bin = bins[loud.bin];
    return verdict;
  }

  const Job& job_;
  Tasks& tasks_;
  const Index tested_;
  MatrixView window_{};
  Columns z_;
  Stretches stretches_;
  std::optional<Judge> whole_;
};

}  // namespace

void detect(const Job& job, const Execution& execution) {
  run_parallel(job.windows.count, execution, [&](Tasks& tasks) {
    Detector detector(job, tasks);
    for (Index window; tasks.take(window);) {
      try {
        job.verdicts[window] = detector.run(job.windows[window]);
      } catch (const Collapsed&) {
        (job.verdicts[window] = {}).status = Status::collapsed;
      }
    }
  });
}

}  // namespace hlvm::window
