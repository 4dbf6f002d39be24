#include "window/profile.hpp"

#include <cmath>

#include "batch/parallel.hpp"

namespace hlvm::window {
namespace {

double largest(Pack values) { return std::ranges::max(values.lanes()); }

// Of `count` bins of K holding this part of a sum of exponentials, or more.
Pack excess_deviance(Pack part, Pack count, Index K) {
  return laws::beta_tail_evidence(max(Pack(1.0) - part, 1e-15), Pack(double(K)) - count, count);
}

// The median of the values in an interval, and that of the others.
std::pair<double, double> medians(const Reals& values, Index count, Interval interval) {
  std::vector<double> inside, outside;
  for (Index k = 0; k < count; ++k) (interval.holds(k) ? inside : outside).push_back(values[k]);
  return {median_of(inside), median_of(outside)};
}

// Their correlation, in units of its standard deviation where they are independent.
double dependence(const std::vector<double>& first, const std::vector<double>& second) {
  const auto centred = [](const std::vector<double>& values) {
    const Eigen::Map<const Eigen::ArrayXd> array(values.data(), std::ssize(values));
    return Eigen::VectorXd(array - array.mean()).normalized();
  };
  return std::abs(centred(first).dot(centred(second))) * std::sqrt(double(first.size()));
}

}  // namespace

Profile::Profile(const manifold::Manifold& manifold, const Columns& z, BinSpan bins)
    : shape(manifold, z, bins),
      redundancy(redundancy_of(shape.white, shape.weight)),
      z_(z),
      bins_(bins),
      N(shape.N),
      K(shape.K),
      log_beams_(std::log(double(manifold.chart.inside.size() + manifold.chart.outside.size()))),
      log_power_(padded(K)),
      sums_(padded(K) + 1, 0.0) {
  for (Index k = 0; k < K; k += Pack::width) log(Pack::load(&shape.power[k])).store(&log_power_[k]);
}

// Leaves each pack's sums in sums_, in units of their mean. A lane with no beam has zeros.
template <class Visit>
void Profile::for_each_pack_of_beams(Visit visit) {
  for (const manifold::Beams* beams : shape.grids()) {
    for (Index n = 0; n < beams->size(); n += Pack::width) {
      if (K * N > 8192) checkpoint_of_this_thread();
      for (Index k = 0; k < K; k += tile) {
        const auto outputs = adjoint_tile(shape.white, k, beams->vectors(), n, N);
        for (Index t = 0; t < tile; ++t) {
          const Pack share = norm(outputs[t]) * (1 / std::max(shape.power[k + t], 1e-290));
          sums_[k + t + 1] = sums_[k + t] - log(Pack(1.0) - min(share, largest_share));
        }
      }
      const Pack per_total = Pack(1.0) / max(sums_[K], 1e-290);
      for (Index k = 1; k <= K; ++k) sums_[k] *= per_total;
      visit();
    }
  }
}

// From the largest part of any beam before the cut, and the largest after it. Clutter that moves
// gives one on each side.
Pack Profile::evidence_at(Pack head, Pack tail, Pack cut) const {
  const Pack before = excess_deviance(head, cut, K) * (1 / redundancy) - log_beams_;
  const Pack after =
      excess_deviance(tail, Pack(double(K)) - cut, K) * (1 / redundancy) - log_beams_;
  return max(max(before, after), before + after);
}

Change Profile::best_change(Index shortest) {
  // An interval at an end may have any length. Lengths that double will do for the others.
  struct Inner {
    Index size, first = 0;
    double part = 0;
  };
  std::vector<Inner> inner;
  for (Index size = shortest; size + 2 * shortest <= K; size *= 2) inner.push_back({size});
  std::vector<Pack> heads(K + 1, 0.0), tails(K + 1, 0.0);
  for_each_pack_of_beams([&] {
    for (Index k = shortest; k <= K - shortest; ++k) {
      heads[k] = max(heads[k], sums_[k]);
      tails[k] = max(tails[k], sums_[K] - sums_[k]);
    }
    for (Inner& each : inner) {
      Pack most = 0.0, place = 0.0;
      for (Index k = 0; k + each.size <= K; ++k) {
        const Pack part = sums_[k + each.size] - sums_[k];
        place = where_less(most, part, double(k), place);
        most = max(most, part);
      }
      const auto parts = most.lanes();
      const auto lane = std::ranges::max_element(parts) - parts.begin();
      if (parts[lane] > each.part) each = {each.size, Index(place[int(lane)]), parts[lane]};
    }
  });

  Change best;
  Reals head(padded(K + 1)), tail(padded(K + 1));
  for (Index k = 0; k <= K; ++k) head[k] = largest(heads[k]), tail[k] = largest(tails[k]);
  for (Index k = shortest; k <= K - shortest; ++k) {
    if (k % Pack::width == 0 || k == shortest) {
      const Index first = k - k % Pack::width;
      const Pack cut = min(max(Pack::ramp() + double(first), 1.0), double(K - 1));
      evidence_at(Pack::load(&head[first]), Pack::load(&tail[first]), cut).store(&head[first]);
    }
    if (head[k] > best.evidence) best = {2 * k < K ? Interval{0, k} : Interval{k, K}, head[k]};
  }
  for (const auto [size, first, part] : inner) {
    const double evidence = excess_deviance(part, double(size), K)[0] / redundancy - log_beams_ -
                            std::log(double(K) / double(size));
    if (evidence > best.evidence) best = {{first, first + size}, evidence};
  }
  best.evidence -= std::log1p(std::log2(double(K) / double(2 * shortest)));  // for the lengths
  return best;
}

double Profile::evidence_at(Index cut) {
  Pack head = 0.0, tail = 0.0;
  for_each_pack_of_beams([&] {
    head = max(head, sums_[cut]);
    tail = max(tail, sums_[K] - sums_[cut]);
  });
  return evidence_at(largest(head), largest(tail), double(cut))[0];
}

Reals Profile::leanings(Interval interval) {
  // The beam that the interval holds most of, and the one that the others do.
  struct Beam {
    double part = -1;
    std::vector<double> sums;
  };
  std::array<Beam, 2> beams;
  for_each_pack_of_beams([&] {
    const Pack inside = sums_[interval.last] - sums_[interval.first];
    for (const int side : {0, 1}) {
      const auto parts = (side == 0 ? inside : sums_[K] - inside).lanes();
      const int lane = int(std::ranges::max_element(parts) - parts.begin());
      if (parts[lane] <= beams[side].part) continue;
      beams[side] = {parts[lane], std::vector<double>(K + 1)};
      for (Index k = 0; k <= K; ++k) beams[side].sums[k] = sums_[k][lane];
    }
  });
  Reals leaning(K);
  for (const Beam& beam : beams) {
    const double part = beam.sums[interval.last] - beam.sums[interval.first];
    const double rate = double(interval.size()) / std::max(part, 1e-12);
    const double other_rate = double(K - interval.size()) / std::max(1 - part, 1e-12);
    const double offset = std::log(rate / other_rate);
    for (Index k = 0; k < K; ++k) {
      leaning[k] += offset - (rate - other_rate) * (beam.sums[k + 1] - beam.sums[k]);
    }
  }

  // The scale is read from what the best beam leaves, which a target does not raise.
  Reals scale = shape.peak_powers(shape.white);
  for (Index k = 0; k < K; ++k) {
    scale[k] = std::log(std::max(shape.power[k] - scale[k], 1e-15 * shape.power[k]));
  }
  constexpr double surest = 8;  // of the beams, which a target in the bin would mislead
  const auto [own, other] = medians(scale, K, interval);
  const double slope = (own - other) / std::pow(roughness(), 2);
  for (Index k = 0; k < K; ++k) {
    const double reading = std::clamp(scale[k], std::min(own, other), std::max(own, other));
    leaning[k] = std::clamp(leaning[k], -surest, surest) + slope * (reading - (own + other) / 2);
  }
  return leaning;
}

double Profile::roughness() const {
  // Bins this far apart share nothing through a taper. Half of the differences of two normal
  // variables are within 0.954 of their standard deviation.
  const Index lag = std::min<Index>(4, K - 1);
  std::vector<double> gaps(K - lag);
  for (Index k = lag; k < K; ++k) gaps[k - lag] = std::abs(log_power_[k] - log_power_[k - lag]);
  return std::max(median_of(gaps) / 0.954, 1 / std::sqrt(double(N)));
}

// Where a texture scales whole bins, a bin's power and its direction are independent. Where clutter
// rises out of something steady, the faint bins lie more along the strongest or the weakest axes of
// the covariance than the loud ones do.
bool Profile::has_levels(const Constants& constants) {
  if (roughness() * std::sqrt(double(N)) < constants.least_roughness) return false;
  const Reals peaks = shape.peak_powers(shape.white);
  std::vector<double> scale, strong, weak;
  Vector u(N), x(N);
  for (Index k = 0; k < K; ++k) {
    if (peaks[k] > largest_share * shape.power[k]) continue;  // a plane wave is no witness
    scale.push_back(log_power_[k]);
    z_.get_column(bins_[k], x);
    strong.push_back(std::log(x.squaredNorm() / shape.power[k]));
    shape.white.get_column(k, u);
    shape.view.whitener().apply_adjoint(u, x);
    weak.push_back(std::log(x.squaredNorm() / shape.power[k]));
  }
  return 2 * std::ssize(scale) > K &&
         std::max(dependence(scale, strong), dependence(scale, weak)) > constants.level_sigmas;
}

}  // namespace hlvm::window
