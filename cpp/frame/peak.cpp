#include "frame/peak.hpp"

namespace hlvm::frame {
namespace {

using Three = Patch::value_type;

double power_of(Sample y) { return std::norm(Complex(y)); }

// w' z of a bin and its neighbours.
Three beams_about(const Plan& plan, const Cube& cube, const Weights& weights, Index row,
                  Index bin) {
  if (0 < bin && bin + 2 < plan.bins) {
    const auto y = cube.beams<4>(weights, row, bin - 1);
    return {y[0], y[1], y[2]};
  }
  const auto at = [&](Index k) { return Sample(cube.beam(weights, row, plan.bin_at(k))); };
  return {at(bin - 1), at(bin), at(bin + 1)};
}

// The same about a peak's bin, less the echo at rest if it skips that.
Three outputs(const Plan& plan, const Cube& cube, const Peak& peak, Index row) {
  Three y = beams_about(plan, cube, peak.weights, row, peak.bin);
  if (!peak.skips_static || !plan.is_static(row)) return y;
  const Three still = beams_about(plan, cube, peak.weights, plan.rows / 2, peak.bin);
  const Sample share(plan.doppler.at_rest(plan.doppler_of(row)));
  for (size_t j = 0; j < 3; ++j) y[j] -= share * still[j];
  return y;
}

void look_about(const Plan& plan, const Cube& cube, Peak& peak) {
  for (Index i = 0; i < 3; ++i)
    peak.patch[i] = outputs(plan, cube, peak, plan.row_at(peak.row + i - 1));
}

// Moves it to the highest cell about it, and tells whether that is another.
bool steps_up(const Plan& plan, const Cube& cube, Peak& peak) {
  double top = power_of(peak.patch[1][1]);
  Index best = 4;
  for (Index i = 0; i < 3; ++i) {
    const Index row = plan.row_beside(peak.row, i - 1);
    const bool is_known = row == plan.row_at(peak.row + i - 1);
    const Three y = is_known ? peak.patch[i] : outputs(plan, cube, peak, row);
    for (Index j = 0; j < 3; ++j) {
      best = power_of(y[j]) > top ? 3 * i + j : best;
      top = std::max(top, power_of(y[j]));
    }
  }
  const Index row = plan.row_beside(peak.row, best / 3 - 1);
  const Index bin = plan.bin_at(peak.bin + best % 3 - 1);
  if (best == 4 || (row == peak.row && bin == peak.bin)) return false;
  peak.row = row, peak.bin = bin;
  return true;
}

double matched_power(const Plan& plan, const Cube& cube, const Peak& peak) {
  if (peak.bin == 0 || peak.bin + 1 == plan.bins) return 0;
  const auto down = peak.axis(plan).matched(plan.doppler_of(peak.row), peak.doppler.bins);
  const auto along = plan.range.matched(peak.bin, peak.range.bins);
  Complex total = 0;
  for (Index i = 0; i < 3; ++i) {
    for (Index j = 0; j < 3; ++j) {
      // The filter counts on the noise that neighbours have in common.
      if (cube.made_of(plan.row_at(peak.row + i - 1), peak.bin + j - 1) != Made::nothing) return 0;
      total += std::conj(down[i] * along[j]) * Complex(peak.patch[i][j]);
    }
  }
  return std::norm(total);
}

}  // namespace

bool climb(const Plan& plan, const Cube& cube, std::span<const double> level, double near,
           Peak& peak) {
  peak.skips_static = false;
  if (!plan.doppler.notch && std::abs(plan.doppler_of(peak.row)) == plan.doppler.lobe) {
    const double own = power_of(outputs(plan, cube, peak, peak.row)[1]);
    peak.skips_static = std::ranges::any_of(outputs(plan, cube, peak, plan.rows / 2),
                                            [&](Sample y) { return power_of(y) > own; });
  }
  look_about(plan, cube, peak);
  peak.seen = power_of(peak.patch[1][1]);
  if (steps_up(plan, cube, peak)) {
    if (peak.skips_static && plan.is_static(peak.row)) return false;
    look_about(plan, cube, peak);
    if (steps_up(plan, cube, peak)) return false;
  }
  if (cube.made_of(peak.row, peak.bin) == Made::noise) return false;
  peak.amplitude = peak.patch[1][1];
  peak.noise *= level[peak.bin];

  std::array<double, 3> down, along;
  for (Index i = 0; i < 3; ++i) {
    down[i] = std::sqrt(power_of(peak.patch[i][1]));
    along[i] = std::sqrt(power_of(peak.patch[1][i]));
  }
  const auto position = [&](const Axis& axis, Index centre, const std::array<double, 3>& heights) {
    const double bins = axis.locate(centre, heights);
    return Position{bins, axis.deviation(centre, bins, peak.sinr())};
  };
  peak.range = position(plan.range, peak.bin, along);
  peak.doppler = position(peak.axis(plan), plan.doppler_of(peak.row), down);
  peak.strength = std::max(peak.power(), matched_power(plan, cube, peak));
  peak.doppler.bins = near + plan.doppler.wrapped(peak.doppler.bins - near);
  return true;
}

}  // namespace hlvm::frame
