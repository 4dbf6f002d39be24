#include "window/classes.hpp"

#include <cmath>
#include <numeric>

namespace hlvm::window {
namespace {

// Stretches of one shape share a class, since the detector allows for their scales. Each is
// compared with the latest few classes, which keeps the work in proportion to the line.
std::vector<Bins> merge_alike(const Stretches& stretches, const std::vector<Bins>& parts) {
  constexpr std::ptrdiff_t latest = 4;
  std::vector<Bins> classes;
  for (const Bins& part : parts) {
    const auto end = classes.rbegin() + std::min(std::ssize(classes), latest);
    const auto alike = std::find_if(classes.rbegin(), end, [&](const Bins& other) {
      const auto nearest = std::min(other.size(), 32 * size_t(stretches.shortest));
      return !stretches.differ(BinSpan(other).last(nearest), part);
    });
    if (alike == end) {
      classes.push_back(part);
    } else {
      alike->insert(alike->end(), part.begin(), part.end());
    }
  }
  return classes;
}

// The log-likelihood of the median one of some bins, under the covariance of some others.
double likelihood(const Job& job, const Columns& z, BinSpan bins, BinSpan teachers) {
  Shape shape(job.manifold, z, teachers);
  const double N = double(shape.N), scale = median_of(std::span(shape.power).first(shape.K)) / N;
  const Columns white = shape.whiten(z, bins);
  Reals residual = shape.peak_powers(white);
  for (Index k = 0; k < white.cols(); ++k) residual[k] = white.energy(k)[0] - residual[k];
  return -shape.view.whitener().log_determinant() - N * std::log(scale) -
         median_of(std::span(residual).first(bins.size())) / scale;
}

// Gives a class the training bins that suit it best. Returns false if even those do not.
bool train(const Job& job, const Columns& z, const Stretches& stretches,
           const std::vector<Bins>& candidates, Class& own) {
  const Bins& best = *std::ranges::max_element(candidates, {}, [&](const Bins& teachers) {
    return candidates.size() > 1 ? likelihood(job, z, own.tested, teachers) : 0;
  });
  const bool suits = !stretches.hold_other_clutter(own.tested, best);
  if (suits || std::ssize(own.tested) < stretches.shortest) own.training = best;
  return suits;
}

// The likelihood ratio between a loud bin and a faint one goes by the power against the faint
// bins' covariance. So the order and that covariance are found in turn.
Bins in_order_of_level(const Job& job, const Columns& z, BinSpan bins, Reals power, Index faint) {
  Bins order(bins.size()), sorted(bins.size());
  for (int pass = 0;; ++pass) {
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](Index k) { return power[k]; });
    std::ranges::transform(order, sorted.begin(), [&](Index k) { return bins[k]; });
    if (pass == Shape::passes) return sorted;
    const Columns white = Shape(job.manifold, z, BinSpan(sorted).first(faint)).whiten(z, bins);
    for (Index k = 0; k < white.cols(); k += Pack::width) white.energy(k).store(&power[k]);
  }
}

void add_levels(const Job& job, const Columns& z, Index shortest, Class whole,
                std::vector<Class>& classes) {
  const Bins bins = joined(whole.tested, whole.training);
  const Index K = std::ssize(bins);
  std::optional<Profile> profile;
  if (K >= 3 * shortest) profile.emplace(job.manifold, z, bins);
  if (!profile || !profile->has_levels(job.constants)) {
    return classes.push_back(std::move(whole));
  }

  constexpr Index most_levels = 8;  // more would only take longer
  const double wanted = double(K) / (job.constants.level_size * double(shortest));
  const Index count = std::clamp(Index(wanted + 0.5), Index(2), most_levels);
  const Bins sorted = in_order_of_level(job, z, bins, profile->shape.power, K / count);
  const Index last_tested = whole.tested.back();
  for (Index i = 0; i < count; ++i) {
    const Index first = i * K / count, last = (i + 1) * K / count;
    const Index margin = Index(job.constants.level_margin * double(K / count));
    Class level{{}, {}, true};
    for (Index j = std::max<Index>(first - margin, 0); j < std::min(last + margin, K); ++j) {
      const bool is_tested = first <= j && j < last && sorted[j] <= last_tested;
      (is_tested ? level.tested : level.training).push_back(sorted[j]);
    }
    std::ranges::sort(level.tested);
    std::ranges::sort(level.training);
    if (!level.tested.empty()) classes.push_back(std::move(level));
  }
}

}  // namespace

Sorting one_class(const Columns& z, Index tested) {
  Class all;
  for (Index k = 0; k < z.cols(); ++k) {
    bool live = false;
    for (Index i = 0; i < z.rows() && !live; ++i) live = z(i, k) != 0.0;
    if (live) (k < tested ? all.tested : all.training).push_back(k);
  }
  return {{std::move(all)}, {}};
}

Sorting sort_bins(const Job& job, const Columns& z, Index tested) {
  const Class all = one_class(z, tested).classes[0];
  if (all.tested.empty()) return {};
  const Stretches stretches(job.manifold, z, job.constants);
  const std::vector<Bins> parts = stretches.split(all.tested);
  const std::vector<Bins> teachers = merge_alike(stretches, stretches.split(all.training));

  Sorting sorting;
  for (size_t i = 1; i < parts.size(); ++i) sorting.edges.push_back(parts[i].front());
  for (Bins& bins : merge_alike(stretches, parts)) {
    Class own{std::move(bins), {}};
    if (!all.training.empty()) sorting.unlike_training |= !train(job, z, stretches, teachers, own);
    add_levels(job, z, stretches.shortest, std::move(own), sorting.classes);
  }
  return sorting;
}

}  // namespace hlvm::window
