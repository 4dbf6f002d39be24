#include "frame/peaks.hpp"

#include <optional>
#include <stdexcept>
#include <utility>

namespace hlvm::frame {

using manifold::Waves;

PeakFinder::PeakFinder(const Plan& plan, const Cube& cube, const Interference& noise,
                       Scanner& scanner, bool disambiguates)
    : plan_(plan),
      tuned_(plan.tuned),
      cube_(cube),
      noise_(noise),
      scanner_(scanner),
      disambiguates_(disambiguates),
      law_{noise.dof, noise.dof},
      view_(plan.manifold),
      fitter_(plan.manifold, care()),
      witnesses_(plan, cube, noise),
      z_(plan.N),
      u_(z_),
      work_(z_),
      weights_(z_),
      inverse_gains_(plan.channel_gains.vector().cwiseInverse()),
      correction_(z_) {
  steering_.fill(z_);
  const Vector inverse = inverse_gains_.vector();
  calibrated_ = noise.R.cwiseProduct(inverse.lazyProduct(inverse.adjoint()));
  unloaded_ = calibrated_.diagonal().real();
  load(0);
  extent_ = plan.is_large() ? plan.white_extent : view_.extent();
  const double bins = std::min(plan.range_limits[1] - plan.range_limits[0], double(plan.bins));
  const double evidence = std::max(plan.evidence, 0.0) + std::log(std::max(bins, 2.0));
  double known = evidence;  // the threshold if the interference were known
  for (int round = 0; round < 4; ++round) {
    // A cell has one chance by itself, and more as the matched filter moves between the bins.
    const auto chances = [&](const Axis& axis) {
      return std::max(axis.pace * std::sqrt(known / std::numbers::pi), 1.0);
    };
    const double places = tuned_.chances_taken * (1 + chances(plan.doppler) * chances(plan.range));
    known += evidence + std::log(places) - laws::beam_evidence(known, extent_)[0];
  }
  threshold_ = noise.inflation * noise.dof * std::expm1(std::min(known / noise.dof, 100.0));
}

manifold::Care PeakFinder::care() {
  manifold::Care care{fit_tolerance, fit_steps, true, wave_promise, 0};
  // Whitening the view's grids for each cell would take longer than all the rest.
  care.scan = [this](const Split& white) -> std::optional<manifold::Direction> {
    view_.whitener().apply_adjoint(white, work_);
    scanner_.aim(doppler_);
    const Beam beam = scanner_.best_of_solved(work_);
    manifold::Direction top = direction_of(beam.cosines);
    const manifold::Chart& chart = plan_.manifold.chart;
    if (chart.dimensions == 1) top[1] = chart.sector.low[1];
    // A top beyond the sector, or at the scan's end, may be the twin of one within. The grids tell.
    const bool is_clear = chart.sector.holds(top) && std::isfinite(beam.spread[0]);
    return is_clear || plan_.is_large() ? std::optional(top) : std::nullopt;
  };
  return care;
}

void PeakFinder::load(double loading) {
  for (Index i = 0; i < plan_.N; ++i) calibrated_(i, i) = unloaded_(i) + loading;
  if (!view_.set(calibrated_)) throw std::domain_error("the frame's covariance has no inverse");
  doppler_ = 0;
}

void PeakFinder::look(double doppler) {
  correction_.fill(
      [&](Index i) { return inverse_gains_.load(i) * plan_.slot_phases(-doppler, i); });
  const double change = doppler - std::exchange(doppler_, doppler);
  // A large array's covariance has blocks, which the slots' phases leave as they are.
  if (plan_.is_large() || plan_.slot_count == 1) return;
  work_.fill([&](Index i) { return plan_.slot_phases(change, i); });
  view_.rotate(work_);
}

void PeakFinder::whiten(const Cell& seed, double doppler) {
  look(doppler);
  const double scale = 1 / std::sqrt(noise_.level[seed.bin]);
  work_.fill([&](Index i) { return z_.load(i) * correction_.load(i) * scale; });
  view_.whitener().apply(work_, u_);
}

void PeakFinder::match(const Split& v, Peak& peak) {
  noise_.solve(v, weights_);
  peak.noise = 1 / weights_.dot(v).real();
  weights_.fill([&](Index i) { return weights_.load(i) * peak.noise; });
  round_to_single(weights_, peak.weights);
}

// Most seeds are noise, or the skirts of echoes near rest. The scan's own beam shows that.
bool PeakFinder::deserves_fit(const Cell& seed) {
  const double level = noise_.level[seed.bin], N = double(plan_.N);
  const double energy = noise_.energy[seed.row * cube_.bins + seed.bin] / level;
  const bool is_faint = seed.sinr < threshold_ && energy < threshold_ + N;
  const bool is_slow = std::abs(plan_.doppler_of(seed.row)) == plan_.doppler.lobe;
  const bool is_one_wave = energy - seed.sinr < threshold_ + N;
  if (!is_faint && !(is_slow && is_one_wave)) return true;
  const auto doppler = double(plan_.doppler_of(seed.row));
  plan_.respond(doppler, work_);
  plan_.manifold.steer(direction_of(seed.cosines), u_);
  u_.fill([&](Index i) { return u_.load(i) * work_.load(i); });
  trial_.row = seed.row, trial_.bin = seed.bin;
  match(u_, trial_);
  return climb(plan_, cube_, noise_.level, doppler, trial_) &&
         (!is_faint || trial_.strength > (1 - 2 * scan_error) * threshold_ * trial_.noise);
}

double PeakFinder::beyond_noise(const Waves& waves) const {
  const double spare = std::max(plan_.manifold.spare(waves.count), 0.0);
  return std::max(waves.residual - spare - 2 * std::sqrt(spare), 0.0);
}

bool PeakFinder::is_crowded(const Waves& waves) const {
  return waves.residual > double(plan_.N) + tuned_.significance * std::sqrt(double(plan_.N));
}

void PeakFinder::read(const Cell& seed, Index fold) {
  cube_.get(seed.row, seed.bin, z_);
  if (fold != 0 && !plan_.unmixing.empty()) z_ = Split(plan_.unmix(fold).lazyProduct(z_.vector()));
}

PeakFinder::Fit PeakFinder::fit(const Cell& seed, bool resolves) {
  read(seed, 0);
  // A large array's covariance is too costly to factorise for each cell, so it goes without.
  if (!plan_.is_large())
    load(tuned_.least_error * std::norm(seed.amplitude) / noise_.level[seed.bin]);
  noise_.solve(z_, work_);
  std::array<double, 3> heights;
  for (Index i = 0; i < 3; ++i) {
    heights[i] = std::sqrt(std::norm(cube_.beam(work_, plan_.row_at(seed.row + i - 1), seed.bin)));
  }
  Fit fit;
  fit.doppler = plan_.doppler.locate(plan_.doppler_of(seed.row), heights);
  whiten(seed, fit.doppler);
  fit.energy = u_.energy();
  fit.waves = fit.one = fitter_.fit_one(view_, u_, law_);
  if (const auto N = double(plan_.N); resolves && is_crowded(fit.one)) {
    // Few channels give little evidence, so less is asked where no array's errors would do.
    const bool fits_badly = fit.one.residual - N > tuned_.copy_misfit * (fit.energy - N);
    const double level = fits_badly ? std::min(tuned_.wave_evidence, N) : tuned_.wave_evidence;
    fit.waves = fitter_.resolve(view_, u_, fit.one, law_, extent_, level, tuned_.wave_evidence);
  }
  if (disambiguates_) disambiguate(seed, fit);
  return fit;
}

// An echo too fast for the Doppler axis gets the wrong correction for the slots, which looks like
// errors of the antennas. So the right speed must fit better by more than their real errors could.
void PeakFinder::disambiguate(const Cell& seed, Fit& fit) {
  const auto rows = double(plan_.rows), N = double(plan_.N);
  const double misfit = fit.one.residual, power = fit.energy - misfit;
  const double excess = misfit - plan_.manifold.spare(1);
  if (excess < std::max(tuned_.fold_evidence, plan_.fold_misfit * power) / 2) return;

  // So many echoes are at rest that one which seems to be most likely is. What their removal leaves
  // of them seems to move, up to a bin beyond their main lobe.
  const double slowest = plan_.doppler.notch ? double(plan_.doppler.lobe + 1) : moving_bins;
  const bool seems_at_rest = std::abs(fit.doppler) < slowest;
  // Several waves have more freedom, so one is the better account even if it leaves a little more.
  double most = std::min(misfit, (seems_at_rest ? 1 : 2) * fit.waves.residual + N);
  const double slow = fit.doppler, level = noise_.level[seed.bin];
  const double energy = noise_.energy[seed.row * cube_.bins + seed.bin] / level;
  for (Index fold = 1; fold < plan_.slot_count; ++fold) {
    // This one only inverts every other transmitter, as wiring may.
    if (seems_at_rest && 2 * fold == plan_.slot_count &&
        !witnesses_.vouch_for_slots(seed.bin, tuned_.copy_misfit)) {
      continue;
    }
    const double faster =
        std::remainder(slow + double(fold) * rows, rows * double(plan_.slot_count));
    const Index signed_fold = std::lround((faster - slow) / rows);
    read(seed, signed_fold);
    scanner_.aim(faster);
    if (scanner_.best_of(z_).power / level < seed.sinr - scan_error * energy) continue;

    whiten(seed, faster);
    const Waves there = fitter_.fit_one(view_, u_, law_);
    const double errors = std::max(beyond_noise(there), array_error_ * power);
    if (there.residual < most &&
        misfit - there.residual > tuned_.fold_evidence * (1 + tuned_.fold_error * errors)) {
      fit = {faster, u_.energy(), there, there, signed_fold};
      most = there.residual;
    }
  }
  read(seed, fit.fold);
  if (fit.doppler != doppler_) whiten(seed, fit.doppler);
}

double PeakFinder::unfitted(const Fit& fit, const Waves& waves) const {
  return beyond_noise(waves) / std::max(fit.energy - double(plan_.N) + 1, 1.0);
}

Vector PeakFinder::plane_wave(const Cell& seed, const Fit& fit) {
  const manifold::Wave& wave = fit.one.wave[0];
  plan_.manifold.steer(wave.direction, work_);
  // A fit that hurries moves the direction once more, so its amplitude is taken anew.
  view_.whitener().apply(work_, steering_[0]);
  const Complex amplitude = steering_[0].dot(u_) / steering_[0].energy();
  const Complex factor = amplitude * std::sqrt(noise_.level[seed.bin]);
  plan_.respond(doppler_, weights_);
  work_.fill([&](Index i) { return work_.load(i) * weights_.load(i) * factor; });
  return work_.vector();
}

bool PeakFinder::is_separable(const Cell& seed) {
  const Index T = std::ssize(plan_.sender_starts) - 1, R = plan_.N / T;
  for (Index t = 0; t <= T; ++t) {
    if (plan_.sender_starts[t] != t * R) return false;
  }
  if (T == 1 || R == 1) return false;  // any cell would be
  Vector rest = z_.vector();
  Eigen::Map<Matrix> cell(rest.data(), R, T);
  Vector receivers = cell.col(0), transmitters;
  for (int round = 0; round < 3; ++round) {
    transmitters = cell.adjoint().lazyProduct(receivers).normalized();
    receivers = cell.lazyProduct(transmitters);
  }
  cell -= receivers.lazyProduct(transmitters.adjoint());
  noise_.solve(rest, work_);
  const auto spare = double((T - 1) * (R - 1));
  return rest.dot(work_.vector()).real() / noise_.level[seed.bin] <
         spare + tuned_.significance * std::sqrt(spare);
}

void PeakFinder::call_witnesses(const Scan& scan) {
  std::vector<const Cell*> strong;
  for (const Index n : scan.seeds) {
    const Cell& cell = scan.cells[n];
    const double beat = std::abs(plan_.range.wrapped(double(cell.bin)));
    if (cell.sinr > 4 * threshold_ && beat > plan_.leakage_bins[1] + 1) strong.push_back(&cell);
  }
  std::ranges::stable_sort(strong, std::greater{}, &Cell::sinr);
  for (const Cell* cell : strong) {
    if (witnesses_.is_full()) break;
    if (witnesses_.has_one_at(cell->bin)) continue;
    const Fit found = fit(*cell, false);
    const double error = beyond_noise(found.one) / (found.energy - found.one.residual);
    witnesses_.add(
        {cell->row, cell->bin, z_.vector(), plane_wave(*cell, found), error, found.fold != 0});
  }
  array_error_ = witnesses_.array_error();
}

std::vector<Peak> PeakFinder::find(const Scan& scan) {
  call_witnesses(scan);
  std::vector<Peak> peaks;
  peaks.reserve(2 * scan.seeds.size());
  for (const Index seed : scan.seeds) {
    if (deserves_fit(scan.cells[seed])) add_peaks(scan.cells[seed], peaks);
  }
  return peaks;
}

void PeakFinder::add_peaks(const Cell& seed, std::vector<Peak>& peaks) {
  const Fit found = fit(seed, true);
  const size_t first = peaks.size();
  const bool has_direction = 1 - unfitted(found, found.waves) > direction_share;
  if (has_direction) add_waves(seed, found, found.waves, peaks);
  if (!has_direction || (peaks.size() == first && is_crowded(found.one) && is_energy_peak(seed))) {
    return add_without_direction(seed, found, peaks);
  }
  if (found.waves.count == 1) return;

  // The antennas' errors give every echo the same weaker waves. With no witness, they are still the
  // simpler account of a cell that they fit whole, and that one more wave does not.
  const bool may_be_errors = (found.waves.count > 2 || is_crowded(found.waves)) &&
                             found.one.residual < 2 * tuned_.copy_misfit * found.energy &&
                             is_separable(seed);
  const Vector wave = plane_wave(seed, found);
  const double whole = wave.squaredNorm() / plan_.channel_gains.energy();
  Index real = 0, spurious = 0;
  for (Peak& peak : std::span(peaks).subspan(first)) {
    Peak in_cell = peak;
    in_cell.amplitude = cube_.beam(peak.weights, in_cell.row = seed.row, in_cell.bin = seed.bin);
    const bool is_spurious =
        4 * peak.seen < whole && witnesses_.of_array_error(in_cell, wave) >
                                     (may_be_errors ? -1 : 1) * tuned_.shared_evidence;
    if (is_spurious) peak.cause = Cause::array_error;
    ++(is_spurious ? spurious : real);
  }
  if (real == 1 && spurious + 1 == found.waves.count) {
    peaks.erase(std::ranges::find_if(peaks.begin() + first, peaks.end(), &Peak::is_point));
    add_waves(seed, found, found.one, peaks);
  }
}

Peak PeakFinder::peak_of(const Cell& seed, const Fit& fit, const Waves& waves, int own) {
  const manifold::Wave& wave = waves.wave[own];
  const double spare = std::max(plan_.manifold.spare(waves.count), 1.0);
  const double misfit = std::max(waves.residual / spare, 1.0);
  Peak peak;
  peak.row = seed.row, peak.bin = seed.bin;
  peak.direction = wave.direction, peak.outside = wave.outside;
  peak.cosines = cosines_of(wave.direction);
  // What the fit leaves beyond the noise is error of the array, which moves the angle too.
  for (const int axis : {0, 1}) peak.deviation[axis] = std::sqrt(wave.spread[axis] * misfit);
  peak.share = (fit.energy - fit.one.residual) / std::max(fit.energy - double(plan_.N) + 1, 1.0);
  const double odds = aim(waves, own) / std::max(waves.residual, 1e-15 * fit.energy);
  if (fit.fold != 0 && !plan_.unmixing.empty()) {
    weights_ = Split(plan_.unmix(fit.fold).adjoint().lazyProduct(weights_.vector()));
  }
  peak.noise = noise_.power_under(weights_);
  round_to_single(weights_, peak.weights);
  peak.evidence = laws::direction_evidence(odds, spare, law_.dof, extent_)[0];
  peak.misfit = is_crowded(waves) ? misfit : 1;
  peak.speed_in_doubt = fit.fold != 0 &&
                        std::max(unfitted(fit, waves), array_error_) > 2 * tuned_.least_error &&
                        !witnesses_.vouch_for_slots(seed.bin, tuned_.copy_misfit / 2);
  return peak;
}

bool PeakFinder::passes(const Fit& fit, Peak& peak) const {
  // Only the slots tell on which side of the axis's end it lies.
  return climb(plan_, cube_, noise_.level, disambiguates_ ? fit.doppler : 0, peak) &&
         peak.seen > tuned_.faint_share * threshold_ * peak.noise &&
         peak.strength > threshold_ * peak.noise;
}

void PeakFinder::add_waves(const Cell& seed, const Fit& fit, const Waves& waves,
                           std::vector<Peak>& peaks) {
  for (int j = 0; j < waves.count; ++j) {
    if (Peak peak = peak_of(seed, fit, waves, j); passes(fit, peak))
      peaks.push_back(std::move(peak));
  }
}

bool PeakFinder::is_energy_peak(const Cell& cell) const {
  const auto energy = [&](Index row, Index bin) { return noise_.energy[row * plan_.bins + bin]; };
  for (const Index down : {-1, 0, 1}) {
    for (const Index along : {-1, 0, 1}) {
      const double beside =
          energy(plan_.row_beside(cell.row, down), plan_.bin_at(cell.bin + along));
      if (beside > energy(cell.row, cell.bin)) return false;
    }
  }
  return true;
}

// Where no wave fits, the best one's lying outside the sector says nothing.
void PeakFinder::add_without_direction(const Cell& seed, const Fit& fit, std::vector<Peak>& peaks) {
  Waves best = fit.one;
  if (std::exchange(best.wave[0].outside, false)) {
    best.wave[0].direction = view_.inside().peak(u_, {}).direction;
    best = fitter_.refine(view_, u_, best);
  }
  Peak peak = peak_of(seed, fit, best, 0);
  const manifold::Box& sector = plan_.manifold.chart.sector;
  for (const int axis : {0, 1})
    peak.deviation[axis] = (sector.high[axis] - sector.low[axis]) / std::sqrt(12.0);
  peak.has_direction = false;
  if (Peak in_beam = peak; passes(fit, in_beam)) return peaks.push_back(std::move(in_beam));
  // Where the energy peaks there is an echo, even if no beam does. Its own channels then take the
  // place of a steering vector, but only a beam's share of it stands out from what is about it.
  if (!is_energy_peak(seed)) return;
  cube_.get(seed.row, seed.bin, z_);
  const double scale = std::sqrt(plan_.channel_gains.energy() / z_.energy());
  z_.fill([&](Index i) { return z_.load(i) * scale; });
  match(z_, peak);
  if (!passes(fit, peak)) return;
  peak.strength *= std::min(peak.share, 1.0);
  if (peak.strength > threshold_ * peak.noise) peaks.push_back(std::move(peak));
}

// Gram and Schmidt take the other waves out of this one's whitened steering vector.
double PeakFinder::aim(const Waves& waves, int own) {
  std::array<double, manifold::max_waves> inverse_energy;
  for (int j = 0; j < waves.count; ++j) {
    Split& b = steering_[j];
    plan_.manifold.steer(waves.wave[(own + 1 + j) % waves.count].direction, work_);
    view_.whitener().apply(work_, b);
    for (int i = 0; i < j; ++i) b.subtract(steering_[i].dot(b) * inverse_energy[i], steering_[i]);
    inverse_energy[j] = 1 / b.energy();
  }
  const Split& b = steering_[waves.count - 1];
  const double scale = inverse_energy[waves.count - 1];
  view_.whitener().apply_adjoint(b, weights_);
  weights_.fill([&](Index i) { return weights_.load(i) * conj(correction_.load(i)) * scale; });
  return std::norm(b.dot(u_)) * scale;
}

}  // namespace hlvm::frame
