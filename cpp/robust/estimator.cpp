#include "robust/estimator.hpp"

#include <cmath>
#include <numbers>

namespace hlvm::robust {
namespace {

// An echo is outside the sector when that fits better by this log-likelihood: 2.8 standard errors.
constexpr double outside_margin = 4.0;
// A residual this many standard deviations above its mean, in logarithm, is not just interference.
constexpr double residual_sigmas = 2.5;

}  // namespace

Estimator::View::View(const Grid& inside_grid, const Grid& outside_grid)
    : whitener(inside_grid.steering.rows()), inside(inside_grid), outside(outside_grid) {}

void Estimator::View::set(const Matrix& R) {
  if (!whitener.compute(R)) throw Collapsed{};
  inside.aim(whitener);
  outside.aim(whitener);
}

Estimator::Estimator(const Geometry& geometry, Model model, const Grid& inside, const Grid& outside)
    : geometry_(geometry),
      model_(model),
      N(std::ssize(geometry.positions)),
      plain_(inside, outside),
      loaded_(inside, outside),
      rate_(N),
      raw_(N),
      u_(N),
      v_(N),
      d_(N) {
  // dv/dsine, less a multiple of v that the amplitude absorbs.
  const Eigen::Map<const Eigen::ArrayXd> x(geometry.positions.data(), N);
  rate_ = (x - x.mean()) * Complex(0, 2 * std::numbers::pi);
}

void Estimator::set_background(const Matrix& R, double dof) {
  R_ = R;
  dof_ = dof;
  plain_.set(R);
  path_length_ = plain_.inside.path_length();
}

double Estimator::gain(const Vector& v) {
  plain_.whitener.apply(v, v_);
  return v_.squaredNorm();
}

double Estimator::evidence(const Vector& z) {
  plain_.whitener.apply(z, u_);
  const double q = u_.squaredNorm(), slack = 1 / (1 + q);
  const auto of_power = [&](double x) {
    return bin_evidence(model_, {x * slack, slack, dof_}, path_length_, N)[0];
  };
  const Beams::Peak peak = plain_.inside.peak(u_);
  if (model_ == Model::gaussian) return of_power(peak.power);
  // Where direction is all the evidence, the grid's own error would cap it for the strongest echo.
  const Fit fit = refine(plain_, peak.sine, geometry_.inside.front(), geometry_.inside.back());
  return std::max(of_power(peak.power), of_power(q - fit.residual) - off_grid_handicap);
}

double Estimator::scale(double residual) const {
  // The fit spends 1.5 of N degrees of freedom, and a half more makes the logarithm unbiased.
  return model_ == Model::gaussian
             ? 1.0
             : std::max(residual, 1e-30) * dof_ / std::max(double(N) - 2, 0.5);
}

Echo Estimator::estimate(Index bin, const Vector& z) {
  Location location = locate(plain_, z);
  double gain = location.fit.gain;

  // Interference alone leaves a residual of Gamma(N - 1) / Gamma(m + 1). More than that is taken
  // for steering error, which is white across the channels, and is added to the diagonal.
  const double spread = std::sqrt(1 / double(N - 1) + 1 / (dof_ + 1));
  const double ceiling = double(N - 1) / (dof_ + 1) * std::exp(residual_sigmas * spread);
  const double residual = location.least_residual;
  const bool misfit = model_ == Model::gaussian && residual > ceiling;
  if (misfit) {
    R_loaded_ = R_;
    R_loaded_.diagonal().array() += dof_ * (residual - ceiling) / plain_.whitener.inverse_trace();
    loaded_.set(R_loaded_);
    location = locate(loaded_, z);
  }
  const Fit& fit = location.fit;
  const double own = scale(fit.residual);
  double weight = std::min(1.0, own * ceiling / fit.residual);
  if (misfit) {
    plain_.whitener.apply(z, u_);
    gain = fit_at(plain_, fit.sine).gain;
    weight = std::min(1.0, ceiling / (u_ - fit.amplitude * v_).squaredNorm());
  }
  return {.bin = bin,
          .evidence = evidence(z),
          .outside = location.outside,
          .sine = fit.sine,
          .sine_std = std::sqrt((own + fit.residual) / (std::max(dof_ - 1, 0.25) * fit.curvature)),
          .sinr = std::norm(fit.amplitude) * gain * std::max(dof_ - 0.5, 0.25) / own,
          .amplitude = fit.amplitude,
          .residual = fit.residual,
          .weight = weight * weight};
}

Estimator::Location Estimator::locate(const View& view, const Vector& z) {
  view.whitener.apply(z, u_);
  const double low = geometry_.inside.front(), high = geometry_.inside.back();
  const Beams::Peak peak = view.inside.peak(u_);
  const Fit within = refine(view, peak.sine, low, high);
  if (geometry_.outside.empty()) return {within, false, within.residual};

  // Refining gains a few percent, so a rival with half of the power is none.
  const Beams::Peak rival = view.outside.peak(u_);
  if (rival.power < 0.5 * peak.power) return {within, false, within.residual};
  // It may pass a sine of 1, since at half a wavelength that end of the view joins the other.
  const Fit beyond =
      rival.sine <= low ? refine(view, rival.sine, -2.0, low) : refine(view, rival.sine, high, 2.0);
  const double least = std::min(within.residual, beyond.residual), own = scale(least);
  const double lead = dof_ * std::log((own + within.residual) / (own + beyond.residual));
  const bool outside = lead > outside_margin;
  return {outside ? beyond : within, outside, least};
}

// The minimum of the residual within a grid step of `start`: secant steps inside a bracket.
Estimator::Fit Estimator::refine(const View& view, double start, double low, double high) {
  low = std::max(low, start - geometry_.step);
  high = std::min(high, start + geometry_.step);
  Fit fit = fit_at(view, start);
  double curvature = fit.curvature;
  bool low_tried = false, high_tried = false;
  for (int step = 0; step < 50; ++step) {
    (fit.slope > 0 ? low : high) = fit.sine;
    (fit.slope > 0 ? low_tried : high_tried) = true;
    double next = fit.sine + fit.slope / curvature;
    if (!(next < high)) next = high_tried ? (low + high) / 2 : high;
    if (!(next > low)) next = low_tried ? (low + high) / 2 : low;
    if (std::abs(next - fit.sine) < 1e-8 * geometry_.step) break;
    const Fit moved = fit_at(view, next);
    const double secant = (fit.slope - moved.slope) / (moved.sine - fit.sine);
    curvature = secant > 0 ? secant : moved.curvature;
    fit = moved;
  }
  return fit;
}

Estimator::Fit Estimator::fit_at(const View& view, double sine) {
  steer(geometry_.positions, sine, raw_);
  view.whitener.apply(raw_, v_);
  raw_.array() *= rate_.array();
  view.whitener.apply(raw_, d_);
  const double gain = v_.squaredNorm();
  const Complex a = v_.dot(u_) / gain;
  d_ -= v_ * (v_.dot(d_) / gain);
  return {.sine = sine,
          .amplitude = a,
          .gain = gain,
          .residual = (u_ - a * v_).squaredNorm(),
          .slope = 2 * (std::conj(a) * d_.dot(u_)).real(),
          .curvature = 2 * std::norm(a) * d_.squaredNorm()};
}

}  // namespace hlvm::robust
