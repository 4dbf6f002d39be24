#include "window/runs.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "window/stages.hpp"

namespace hlvm::window {
namespace {

constexpr Index longest_screened = 16;

// Of an interval without its two strongest bins, which would carry any others.
double evidence_beyond_a_pair(const std::vector<double>& power, Interval interval) {
  std::vector<double> own(power.begin() + interval.first, power.begin() + interval.last);
  std::ranges::sort(own);
  const double rest = std::accumulate(own.begin(), own.end() - 2, 0.0);
  return sum_evidence(rest, double(own.size() - 2));
}

}  // namespace

Runs::Runs(Background& background) : background_(background), constants_(background.constants) {
  powers_.fill(Reals(padded(background.tested) + longest_screened));
}

// A beam's weighted powers add up to 1 over the bins, and the part in a run has a Beta law. The
// strongest bin of the run does not count, so that a lone echo promises nothing.
void Runs::look() {
  suspect_ = {};
  const Index K = background_.tested;
  const Index longest = std::min({longest_screened, K, 2 * background_.capacity});
  if (longest < 4) return;
  const manifold::Beams& beams = background_.beams();
  std::array<Pack, 3> most, place;  // for runs of 4, 8 and 16
  most.fill(0.0), place.fill(0.0);
  for (Index n = 0; n < beams.size(); n += tile) {
    if (K * background_.N > 8192) checkpoint_of_this_thread();
    for (Index k = 0; k < K; k += Pack::width) {
      const auto outputs = beams.outputs(background_.whitened(), k, n);
      const Pack weight = where_less(Pack::ramp() + double(k), double(K),
                                     Pack::load(&background_.weights()[k]), 0.0);
      for (Index t = 0; t < tile; ++t) (norm(outputs[t]) * weight).store(&powers_[t][k]);
    }
    for (Index t = 0; t < std::min(tile, beams.size() - n); ++t) {
      const double* const power = powers_[t].data();
      for (Index k = 0; k < K - 3; k += Pack::width) {
        Pack total = 0.0, peak = 0.0;
        for (Index i = 0, length = 4, j = 0; length <= longest; ++i, length *= 2) {
          for (; j < length; ++j) {
            const Pack next = Pack::load(power + k + j);
            total += next;
            peak = max(peak, next);
          }
          place[i] = where_less(most[i], total - peak, Pack::ramp() + double(k), place[i]);
          most[i] = max(most[i], total - peak);
        }
      }
    }
  }
  double best = std::log(double(K)) + constants_.run_promise;
  const double members = double(background_.members());
  for (Index i = 0, length = 4; length <= longest; ++i, length *= 2) {
    const auto parts = most[i].lanes();
    const auto lane = std::ranges::max_element(parts) - parts.begin();
    const double n = double(length - 1), rest = std::max(1 - parts[lane], 1e-15);
    if (members <= n) break;
    const double promise = laws::beta_tail_evidence(rest, members - n, n)[0];
    if (promise <= best) continue;
    best = promise;
    const Index first = Index(place[i][int(lane)]);
    suspect_ = {first, std::min(first + length, K)};
  }
}

std::vector<Run> Runs::find() {
  std::vector<Run> runs;
  Bins found;
  while (suspect_.size() > 0) {
    const Index room = background_.capacity - std::ssize(found);
    if (room < shortest_run) break;
    Interval interval = suspect_;
    const Index surplus = std::max<Index>(interval.size() - room, 0);
    interval = {interval.first + surplus / 2, interval.last - (surplus + 1) / 2};

    // The run and the beam that is trained without it are found in turn.
    Beam beam;
    for (int round = 0; round < 2 && interval.size() >= shortest_run; ++round) {
      set_aside(found, interval);
      beam = best_beam(interval);
      for (const Index k : found) beam.power[k] = no_evidence;
      const Interval before = std::exchange(interval, best_interval(beam, interval, room));
      if (before.first == interval.first && before.last == interval.last) break;
    }
    if (interval.size() < shortest_run) break;
    Run run{no_evidence, no_evidence, beam.direction, holders(beam, interval)};
    const Index count = std::ssize(run.bins);
    if (count < shortest_run || 4 * count < 3 * (run.bins.back() - run.bins.front() + 1)) break;
    run.remainder = evidence_beyond_a_pair(beam.power, interval);
    if (run.remainder < plain_evidence) break;

    set_aside(found, interval);
    run.evidence = evidence(interval, beam.direction);
    if (!beam.outside) runs.push_back(run);
    if (run.evidence < constants_.least_promise) break;
    for (Index k = interval.first; k < interval.last; ++k) found.push_back(k);
    set_aside(found, {});
    look();
  }
  return runs;
}

void Runs::set_aside(const Bins& found, Interval interval) {
  Bins bins = found;
  for (Index k = interval.first; k < interval.last; ++k) {
    if (std::ranges::find(found, k) == found.end()) bins.push_back(k);
  }
  background_.set_aside_only(bins);
  background_.whiten();
}

Runs::Beam Runs::best_beam(Interval interval) {
  const Columns& white = background_.whitened();
  const Reals& own = background_.own_weights();
  Split u(background_.N), b(background_.N);
  Beam beam{};
  double most = -1;
  const double m = background_.dof();
  for (const bool outside : {false, true}) {
    const manifold::Beams& beams = outside ? background_.beams_outside() : background_.beams();
    Reals total(padded(beams.size()));
    for (Index k = interval.first; k < interval.last; ++k) {
      white.get_column(k, u);
      for (Index n = 0; n < beams.size(); n += Pack::width) {
        (Pack::load(&total[n]) + beams.power(u, n) * own[k]).store(&total[n]);
      }
    }
    const Index n = std::max_element(total.begin(), total.begin() + beams.size()) - total.begin();
    if (n == beams.size()) continue;
    const double lead = m * std::log((1 + total[n]) / (1 + std::max(most, 0.0)));
    if (outside && lead <= manifold::outside_margin) continue;
    most = total[n];
    beam = {beams.direction(n), outside, {}, {}};
    beams.vectors().get_column(n, b);
  }
  // Kelly's statistic, in which a member is taken out of the scatter matrix.
  for (Index k = 0; k < background_.tested; ++k) {
    white.get_column(k, u);
    const double x = own[k] * std::norm(b.dot(u)), q = own[k] * u.energy();
    beam.output.push_back(background_.has_powers() ? std::norm(b.dot(u)) : x);
    const bool member = background_.is_member(k);
    beam.power.push_back(m * x / (member ? std::max(1 - q, 1e-15) : 1 + std::max(q - x, 0.0)));
  }
  return beam;
}

// The unbroken interval that meets `near` and has the largest sum of its bins' scores. A bin can
// gain as much as it can lose, so that strong echoes do not bridge the gaps between them.
Interval Runs::best_interval(const Beam& beam, Interval near, Index room) const {
  Interval best;
  double most = 0;
  for (Index first = std::max<Index>(near.first - room + 1, 0); first < near.last; ++first) {
    if (beam.power[first] <= constants_.run_bin_power) continue;
    double total = 0;
    for (Index k = first; k < std::min(first + room, background_.tested); ++k) {
      if (k > first && !background_.follows(k)) break;
      total += std::min(beam.power[k] - constants_.run_bin_power, constants_.run_bin_power);
      if (total <= 0) break;
      if (k < near.first || total <= most) continue;
      most = total;
      best = {first, k + 1};
    }
  }
  return best;
}

// A bin far below the typical one is a hole. At either end it may well lie beyond the target, and
// needs twice as much.
Bins Runs::holders(const Beam& beam, Interval interval) const {
  std::vector<double> strong;
  for (Index k = interval.first; k < interval.last; ++k) {
    if (beam.power[k] > constants_.run_bin_power) strong.push_back(beam.output[k]);
  }
  const double least = constants_.hole_share * median_of(strong);
  Bins bins;
  for (Index k = interval.first; k < interval.last; ++k) {
    if (beam.output[k] > (bins.empty() ? 2 * least : least)) bins.push_back(k);
  }
  while (!bins.empty() && beam.output[bins.back()] <= 2 * least) bins.pop_back();
  return bins;
}

// Against all bins but itself and those before it, each bin's evidence is independent. In even
// clutter they add up to the one-step test of Conte, De Maio and Ricci.
double Runs::evidence(Interval interval, const Direction& direction) {
  const double overstated = redundancy_of(background_.whitened(), background_.weights());
  double total = 0;
  for (Index k = interval.last - 1; k >= interval.first; --k) {
    total += std::max(background_.evidence_at(k, direction), 0.0);
    background_.admit(k);
  }
  const double length = double(interval.size());
  const double search = double(background_.tested - interval.size() + 1) * length *
                        laws::chances(background_.extent(), total)[0];
  return sum_evidence(total, length) / overstated - std::log(search) - constants_.run_handicap;
}

}  // namespace hlvm::window
