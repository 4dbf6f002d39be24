#include "frame/peaks.hpp"

#include <stdexcept>

namespace hlvm::frame {

using manifold::Waves;

PeakFinder::PeakFinder(const Plan& plan, const Cube& cube, const Interference& noise,
                       Scanner& scanner, bool unfolds)
    : plan_(plan),
      cube_(cube),
      noise_(noise),
      scanner_(scanner),
      unfolds_(unfolds),
      law_{noise.dof, noise.dof},
      view_(plan.manifold),
      fitter_(plan.manifold, care()),
      z_(plan.N),
      response_(plan.N),
      u_(plan.N),
      work_(plan.N) {
  steering_.fill(trial_.weights = z_.setZero());
  look(0, 0);
  extent_ = plan.is_large() ? plan.white_extent : view_.extent();
  const double bins = std::min(plan.range_limits[1] - plan.range_limits[0], double(plan.bins));
  const double evidence = std::max(plan.evidence, 0.0) + std::log(std::max(bins, 2.0));
  double known = evidence;  // the threshold if the interference were known
  for (int round = 0; round < 4; ++round) {
    // A cell has one chance by itself, and more as the matched filter moves between the bins.
    const auto chances = [&](const Axis& axis) {
      return std::max(axis.pace * std::sqrt(known / std::numbers::pi), 1.0);
    };
    const double places = chances_taken * (1 + chances(plan.doppler) * chances(plan.range));
    known += evidence + std::log(places) - laws::beam_evidence(known, extent_)[0];
  }
  threshold_ = noise.inflation * noise.dof * std::expm1(std::min(known / noise.dof, 100.0));
}

manifold::Care PeakFinder::care() {
  manifold::Care care{fit_tolerance, fit_steps, true, wave_promise, wave_share};
  // Whitening the view's grids for each cell would take longer than all the rest.
  care.scan = [this](const Vector& white) -> std::optional<manifold::Beams::Peak> {
    view_.whitener().apply_adjoint(white, work_);
    work_.array() /= response_.array().conjugate();
    scanner_.begin(doppler_);
    scanner_.add(work_);
    const Beam& beam = scanner_.finish()[0];
    manifold::Direction top = direction_of(beam.cosines);
    const manifold::Chart& chart = plan_.manifold.chart;
    if (chart.dimensions == 1) top[1] = chart.sector.low[1];
    // A top beyond the sector, or at the scan's end, may be the twin of one within. The grids tell.
    const bool is_clear = chart.sector.holds(top) && std::isfinite(beam.spread[0]);
    if (!is_clear && !plan_.is_large()) return std::nullopt;
    // The scan's own power is against a covariance without the view's loading.
    Vector& b = steering_[0];
    plan_.manifold.steer(top, work_);
    view_.whitener().apply(work_, b);
    return manifold::Beams::Peak{top, std::norm(b.dot(white)) / b.squaredNorm()};
  };
  return care;
}

void PeakFinder::look(double doppler, double loading) {
  plan_.respond(doppler_ = doppler, response_);
  // A large array's covariance has blocks, which the turns' phases leave as they are. It is too
  // costly to factorise for each cell, so it goes without the loading.
  if (turned_.size() > 0 && plan_.is_large()) return;
  work_ = response_.cwiseInverse();
  turned_ = noise_.R.cwiseProduct(work_.lazyProduct(work_.adjoint()));
  turned_.diagonal().array() += loading;
  if (!view_.set(turned_)) throw std::domain_error("the frame's covariance has no inverse");
}

void PeakFinder::whiten(const Cell& seed, double doppler) {
  const double level = noise_.level[seed.bin];
  look(doppler, array_error * std::norm(seed.amplitude) / level);
  work_ = z_.cwiseQuotient(response_) / std::sqrt(level);
  view_.whitener().apply(work_, u_);
}

// A faint seed is first judged in the scan's own beam. It must be able to pass the threshold, and
// must not be just a bright spot in a patch of echo, such as multipath leaves, or in a ridge at
// one range, such as a spur leaves.
bool PeakFinder::deserves_fit(const Cell& seed) {
  if (seed.sinr > most_raise * threshold_) return true;
  const auto doppler = double(plan_.doppler_of(seed.row)), level = noise_.level[seed.bin];
  plan_.respond(doppler, response_);
  plan_.manifold.steer(direction_of(seed.cosines), u_);
  u_.array() *= response_.array();
  trial_.row = seed.row, trial_.bin = seed.bin;
  noise_.solve(u_, trial_.weights);
  const double gain = trial_.noise = trial_.weights.dot(u_).real();
  if (noise_.energy[seed.row * cube_.bins + seed.bin] < (threshold_ + double(plan_.N)) * level &&
      seed.sinr < threshold_ &&
      !(climb(doppler, trial_) &&
        trial_.strength > (1 - 2 * scan_error) * threshold_ * trial_.noise)) {
    return false;
  }
  const Index side = 2 * diffuse_bins + 1, bins = side * side / std::min(side, plan_.rows);
  const double most = std::max(seed.sinr / threshold_, diffuse_contrast) * gain * level;
  return !has_pedestal(plan_, cube_, trial_.weights, {seed.row, seed.bin, side, bins}, most) &&
         !(plan_.rows > 2 * side &&
           has_ridge(plan_, cube_, trial_.weights, seed.row, seed.bin, most));
}

void PeakFinder::add_peaks(const Cell& seed, std::vector<Peak>& peaks) {
  if (!deserves_fit(seed)) return;
  cube_.get(seed.row, seed.bin, z_);
  noise_.solve(z_, work_);
  std::array<double, 3> heights;
  for (Index i = 0; i < 3; ++i) {
    heights[i] = std::sqrt(std::norm(beam(cube_, work_, plan_.row_at(seed.row + i - 1), seed.bin)));
  }
  double doppler = plan_.doppler.locate(plan_.doppler_of(seed.row), heights);

  whiten(seed, doppler);
  const double energy = u_.squaredNorm(), N = double(plan_.N), crowded = N + 4 * std::sqrt(N);
  const Waves one = fitter_.fit_one(view_, u_, law_);
  // Few channels give little evidence, so less is asked where no array's errors would do.
  const bool fits_badly = one.residual - N > bad_fit_share * (energy - N);
  const double level = fits_badly ? std::min(wave_evidence, N) : wave_evidence;
  Waves waves = one;
  if (one.residual > crowded) {
    waves = fitter_.resolve(view_, u_, one, law_, extent_, level, wave_evidence);
  }
  // So many echoes are at rest that one which seems to be is taken to be. What their removal
  // leaves of them seems to move, up to a bin beyond their main lobe.
  const double slowest = plan_.doppler.notch ? double(plan_.doppler.lobe + 1) : moving_bins;
  const bool may_be_folded =
      one.residual - N > std::min(bad_fit_share, plan_.fold_misfit / 2) * (energy - N);
  if (unfolds_ && std::abs(doppler) >= slowest && may_be_folded && one.residual > crowded) {
    doppler = unfold(seed, doppler, one.residual, waves);
  }

  const double spare = std::max(plan_.manifold.spare(waves.count), 1.0);
  const double misfit = std::max(waves.residual / spare, 1.0);
  const bool is_crowded = waves.residual > crowded;
  const double odds = energy / std::max(waves.residual, 1e-15 * energy) - 1;
  const bool has_direction =
      !is_crowded ||
      laws::direction_evidence(odds, spare, law_.dof, extent_)[0] > direction_evidence;
  for (int j = 0; j < waves.count; ++j) {
    const manifold::Wave& wave = waves.wave[j];
    Peak peak;
    peak.row = seed.row, peak.bin = seed.bin;
    peak.direction = wave.direction, peak.outside = wave.outside;
    peak.cosines = cosines_of(wave.direction);
    // What the fit leaves beyond the noise is error of the array, which moves the angle too.
    for (const int axis : {0, 1}) peak.deviation[axis] = std::sqrt(wave.spread[axis] * misfit);
    peak.share = (energy - one.residual) / std::max(energy - N + 1, 1.0);
    peak.misfit = is_crowded ? misfit : 1;
    peak.has_direction = has_direction;
    aim(waves, j, peak);
    if (climb(doppler, peak) && peak.seen > faint_share * threshold_ * peak.noise &&
        peak.strength > threshold_ * peak.noise) {
      peaks.push_back(std::move(peak));
    }
  }
}

// An echo too fast for the Doppler axis gets the wrong correction for the turns, which splits its
// beam. One wave with the right correction then fits as well as two without.
double PeakFinder::unfold(const Cell& seed, double doppler, double one_wave, Waves& waves) {
  const auto rows = double(plan_.rows), period = rows * double(plan_.transmitters);
  double best = doppler;
  const auto N = double(plan_.N);
  const double mended = std::max(fold_share * (one_wave - N), fold_energy);
  double allowed = std::min(one_wave - mended, 2 * waves.residual + N);
  for (Index fold = 1; fold < plan_.transmitters; ++fold) {
    const double faster = std::remainder(doppler + double(fold) * rows, period);
    whiten(seed, faster);
    if (const Waves there = fitter_.fit_one(view_, u_, law_); there.residual < allowed) {
      best = faster, waves = there, allowed = there.residual;
    }
  }
  if (best != doppler_) whiten(seed, best);
  return best;
}

// Gram and Schmidt take the other waves out of this one's whitened steering vector.
void PeakFinder::aim(const Waves& waves, int own, Peak& peak) {
  for (int j = 0; j < waves.count; ++j) {
    Vector& b = steering_[j];
    plan_.manifold.steer(waves.wave[(own + 1 + j) % waves.count].direction, work_);
    view_.whitener().apply(work_, b);
    for (int i = 0; i < j; ++i)
      b -= steering_[i].dot(b) / steering_[i].squaredNorm() * steering_[i];
  }
  const Vector& b = steering_[waves.count - 1];
  view_.whitener().apply_adjoint(b, work_);
  peak.weights = work_.cwiseQuotient(response_.conjugate()) / b.squaredNorm();
  peak.noise = noise_.power_under(peak.weights);
}

double PeakFinder::matched_power(const Peak& peak) const {
  if (peak.bin == 0 || peak.bin + 1 == plan_.bins) return 0;
  const auto down = plan_.doppler.matched(plan_.doppler_of(peak.row), peak.doppler.bins);
  const auto along = plan_.range.matched(peak.bin, peak.range.bins);
  Complex total = 0;
  for (Index i = 0; i < 3; ++i) {
    for (Index j = 0; j < 3; ++j) {
      const Complex y = beam(cube_, peak.weights, plan_.row_at(peak.row + i - 1), peak.bin + j - 1);
      total += std::conj(down[i] * along[j]) * y;
    }
  }
  return std::norm(total);
}

// The top may be the cell itself or one beside it. Any farther, and this is another echo's skirt.
bool PeakFinder::climb(double doppler, Peak& peak) const {
  const auto power = [&](Index row, Index bin) {
    return std::norm(beam(cube_, peak.weights, row, plan_.bin_at(bin)));
  };
  double top = peak.seen = power(peak.row, peak.bin);
  for (int step = 0;; ++step) {
    const Index row = peak.row, bin = peak.bin;
    for (const Index down : {-1, 0, 1}) {
      for (const Index along : {-1, 0, 1}) {
        const Index beside = plan_.row_beside(row, down);
        if (const double there = power(beside, bin + along); there > top) {
          top = there, peak.row = beside, peak.bin = plan_.bin_at(bin + along);
        }
      }
    }
    if (peak.row == row && peak.bin == bin) break;
    if (step > 0) return false;
  }
  peak.amplitude = beam(cube_, peak.weights, peak.row, peak.bin);
  peak.noise *= noise_.level[peak.bin];

  std::array<double, 3> down, along;
  for (Index i = 0; i < 3; ++i) {
    down[i] = std::sqrt(power(plan_.row_at(peak.row + i - 1), peak.bin));
    along[i] = std::sqrt(power(peak.row, peak.bin + i - 1));
  }
  const auto position = [&](const Axis& axis, Index centre, const std::array<double, 3>& heights) {
    const double bins = axis.locate(centre, heights);
    return Position{bins, axis.deviation(centre, bins, peak.sinr())};
  };
  peak.range = position(plan_.range, peak.bin, along);
  peak.doppler = position(plan_.doppler, plan_.doppler_of(peak.row), down);
  peak.strength = std::max(peak.power(), matched_power(peak));
  // Only the turns tell on which side of the axis's end it lies.
  const double near = unfolds_ ? doppler : 0;
  peak.doppler.bins = near + plan_.doppler.wrapped(peak.doppler.bins - near);
  return true;
}

}  // namespace hlvm::frame
