#include "window/excess.hpp"

#include <cmath>
#include <numbers>
#include <numeric>

namespace hlvm::window {
namespace {

// The unit vector of the beam that takes the largest shares of these columns' powers.
Vector commonest_beam(Shape& shape, const Columns& white) {
  Vector best(shape.N);
  double most = -1;
  for (const manifold::Beams* beams : shape.grids()) {
    for (Index n = 0; n < beams->size(); n += tile) {
      std::array<Pack, tile> shares;
      shares.fill(0.0);
      for (Index k = 0; k < white.cols(); k += Pack::width) {
        const auto outputs = beams->outputs(white, k, n);
        const Pack per_power = Pack(1.0) / max(white.energy(k), 1e-290);
        for (Index t = 0; t < tile; ++t) shares[t] += norm(outputs[t]) * per_power;
      }
      for (Index t = 0; t < std::min(tile, beams->size() - n); ++t) {
        if (!(sum(shares[t]) > most)) continue;
        most = sum(shares[t]);
        beams->vectors().get_column(n + t, best);
      }
    }
  }
  return best;
}

// The upper quartile over the lower.
double quartile_ratio(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() * 3 / 4] / values[values.size() / 4];
}

}  // namespace

Excess::Excess(const manifold::Manifold& manifold, const Columns& z, BinSpan loud, BinSpan quiet,
               const Constants& constants)
    : constants_(constants), N(z.rows()), loud_(loud.begin(), loud.end()) {
  Shape shape(manifold, z, quiet);
  const Columns white = shape.whiten(z, loud);
  const Vector beam = commonest_beam(shape, white);
  nulling_ = shape.self_nulling();
  own_ = powers_of(shape, white, beam, 1);
  usual_ = powers_of(shape, shape.white, beam, nulling_);
}

Excess::Powers Excess::powers_of(Shape& shape, const Columns& white, const Vector& beam,
                                 double factor) {
  const Reals peaks = shape.peak_powers(white);
  Powers powers;
  Vector u(shape.N);
  for (Index k = 0; k < white.cols(); ++k) {
    white.get_column(k, u);
    powers.whole.push_back(factor * u.squaredNorm());
    powers.peak.push_back(factor * peaks[k]);
    powers.residual.push_back(powers.whole[k] - powers.peak[k]);
    powers.beam.push_back(factor * std::max(std::norm(beam.dot(u)), 1e-290));
  }
  return powers;
}

bool Excess::is_diffuse(double ratio) const {
  const double residual = median_of(own_.residual), usual = median_of(usual_.residual);
  return residual > ratio * usual &&
         residual - usual > constants_.largest_error * median_of(own_.peak);
}

// The log of the mean less the mean of the logs is 0.58 for exponential powers.
bool Excess::is_steady() const {
  const Eigen::Map<const Eigen::ArrayXd> power(own_.beam.data(), std::ssize(own_.beam));
  return std::log(power.mean()) - power.log().mean() < constants_.steady_echo;
}

bool Excess::is_level() const {
  return quartile_ratio(own_.whole) < patch_ratio * quartile_ratio(usual_.whole);
}

bool Excess::is_crowded() const {
  const double high = constants_.hump_ratio * median_of(own_.peak);
  Index waves = 0, in_a_row = 0;
  for (size_t k = 0; k < loud_.size(); ++k) {
    const bool is_wave = own_.peak[k] > std::max(high, constants_.wave_odds * own_.residual[k]);
    waves += is_wave;
    in_a_row = is_wave ? in_a_row + 1 : 0;
    if (in_a_row == shortest_run) return true;
  }
  return 4 * waves > std::ssize(loud_) - N;
}

// A beam nulls the bins that trained it twice over: in its weights, and in their norm.
bool Excess::is_plain() const {
  const double usual = nulling_ * median_of(usual_.whole) / double(N);
  return median_of(own_.beam) / std::numbers::ln2 > constants_.least_lack * usual;
}

// The powers of clutter are exponential, with one mean. Among targets a third or more have the
// mean 1, and the others are any bins, or a short run.
Bins Excess::holders() const {
  const Index count = std::ssize(loud_);
  std::vector<double> power(count);  // in the beam, over the bin's own scale
  for (Index k = 0; k < count; ++k) {
    const double x = own_.beam[k], rest = std::max(own_.whole[k] - x, 1e-15 * x);
    power[k] = x * double(N - 1) / (rest * nulling_);
  }
  Bins order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index k) { return power[k]; });
  const auto likelihood = [](double total, double n) { return -n * (std::log(total / n) + 1); };
  const double total = std::accumulate(power.begin(), power.end(), 0.0), n = double(count);
  double best = likelihood(total, n) + constants_.sparse_margin * n, weak = 0;
  Index empty = 0;
  for (Index j = 1; j < count; ++j) {
    weak += power[order[j - 1]];
    const double rest = std::max(total - weak, power[order[count - 1]]);
    const double sparse = likelihood(rest, n - double(j)) - weak - laws::log_choose(n, double(j));
    if (3 * j < count || sparse <= best) continue;
    best = sparse;
    empty = j;
  }
  Bins holders;
  for (Index j = empty; j < count; ++j) holders.push_back(loud_[order[j]]);

  const Index longest = std::min(2 * count, 2 * shortest_stretch) / 3;
  for (Index first = 0; first < count; ++first) {
    double own = 0;
    for (Index length = 1; length <= std::min(longest, count - first); ++length) {
      own += power[first + length - 1];
      const double run = likelihood(own, double(length)) - (total - own) - std::log(n);
      if (run <= best) continue;
      best = run;
      holders.assign(loud_.begin() + first, loud_.begin() + first + length);
    }
  }
  return holders;
}

}  // namespace hlvm::window
