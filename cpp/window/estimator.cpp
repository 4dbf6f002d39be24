#include "window/estimator.hpp"

#include <cmath>

namespace hlvm::window {

using manifold::Noise;
using manifold::Wave;
using manifold::Waves;

Estimator::Estimator(const Job& job, const Spread& spread, const Extent& extent)
    : spread_(spread),
      extent_(extent),
      constants_(job.constants),
      N(job.manifold.N),
      plain_(job.manifold),
      loaded_(job.manifold),
      fitter_(job.manifold, {.tolerance = 1e-8,
                             .least_promise = constants_.wave_promise,
                             .clean_fit_ease = constants_.clean_fit_ease}),
      u_(N),
      v_(N),
      e_(N) {}

void Estimator::set_background(const Matrix& R, double dof) {
  R_ = R;
  dof_ = std::max(dof, least_dof);
  if (!plain_.set(R)) throw Collapsed{};
}

double Estimator::evidence_at(const Vector& z, const Direction& direction, double floor,
                              const Extent& extent) {
  plain_.whitener().apply(z, u_);
  plain_.manifold.steer(direction, e_);
  plain_.whitener().apply(e_, v_);
  const double x = std::norm(v_.dot(u_)) / v_.energy();
  return spread_.beam_evidence(x, u_.energy() - x, dof_, floor, extent)[0];
}

double Estimator::evidence_of_likeness(const Vector& z, const Vector& other) {
  plain_.whitener().apply(z, u_);
  plain_.whitener().apply(other, v_);
  const double x = std::norm(v_.dot(u_)) / v_.energy();
  return laws::direction_evidence(x / std::max(u_.energy() - x, 1e-15 * x), double(N - 1), dof_,
                                  {})[0];
}

double Estimator::evidence_of_energy(const Vector& z, double floor) {
  plain_.whitener().apply(z, u_);
  return spread_.energy_evidence(u_.energy(), double(N), dof_, floor) - constants_.energy_handicap;
}

// The most that interference is likely to leave in a residual, if log tau has this variance.
double Estimator::ceiling(double scale_variance) const {
  const double n = double(N - 1), deviation = std::sqrt(1 / n + 1 / (dof_ + 1) + scale_variance);
  return n / (dof_ + 1) * std::exp(std::min(constants_.residual_sigmas * deviation, 600.0));
}

// A large residual is the bin's own clutter, and no error of the array, as far as a neighbour is
// loud too. It is 0 unless both stand well above the usual scale.
double Estimator::patch_log_scale(const Reading& reading, double floor) const {
  const double y = reading.log_scale[0], deviation = std::sqrt(reading.variance[0]);
  if (std::min(y, floor) < plain_sigmas * deviation || spread_.is_surely_even()) return 0;
  return std::min(y, floor + deviation);
}

Echo Estimator::estimate(Index bin, const Vector& z, double floor, bool loud,
                         const Direction* near) {
  const double usual = ceiling(0), most = loud ? usual : ceiling(spread_.variance());
  const auto noise_given = [&](double residual, int waves) {
    const double spare = plain_.manifold.spare(waves);
    const double own = spread_.usual_log_scale(Reading::of(std::min(residual, most), spare, dof_));
    const double shared = patch_log_scale(Reading::of(residual, spare, dof_), floor);
    return Noise{std::exp(shared > 0 ? std::max(own, shared) : own), dof_};
  };

  plain_.whitener().apply(z, u_);
  const double q = u_.energy(), x = plain_.inside().peak(u_).power;
  const double rival = plain_.manifold.chart.outside.empty() ? 0 : plain_.outside().peak(u_).power;
  const double left = std::max(q - std::max(x, rival), 1e-15 * q);
  const Waves first = near ? fitter_.fit_near(plain_, u_, *near)
                           : fitter_.fit_one(plain_, u_, noise_given(left, 1));

  // A further wave is tested against the scale only as far as the window vouches for it.
  const double vouched =
      1 - spread_.belief(Reading::variance_of(plain_.manifold.spare(1), dof_)[0]);
  const double scale = vouched * std::min(noise_given(first.residual, 1).scale, 1.0);
  const double sure = first.residual > usual
                          ? spread_.energy_evidence(first.residual, double(N - 1), dof_, floor)
                          : 0;
  const Waves waves =
      fitter_.resolve(plain_, u_, first, {scale, dof_}, extent_, constants_.wave_level, sure);

  Echo echo{bin, 0, false, true, waves, noise_given(waves.residual, waves.count), waves.residual,
            1};
  const double excess = waves.residual - std::max(most, usual * echo.noise.scale);
  if (excess > 0) echo.fits = refit_with_errors(z, excess, echo);
  echo.outside = std::ranges::all_of(echo.waves, &Wave::outside);
  echo.trust =
      std::pow(std::min(1.0, echo.noise.scale * usual / std::max(echo.residual, 1e-300)), 2);

  echo.evidence = waves.count > 1 ? waves.evidence : no_evidence;
  if (waves.count > 1 && first.wave[0].outside && !echo.outside) return echo;
  // The laws allow for the grid, so the peak between its directions pays for its advantage.
  const Pack r = where_less(Pack::ramp(), 1.0, q - x, first.residual);
  const Pack directed = spread_.beam_evidence(Pack(q) - r, r, dof_, floor, extent_);
  echo.evidence = std::max({echo.evidence, directed[0], directed[1] - constants_.off_grid_handicap,
                            echo.fits ? evidence_of_energy(z, floor) : no_evidence});
  return echo;
}

// A residual too large for interference is taken for the array's errors, which are white across
// the channels, and is added to the diagonal. Returns whether an array may have such errors.
bool Estimator::refit_with_errors(const Vector& z, double excess, Echo& echo) {
  const double error_power = excess / plain_.whitener().inverse_trace();
  R_loaded_ = R_;
  R_loaded_.diagonal().array() += constants_.load_share * dof_ * error_power;
  if (!loaded_.set(R_loaded_)) throw Collapsed{};
  loaded_.whitener().apply(z, e_);
  Waves& waves = echo.waves;
  waves = waves.count == 1 ? fitter_.fit_one(loaded_, e_, echo.noise)
                           : fitter_.refine(loaded_, e_, waves);

  Split& error = u_;
  for (Wave& wave : waves) {
    plain_.manifold.steer(wave.direction, e_);
    plain_.whitener().apply(e_, v_);
    wave.gain = v_.energy();
    error.subtract(wave.amplitude, v_);
  }
  echo.residual = error.energy();
  return waves.count > 1 ||
         error_power < constants_.largest_error * std::norm(waves.wave[0].amplitude);
}

}  // namespace hlvm::window
