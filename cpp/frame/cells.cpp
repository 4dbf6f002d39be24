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
  Vector z(N), solved(N);
  for (Index row = 0; row < plan.rows; ++row) {
    const float* energies = &noise.energy[row * cube.bins];
    Index count = 0;
    for (Index bin = 0, end = cube.bins; bin < end; ++bin) {
      bins[count] = bin;
      count += energies[bin] > least_energy[bin];
    }
    if (count == 0) continue;
    scanner.begin(double(plan.doppler_of(row)));
    for (Index n = 0; n < count; ++n) {
      cube.get(row, bins[n], z);
      noise.solve(z, solved);
      scanner.add(solved);
    }
    const std::vector<Beam>& beams = scanner.finish();
    for (Index n = 0; n < count; ++n) {
      index[row * cube.bins + bins[n]] = int(cells.size());
      cells.push_back({beams[n], row, bins[n], beams[n].power / noise.level[bins[n]]});
    }
  }

  // A neighbour's power in a cell's own beam, by the parabola at the top of a main lobe.
  const auto power = [&](const Cell& cell, const Cell& own) {
    if (cell.power <= own.power) return cell.power;
    const double apart = plan.beamwidths_apart(cell.cosines, own.cosines);
    return cell.power * std::max(1 - 3 * apart * apart, plan.tuned.neighbour_share);
  };
  const auto residual = [&](const Cell& cell, const Cell&) {
    return noise.energy[cell.row * cube.bins + cell.bin] - (1 + scan_error) * cell.power;
  };
  const auto is_peak = [&](const Cell& cell, const auto& height) {
    for (const Index down : {-1, 0, 1}) {
      const Index beside = plan.row_beside(cell.row, down);
      // A strong echo at rest must not hide a slow one just beyond its main lobe.
      if (!plan.doppler.notch && plan.is_static(beside) && !plan.is_static(cell.row)) continue;
      const int* row = &index[beside * cube.bins];
      for (const Index along : {-1, 0, 1}) {
        const int other = row[plan.bin_at(cell.bin + along)];
        if (other >= 0 && height(cells[other], cell) > height(cell, cell)) return false;
      }
    }
    return true;
  };
  const double least_residual = threshold + double(N) + 2 * spread;
  for (Index n = 0; n < std::ssize(cells); ++n) {
    const Cell& cell = cells[n];
    if ((cell.sinr > plan.tuned.faint_share * threshold && is_peak(cell, power)) ||
        (residual(cell, cell) > least_residual * noise.level[cell.bin] &&
         is_peak(cell, residual))) {
      seeds.push_back(n);
    }
  }
}

}  // namespace hlvm::frame
