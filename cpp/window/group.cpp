#include <algorithm>
#include <cmath>
#include <numbers>

#include "window/stages.hpp"

namespace hlvm::window {
namespace {

Bins suspects(const Background& background, const Reals& score, double floor) {
  return strongest(background, score, floor, background.capacity, false);
}

// Sets the suspects aside and chooses them anew, until the same ones stand out twice. The first
// choice fills the capacity, since an echo may still be hidden by one that the start missed.
Bins settle(Background& background, Bins bins) {
  const double log_bins = std::log(double(background.tested));
  for (int round = 0; round <= max_rounds; ++round) {
    background.set_aside_only(bins);
    const Reals& evidence = background.scan();
    const double best = *std::max_element(evidence.begin(), evidence.begin() + background.tested);
    if (best < log_bins + background.constants.least_promise) return {};
    Bins next = suspects(background, evidence, round == 0 ? no_evidence : log_bins);
    if (round > 0 && next == bins) break;
    bins = std::move(next);
  }
  return bins;
}

// For each j, the evidence that the first j echoes are a group. They must all be set aside.
std::vector<double> prefix_evidence(Background& background, const std::vector<Echo>& echoes) {
  const Constants& constants = background.constants;
  const Index count = std::ssize(echoes);
  std::vector<double> own(count), shared(count), alike(count), evidence(count);

  // An array's errors spoil the fit of every echo from one direction in the same way.
  const double most_alike = std::log(double(background.tested)) + constants.likeness_cap;
  for (Index i = 0; i + 1 < count; ++i) {
    if (!echoes[i].fits || echoes[i].trust == 1) continue;
    alike[i] =
        std::min(background.evidence_of_likeness(echoes[i].bin, echoes[i + 1].bin), most_alike);
  }
  // Taken against all bins but itself and those before it, each bin's evidence is independent. If
  // they share the first one's direction, the others need not pay for a search of the sector.
  for (Index i = count - 1; i >= 0; --i) {
    shared[i] = own[i] = std::max(background.evidence(echoes[i]), 0.0);
    if (i > 0 && constants.common_angle > 0) {
      shared[i] = background.evidence_at(echoes[i].bin, echoes[0].direction());
    }
    background.admit(echoes[i].bin);
  }

  // Echoes from outside the sector are still set aside, and earn the group nothing.
  const double bins = double(background.tested_members());
  double own_total = 0, shared_total = 0;
  for (Index i = 0; i < count; ++i) {
    own_total += own[i] + (i > 0 ? std::max(alike[i - 1] - own[i - 1], 0.0) : 0);
    shared_total += shared[i];
    const double j = double(i + 1), search = laws::log_choose(bins, j) + std::log(j * (j + 1));
    evidence[i] =
        sum_evidence(std::max(own_total, shared_total), j) - search - constants.group_handicap;
  }
  return evidence;
}

}  // namespace

// Chernoff's bound on the tail of Gamma(j), with the factor by which it overstates it.
double sum_evidence(double total, double j) {
  const double surplus = std::max(total / j - 1, 0.0);
  return laws::gamma_tail_evidence(total, j) +
         std::log1p(std::sqrt(2 * std::numbers::pi * j) * surplus);
}

Group find_group(Background& background, const Pool& pool, const Reals& filtered_power) {
  const Bins bins = settle(background, suspects(background, filtered_power, no_evidence));
  Group group;
  if (bins.size() < 2) return group;  // a lone echo hides behind nothing, so the pool has it
  const auto is_pooled = [&](Index k) {
    return std::ranges::count(pool.echoes, k, &Echo::bin) > 0;
  };
  const bool certain = pool.evidence > background.constants.certain_evidence;
  if (certain && std::ranges::all_of(bins, is_pooled)) return group;

  background.set_aside_only(bins);
  for (const Index k : bins) {
    const Echo echo = background.estimate(k);
    (echo.outside ? group.outside : group.inside).push_back(echo);
  }
  if (group.inside.empty()) return group;
  std::ranges::stable_sort(group.inside, std::greater{}, &Echo::evidence);

  const std::vector<double> evidence = prefix_evidence(background, group.inside);
  group.evidence = std::ranges::max(evidence);
  const double least = group.evidence - background.constants.negligible_gain;
  const auto enough = [&](double value) { return value >= least; };
  group.inside.resize(std::ranges::find_if(evidence, enough) - evidence.begin() + 1);
  return group;
}

}  // namespace hlvm::window
