#include "frame/detect.hpp"

#include <utility>

#include "frame/peaks.hpp"
#include "frame/points.hpp"

namespace hlvm::frame {
namespace {

std::vector<double> spectrum_of(const Plan& plan, const Interference& noise) {
  Eigen::ArrayXf weight(plan.bins);
  for (Index k = 0; k < plan.bins; ++k) {
    const double range = plan.true_range(double(k), 0);
    const bool inside = plan.range_limits[0] - 1 < range && range < plan.range_limits[1] + 1;
    weight(k) = inside ? float(1 / noise.level[k]) : 0;
  }
  const auto count = double(std::max<Index>((weight > 0).count(), 1) * plan.N);
  std::vector<double> spectrum(plan.rows);
  for (Index row = 0; row < plan.rows; ++row) {
    const Eigen::Map<const Eigen::ArrayXf> energy(&noise.energy[row * plan.bins], plan.bins);
    spectrum[row] = (energy * weight).sum() / count;
  }
  return spectrum;
}

}  // namespace

Findings detect(const Plan& plan, const Prepared& frame, bool disambiguates, const bool* allowed) {
  const Cube& cube = frame.cube;
  const std::vector<Sample>& removed = frame.removed;
  const Interference noise(plan, cube, frame.floor.power, plan.tuned.most_raise);
  Scanner scanner(plan, noise);
  PeakFinder finder(plan, cube, noise, scanner, disambiguates);
  const double threshold = finder.threshold();
  Scan scan(plan, cube, noise, scanner, threshold);

  const Cube still{removed.empty() ? nullptr : const_cast<Sample*>(removed.data()), 1, plan.N,
                   plan.bins};
  std::vector<Peak> echoes = judge_peaks(
      {plan, cube, noise, finder.witnesses(), still, frame.hits.scatter, threshold, allowed},
      finder.find(scan));

  std::vector<char> is_top(scan.cells.size());
  for (const Peak& echo : echoes) {
    const int n = scan.index[echo.row * cube.bins + echo.bin];
    if (n >= 0 && echo.is_point()) is_top[n] = true;
  }
  std::vector<Index> detected;
  detected.reserve(scan.cells.size());
  for (Index n = 0; n < std::ssize(scan.cells); ++n) {
    const Cell& cell = scan.cells[n];
    if (allowed ? allowed[cell.row * cube.bins + cell.bin] : cell.sinr > threshold || is_top[n]) {
      detected.push_back(n);
    }
  }
  Findings found{{},
                 {},
                 {},
                 find_extents(plan, echoes, scan, detected),
                 spectrum_of(plan, noise),
                 noise.coherence()};
  found.cells.reserve(detected.size());
  for (const Index n : detected) found.cells.push_back(scan.cells[n]);
  found.points.reserve(echoes.size()), found.rejected.reserve(echoes.size());
  for (Peak& echo : echoes) {
    (echo.is_point() ? found.points : found.rejected).push_back(std::move(echo));
  }
  found.rejected.insert(found.rejected.end(), frame.overlaps.begin(), frame.overlaps.end());
  return found;
}

}  // namespace hlvm::frame
