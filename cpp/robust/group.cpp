#include <algorithm>
#include <cmath>
#include <iterator>

#include "robust/stages.hpp"

namespace hlvm::robust {
namespace {

// A search in which no bin's evidence passes log(K) by this much is given up.
constexpr double least_promise = 3.0;
// The group ends where its evidence comes this close to the best. Bins that add less may be
// interference, which the listing judges more fairly from inside the covariance.
constexpr double negligible_gain = 8.0;

Bins suspects(const Background& background, const Reals& score, double floor) {
  return strongest(background, score, floor, background.capacity, false);
}

// Sets the suspects aside and chooses them anew, until the same ones stand out twice. The first
// choice fills the capacity, since an echo may still be hidden by one that the start missed.
Bins settle(Background& background, Bins bins) {
  const double log_bins = std::log(double(background.K));
  for (int round = 0; round <= max_rounds; ++round) {
    background.set_aside_only(bins);
    const Reals& evidence = background.scan();
    const double best = *std::max_element(evidence.begin(), evidence.begin() + background.K);
    if (best < log_bins + least_promise) return {};
    Bins next = suspects(background, evidence, round == 0 ? no_evidence : log_bins);
    if (round > 0 && next == bins) break;
    bins = std::move(next);
  }
  return bins;
}

// Both sets together; or if they do not fit, the one with more evidence.
Bins merge(Background& background, const Bins& first, const Bins& second) {
  Bins both;
  std::ranges::set_union(first, second, std::back_inserter(both));
  if (std::ssize(both) <= background.capacity) return both;
  const auto total = [&](const Bins& bins) {
    background.set_aside_only(bins);
    const Reals& evidence = background.scan();
    double sum = 0;
    for (const Index k : bins) sum += evidence[k] - std::log(double(background.K));
    return sum;
  };
  return total(first) >= total(second) ? first : second;
}

// For each j, the evidence that the first j echoes are a group. They must all be set aside.
std::vector<double> prefix_evidence(Background& background, const std::vector<Echo>& echoes) {
  const Index count = std::ssize(echoes);
  std::vector<double> mean_sine(count), nested(count), weakest_sinr(count), evidence(count);
  double precision = 0, moment = 0;
  for (Index i = 0; i < count; ++i) {
    const double weight = 1 / (echoes[i].sine_std * echoes[i].sine_std) + 1e-300;
    precision += weight;
    moment += weight * echoes[i].sine;
    mean_sine[i] = moment / precision;
  }
  // Taken against all bins but itself and those before it, each bin's evidence is independent.
  const bool gaussian = background.model == Model::gaussian;
  std::vector<Background::Gain> without(count);
  for (Index i = count - 1; i >= 0; --i) {
    nested[i] = std::max(background.evidence(echoes[i].bin), 0.0);
    without[i] = background.gain(mean_sine[i]);
    if (!gaussian) weakest_sinr[i] = background.estimate(echoes[i].bin).sinr;
    background.admit(echoes[i].bin);
  }
  // Echoes from outside the sector are still set aside, and earn the group nothing.
  const Index bins = background.members();
  double total = 0;
  for (Index i = 0; i < count; ++i) {
    const Index j = i + 1;
    // Where each bin has its own scale, the gain is as if all were as weak as the weakest.
    const double ratio = gaussian ? without[i].along / background.gain(mean_sine[i]).along
                                  : 1 + double(j) * weakest_sinr[i] / double(bins - i);
    double shared = common_angle_evidence(ratio, without[i].path_length, j, bins, background.N);
    if (!gaussian) shared = std::min(shared, group_evidence(double(j) * nested[i], j, bins));
    total += nested[i];
    evidence[i] = std::max(group_evidence(total, j, bins), shared);
  }
  return evidence;
}

}  // namespace

Group find_group(Background& background, const Reals& strength, const Reals& filtered_power) {
  const Bins first = settle(background, suspects(background, filtered_power, no_evidence));
  const Bins second = settle(background, suspects(background, strength, no_evidence));
  const Bins bins = merge(background, first, second);
  Group group;
  if (bins.size() < 2) return group;  // a lone echo hides behind nothing, so the pool has it

  background.set_aside_only(bins);
  for (const Index k : bins) {
    const Echo echo = background.estimate(k);
    (echo.outside ? group.outside : group.inside).push_back(echo);
  }
  if (group.inside.empty()) return group;
  std::ranges::stable_sort(group.inside, std::greater{}, &Echo::evidence);

  const std::vector<double> evidence = prefix_evidence(background, group.inside);
  group.evidence = std::ranges::max(evidence);
  const auto enough = [&](double value) { return value >= group.evidence - negligible_gain; };
  group.inside.resize(std::ranges::find_if(evidence, enough) - evidence.begin() + 1);
  return group;
}

}  // namespace hlvm::robust
