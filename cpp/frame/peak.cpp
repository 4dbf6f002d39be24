#include "frame/peak.hpp"

namespace hlvm::frame {
namespace {

double matched_power(const Plan& plan, const Cube& cube, const Peak& peak) {
  if (peak.bin == 0 || peak.bin + 1 == plan.bins) return 0;
  const auto down = peak.axis(plan).matched(plan.doppler_of(peak.row), peak.doppler.bins);
  const auto along = plan.range.matched(peak.bin, peak.range.bins);
  Complex total = 0;
  for (Index i = 0; i < 3; ++i) {
    for (Index j = 0; j < 3; ++j) {
      const Index row = plan.row_at(peak.row + i - 1);
      // The filter counts on the noise that neighbours have in common.
      if (cube.made_of(row, peak.bin + j - 1) != Made::nothing) return 0;
      const Complex y = peak.output(plan, cube, row, peak.bin + j - 1);
      total += std::conj(down[i] * along[j]) * y;
    }
  }
  return std::norm(total);
}

}  // namespace

bool climb(const Plan& plan, const Cube& cube, std::span<const double> level, double near,
           Peak& peak) {
  const auto power = [&](Index row, Index bin) {
    return std::norm(peak.output(plan, cube, row, plan.bin_at(bin)));
  };
  peak.skips_static = false;
  double top = peak.seen = power(peak.row, peak.bin);
  if (!plan.doppler.notch && std::abs(plan.doppler_of(peak.row)) == plan.doppler.lobe) {
    peak.skips_static = std::ranges::any_of(std::array{-1, 0, 1}, [&](Index along) {
      return power(plan.rows / 2, peak.bin + along) > top;
    });
  }
  for (int step = 0;; ++step) {
    const Index row = peak.row, bin = peak.bin;
    for (const Index down : {-1, 0, 1}) {
      for (const Index along : {-1, 0, 1}) {
        const Index beside = plan.row_beside(row, down);
        if (const double there = power(beside, bin + along); there > top) {
          top = there, peak.row = beside, peak.bin = plan.bin_at(bin + along);
        }
      }
    }
    if (peak.row == row && peak.bin == bin) break;
    if (step > 0 || (peak.skips_static && plan.is_static(peak.row))) return false;
  }
  if (cube.made_of(peak.row, peak.bin) == Made::noise) return false;
  peak.amplitude = peak.output(plan, cube, peak.row, peak.bin);
  peak.noise *= level[peak.bin];

  std::array<double, 3> down, along;
  for (Index i = 0; i < 3; ++i) {
    down[i] = std::sqrt(power(plan.row_at(peak.row + i - 1), peak.bin));
    along[i] = std::sqrt(power(peak.row, peak.bin + i - 1));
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
