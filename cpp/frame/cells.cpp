#include "frame/cells.hpp"

namespace hlvm::frame {

Scan::Scan(const Plan& plan, const Cube& cube, const Interference& noise, Scanner& scanner,
           double threshold)
    : index(noise.energy.size(), -1) {
  // A cell's energy is its best beam and N - 1 dimensions of noise, which are seldom a standard
  // deviation short. With many channels most noise passes that, which is too much for two angles.
  const Index N = plan.N;
  const double spread = std::sqrt(double(N));
  double least = double(N) + plan.tuned.faint_share * threshold - 1 - spread;
  if (plan.manifold.chart.dimensions == 2) least = std::max(least, double(N) + spread);
  std::vector<float> least_energy;
  for (const double level : noise.level) least_energy.push_back(float(least * level));

  cells.reserve(index.size() / 8);
  std::vector<Index> bins(cube.bins);
  Vector z(N);
  for (Index row = 0; row < plan.rows; ++row) {
    const float* energies = &noise.energy[row * cube.bins];
    Index count = 0;
    for (Index bin = 0, end = cube.bins; bin < end; ++bin) {
      bins[count] = bin;
      count += energies[bin] > least_energy[bin];
    }
    if (count == 0) continue;
    scanner.aim(double(plan.doppler_of(row)));
    for (const Index bin : std::span(bins).first(count)) {
      cube.get(row, bin, z);
      const Beam beam = scanner.best_of(z);
      index[row * cube.bins + bin] = int(cells.size());
      cells.push_back({beam, int(row), int(bin), beam.power / noise.level[bin]});
    }
  }

  // A neighbour's power in a cell's own beam, by the parabola at the top of a main lobe.
  const auto power = [&](const Cell& cell, const Cell& own) {
    const double share = 1 - 3 * plan.squared_beamwidths(cell.cosines, own.cosines);
    return cell.power * std::max(share, plan.tuned.neighbour_share);
  };
  const auto residual = [&](const Cell& cell, const Cell&) {
    return noise.energy[cell.row * cube.bins + cell.bin] - (1 + scan_error) * cell.power;
  };
  // Without a branch for each neighbour, which would be a toss of a coin.
  const auto is_peak = [&](Index n, const auto& height) {
    const Cell& cell = cells[n];
    double highest = 0;
    for (const Index down : {-1, 0, 1}) {
      const Index beside = plan.row_beside(cell.row, down);
      // A strong echo at rest must not hide a slow one just beyond its main lobe.
      if (!plan.doppler.notch && plan.is_static(beside) && !plan.is_static(cell.row)) continue;
      const int* row = &index[beside * cube.bins];
      for (const Index along : {-1, 0, 1}) {
        const int other = row[plan.bin_at(cell.bin + along)];
        highest = std::max(highest, height(cells[other < 0 ? n : other], cell));
      }
    }
    return !(highest > height(cell, cell));
  };
  const double least_residual = threshold + double(N) + 2 * spread;
  for (Index n = 0; n < std::ssize(cells); ++n) {
    const Cell& cell = cells[n];
    if ((cell.sinr > plan.tuned.faint_share * threshold && is_peak(n, power)) ||
        (residual(cell, cell) > least_residual * noise.level[cell.bin] && is_peak(n, residual))) {
      seeds.push_back(n);
    }
  }
}

}  // namespace hlvm::frame
