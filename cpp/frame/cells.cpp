#include "frame/cells.hpp"

namespace hlvm::frame {
namespace {

// Of two directions that a sparse array cannot tell apart, the one in the sector is taken.
constexpr float outside_favour = 0.9f;

// v' R^-1 v over the scan. The turns make it depend on the Doppler, as c_0 + 2 Re sum_m c_m w^m,
// where w is their phase step and c_m gathers the pairs of channels that lie m turns apart.
class BeamGains {
 public:
  BeamGains(const Plan& plan, const Interference& noise)
      : plan_(plan), terms_(Matrix::Zero(plan.transmitters, plan.scan_size())) {
    Vector v(plan.N);
    for (Index g = 0; g < plan.scan_size(); ++g) {
      const ComplexLanes* run = &plan.scan_steering[g / lanes * plan.N];
      for (Index i = 0; i < plan.N; ++i) v(i) = {run[i].re(g % lanes), run[i].im(g % lanes)};
      for (const auto [first, size] : noise.blocks) {
        for (Index j = first; j < first + size; ++j) {
          for (Index i = first; i < first + size; ++i) {
            const Index lag = plan.turns[j] - plan.turns[i];
            if (lag >= 0) terms_(lag, g) += std::conj(v(i)) * noise.precision(i, j) * v(j);
          }
        }
      }
    }
    lags_ = noise.blocks.size() == 1 ? plan.transmitters : 1;
  }

  void invert(Index row, std::vector<float>& inverse) const {
    const Complex step = plan_.turn_step(double(plan_.doppler_of(row)));
    for (Index g = 0; g < terms_.cols(); ++g) {
      Complex sum = 0;
      for (Index lag = lags_ - 1; lag > 0; --lag) sum = (sum + terms_(lag, g)) * step;
      inverse[g] = float(1 / (terms_(0, g).real() + 2 * sum.real()));
    }
  }

