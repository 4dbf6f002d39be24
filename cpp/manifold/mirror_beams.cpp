#include "manifold/mirror_beams.hpp"

#include <cmath>
#include <numbers>

namespace hlvm::manifold {
namespace {

// One coordinate of each entry.
template <class Entry>
std::vector<double> along(const std::vector<Entry>& entries, size_t axis) {
  std::vector<double> values;
  for (const Entry& entry : entries) values.push_back(entry[axis]);
  return values;
}

// To rounding, about `centre`.
bool is_symmetric(std::span<const double> x, double centre) {
  const double rounding = 1e-15 * (std::abs(x.front()) + std::abs(x.back()));
  return std::equal(x.begin(), x.end(), x.rbegin(),
                    [&](double a, double b) { return std::abs(a + b - 2 * centre) <= rounding; });
}

double centre_of(std::span<const double> x) { return (x.front() + x.back()) / 2; }

}  // namespace

bool MirrorBeams::suit(const Chart& chart) {
  // At the horizon the elements' heights play no part. With few beams for each channel, folding
  // costs more than it saves.
  const bool level = chart.by_sine && chart.dimensions == 1 && chart.sector.low[1] == 0;
  if (!level || chart.inside.size() < 2 * chart.places.size()) return false;
  const std::vector<double> positions = along(chart.places, 0);
  return is_symmetric(positions, centre_of(positions)) && is_symmetric(along(chart.inside, 0), 0);
}

MirrorBeams::MirrorBeams(const Chart& chart)
    : N(std::ssize(chart.places)),
      G(std::ssize(chart.inside)),
      halves_((N + 1) / 2),
      pairs_(round_up((G + 1) / 2, block)),
      fold_(N, 2 * halves_),
      white_fold_(N, 2 * halves_),
      weights_(2 * halves_ * pairs_),
      inverse_gain_(2 * pairs_),
      folded_(round_up(2 * halves_, tile)) {
  const std::vector<double> positions = along(chart.places, 0), sines = along(chart.inside, 0);
  for (Index h = 0; h < halves_; ++h) {
    // The middle channel of an odd array is its own mirror image, and its sine is zero.
    fold_.set(h, 2 * h, 1.0);
    fold_.set(N - 1 - h, 2 * h, 1.0);
    fold_.set(h, 2 * h + 1, {0, -1});
    fold_.set(N - 1 - h, 2 * h + 1, {0, 1});
    for (Index p = 0; p < (G + 1) / 2; ++p) {
      const double phase = 2 * std::numbers::pi * (centre_of(positions) - positions[h]) * sines[p];
      double* const at = &weights_[(p / block * halves_ + h) * 2 * block + p % block];
      at[0] = std::cos(phase);
      at[block] = std::sin(phase);
    }
  }
}

void MirrorBeams::aim(const Whitener& whitener, const Beams& beams) {
  whitener.apply(fold_, white_fold_);
  for (Index p = 0; p < (G + 1) / 2; ++p) {
    inverse_gain_[2 * p] = beams.inverse_gains()[p];
    inverse_gain_[2 * p + 1] = beams.inverse_gains()[G - 1 - p];
  }
}

Pack MirrorBeams::peak_power(const Columns& u, Index k) {
  const Index halves = halves_;
  ComplexPack* const folded = folded_.data();
  for (Index c = 0; c < 2 * halves; c += tile) {
    const auto sums = adjoint_tile(white_fold_, c, u, k, N);
    HLVM_UNROLL
    for (Index t = 0; t < tile; ++t) folded[c + t] = {sums[t].re, sums[t].im};
  }
  Pack best = 0.0;
  const double *weights = weights_.data(), *inverse_gain = inverse_gain_.data();
  for (Index p = pairs_; p > 0; p -= block, inverse_gain += 2 * block) {
    auto even = zero_sums<block>(), odd = zero_sums<block>();
    for (Index h = 0; h < halves; ++h, weights += 2 * block) {
      for (Index t = 0; t < block; ++t) even[t] = even[t] + folded[2 * h] * Pack(weights[t]);
      for (Index t = 0; t < block; ++t) {
        odd[t] = odd[t] + folded[2 * h + 1] * Pack(weights[block + t]);
      }
    }
    for (Index t = 0; t < block; ++t) {
      best = max(best, max(norm(even[t] + odd[t]) * inverse_gain[2 * t],
                           norm(even[t] - odd[t]) * inverse_gain[2 * t + 1]));
    }
  }
  return best;
}

}  // namespace hlvm::manifold