 private:
  const Plan& plan_;
  Matrix terms_;
  Index lags_;
};

// v' u over the scan, for each run of N in u. The steering vectors of a large array fill the
// cache, so each is used for all of the runs at once.
void form_beams(const Plan& plan, const std::vector<Sample>& u, std::vector<ComplexLanes>& beams) {
  const Index N = plan.N, count = std::ssize(u) / N, tiles = std::ssize(plan.scan_steering) / N;
  if (std::ssize(beams) < count * tiles) beams.resize(count * tiles);
  for (Index t = 0; t < tiles; ++t) {
    const ComplexLanes* v = &plan.scan_steering[t * N];
    for (Index n = 0; n < count; ++n) {
      ComplexLanes by_real, by_imag;
      for (Index i = 0; i < N; ++i) {
        const Sample entry = u[n * N + i];
        by_real.re += v[i].re * entry.real(), by_real.im += v[i].im * entry.real();
        by_imag.re += v[i].re * entry.imag(), by_imag.im += v[i].im * entry.imag();
      }
      beams[n * tiles + t] = {by_real.re + by_imag.im, by_imag.re - by_real.im};
    }
  }
}

// A parabola through the strongest beam and its neighbours, along each axis of the scan.
void find_top(const Plan& plan, const ComplexLanes* beams, const std::vector<float>& inverse_gain,
              const std::vector<float>& favour, double level, Cell& cell) {
  Index top = 0;
  float best = -1;
  for (Index g = 0; g < plan.scan_size(); g += lanes, ++beams) {
    const Lanes powers = (beams->re.square() + beams->im.square()) *
                         Eigen::Map<const Lanes>(&inverse_gain[g]) *
                         Eigen::Map<const Lanes>(&favour[g]);
    if (const float most = powers.maxCoeff(); most > best) {
      best = most;
      for (top = g; top + 1 < g + lanes && powers(top - g) < most;) ++top;
    }
  }
  beams -= round_up(plan.scan_size(), lanes) / lanes;
  const auto beam = [&](Index g) {
    return Complex(beams[g / lanes].re(g % lanes), beams[g / lanes].im(g % lanes));
  };
  const auto amplitude = [&](Index g) { return beam(g) * double(inverse_gain[g]); };
  const auto power = [&](Index g) { return std::norm(beam(g)) * double(inverse_gain[g]); };

  cell.power = power(top);
  cell.amplitude = amplitude(top);
  const Index across = std::ssize(plan.scan[0]);
  for (const int axis : {0, 1}) {
    const std::vector<double>& values = plan.scan[axis];
    const Index at = axis ? top / across : top % across, stride = axis ? across : 1;
    cell.cosines[axis] = values[at];
    cell.deviation[axis] = values.back() - values[0];
    if (at == 0 || at + 1 == std::ssize(values)) continue;
    const Index low = top - stride, high = top + stride;
    const double slope = (power(high) - power(low)) / 2, step = values[1] - values[0];
    const double bend = 2 * power(top) - power(high) - power(low);
    if (!(bend > 0)) continue;
    const double shift = std::clamp(slope / bend, -1.0, 1.0);
    cell.cosines[axis] += shift * step;
    cell.deviation[axis] = step * std::sqrt(level / bend);
    cell.power += shift * (slope - bend * shift / 2);
    const Complex a = amplitude(low), b = amplitude(top), c = amplitude(high);
    cell.amplitude += shift / 2 * (c - a + shift * (a + c - 2.0 * b));
  }
  const double path = plan.centre[0] * cell.cosines[0] + plan.centre[1] * cell.cosines[1];
  cell.amplitude *= std::polar(1.0f, float(-2 * std::numbers::pi * path));
  cell.sinr = cell.power / level;
}

std::vector<float> favours(const Plan& plan) {
  std::vector<float> favour(round_up(plan.scan_size(), lanes));
  const manifold::Box& sector = plan.manifold.chart.sector;
  for (Index g = 0, across = std::ssize(plan.scan[0]); g < plan.scan_size(); ++g) {
    const double sine = direction_of({plan.scan[0][g % across], plan.scan[1][g / across]})[0];
    favour[g] = sector.low[0] <= sine && sine <= sector.high[0] ? 1 : outside_favour;
  }
  return favour;
}

}  // namespace

Scan::Scan(const Plan& plan, const Cube& cube, const Interference& noise, double threshold)
    : index(noise.energy.size(), -1) {
  const Index N = plan.N, tiles = round_up(plan.scan_size(), lanes) / lanes;
  // The energy bounds every beam. With many channels nearly all noise passes that bound, so a
  // cell must also lie a standard deviation above the noise's mean.
  const double spread = std::sqrt(double(N)), least = std::max(faint_share * threshold, double(N) + spread);
  std::vector<float> least_energy;
  for (const double level : noise.level) least_energy.push_back(float(least * level));
  cells.reserve(index.size() / 16);
  const BeamGains gains(plan, noise);
  const std::vector<float> favour = favours(plan);
  std::vector<float> inverse_gain(favour.size());
  std::vector<Sample> u;
  std::vector<ComplexLanes> beams;
  Vector z(N), solved(N), phases(N);
  for (Index row = 0; row < plan.rows; ++row) {
    const Index first = std::ssize(cells);
    const float* energy = &noise.energy[row * cube.bins];
    for (Index bin = 0, bins = cube.bins; bin < bins; ++bin) {
      if (energy[bin] > least_energy[bin]) [[unlikely]] {
        index[row * bins + bin] = int(cells.size());
        cells.push_back({row, bin, 0, 0, {}, {}, 0.0});
      }
    }
    const Index count = std::ssize(cells) - first;
    if (count == 0) continue;

    plan.respond(double(plan.doppler_of(row)), phases);
    for (Index i = 0; i < N; ++i)
      phases(i) = std::conj(phases(i)) * plan.gains[i] / std::norm(plan.gains[i]);
    u.resize(count * N);
    for (Index n = 0; n < count; ++n) {
      cube.get(row, cells[first + n].bin, z);
      noise.solve(z, solved);
      for (Index i = 0; i < N; ++i) u[n * N + i] = Sample(phases(i) * solved(i));
    }
    form_beams(plan, u, beams);
    gains.invert(row, inverse_gain);
    for (Index n = 0; n < count; ++n) {
      Cell& cell = cells[first + n];
      find_top(plan, &beams[n * tiles], inverse_gain, favour, noise.level[cell.bin], cell);
    }
  }

  // A neighbour's power in a cell's own beam, by the parabola at the top of a main lobe.
  const auto power = [&](const Cell& cell, const Cell& own) {
    if (cell.power <= own.power) return cell.power;
    const double apart = plan.beamwidths_apart(cell.cosines, own.cosines);
    return cell.power * std::max(1 - 3 * apart * apart, neighbour_share);
  };
  const auto residual = [&](const Cell& cell, const Cell&) {
    return noise.energy[cell.row * cube.bins + cell.bin] - (1 + scan_error) * cell.power;
  };
  const auto is_peak = [&](const Cell& cell, const auto& height) {
    for (const Index down : {-1, 0, 1}) {
      const int* row = &index[plan.row_beside(cell.row, down) * cube.bins];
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
    if ((cell.sinr > faint_share * threshold && is_peak(cell, power)) ||
        (residual(cell, cell) > least_residual * noise.level[cell.bin] &&
         is_peak(cell, residual))) {
      seeds.push_back(n);
    }
  }
}

}  // namespace hlvm::frame
