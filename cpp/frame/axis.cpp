#include "frame/axis.hpp"

#include <algorithm>

namespace hlvm::frame {
namespace {

constexpr double farthest = 0.75;  // noise may put the top bin this far from a point
constexpr double nudge = 1.0 / 64, finest = 0.005;
constexpr int steps = 3;
constexpr Index steps_in_a_bin = 64;  // of the kernel

}  // namespace

Complex Axis::kernel_at(double offset) const {
  const Index period = std::ssize(kernel) - 1;
  const double place = offset * steps_in_a_bin, whole = std::floor(place);
  auto below = Index(whole);
  if (below < 0) below += period;
  if (below < 0 || below >= period) below = (below % period + period) % period;
  return kernel[below] + (place - whole) * (kernel[below + 1] - kernel[below]);
}

Complex Axis::response(Index bin, double position) const {
  const Complex direct = kernel_at(position - double(bin));
  return notch ? direct - kernel_at(position) * kernel_at(double(-bin)) : direct;
}

void Axis::tabulate() {
  near.assign(2 * steps_in_a_bin + 1, {Eigen::Array4d::Zero(), Eigen::Array4d::Zero()});
  for (Index step = 0; step <= 2 * steps_in_a_bin; ++step) {
    for (Index i = 0; i < 3; ++i) {
      const Complex value = kernel_at(double(step) / steps_in_a_bin - double(i));
      near[step].re(i) = value.real(), near[step].im(i) = value.imag();
    }
  }
}

inline Axis::Three Axis::responses_at(Index centre, double offset) const {
  const double place = (offset + 1) * steps_in_a_bin;
  const auto below = std::clamp<Index>(Index(place), 0, 2 * steps_in_a_bin - 1);
  const Three &low = near[below], &high = near[below + 1];
  const double share = place - double(below);
  Three s{low.re + share * (high.re - low.re), low.im + share * (high.im - low.im)};
  for (Index i = 0; i < 3 && notch; ++i) {
    const Complex removed = kernel_at(double(centre) + offset) * at_rest(centre + i - 1);
    s.re(i) -= removed.real(), s.im(i) -= removed.imag();
  }
  return s;
}

Axis::Three Axis::responses(Index centre, double position) const {
  return responses_at(centre, position - double(centre));
}

// Gauss and Newton fit the response's magnitude, since a body or a motion upsets its phase.
double Axis::locate(Index centre, const std::array<double, 3>& heights) const {
  if (length < 3) return double(centre);
  const Eigen::Array4d h(heights[0], heights[1], heights[2], 0);
  double offset = heights[2] > heights[0] ? 0.25 : -0.25;
  for (int step = 0; step < steps; ++step) {
    const Eigen::Array4d s = responses_at(centre, offset).heights();
    const Eigen::Array4d d = (responses_at(centre, offset + nudge).heights() - s) * (1 / nudge);
    const double ss = (s * s).sum(), sd = (s * d).sum(), dd = (d * d).sum();
    const double sh = (s * h).sum(), dh = (d * h).sum();
    const double move = (dh * ss - sh * sd) * ss / (sh * (dd * ss - sd * sd) + 1e-300);
    if (!std::isfinite(move)) break;
    offset = std::clamp(offset + move, -farthest, farthest);
  }
  return double(centre) + offset;
}

// Least squares to first order, with noise that the taper correlates from bin to bin.
double Axis::deviation(Index centre, double position, double sinr) const {
  const double anywhere = 1 / std::sqrt(12.0);
  if (length < 3) return anywhere;
  const Three s = responses(centre, position), nudged = responses(centre, position + nudge);
  std::array<Complex, 3> d;
  Complex along = 0;
  double power = 1e-30, information = 1e-30;
  for (Index i = 0; i < 3; ++i) {
    d[i] = (nudged[i] - s[i]) * (1 / nudge);
    along += std::conj(s[i]) * d[i];
    power += std::norm(s[i]);
  }
  along /= power;
  for (Index i = 0; i < 3; ++i) information += std::norm(d[i] -= s[i] * along);
  const Complex shared = (std::conj(d[1]) * d[0] + std::conj(d[2]) * d[1]) * correlation[3] +
                         std::conj(d[2]) * d[0] * correlation[6];
  const double noise = (information + 2 * shared.real()) * std::norm(s[1]) / (2 * sinr);
  return std::min(std::sqrt(noise / (information * information) + finest * finest), anywhere);
}

// They regain what a point loses between two bins, and nearly half of what the taper costs.
std::array<Complex, 3> Axis::matched(Index centre, double position) const {
  if (length < 3 || (notch && std::abs(centre) <= lobe)) return {0, 1, 0};
  const Three s = responses(centre, position);
  std::array<Complex, 3> w{};
  double gain = 0;
  for (Index i = 0; i < 3; ++i) {
    for (Index j = 0; j < 3; ++j) w[i] += precision[3 * i + j] * s[j];
    gain += (std::conj(w[i]) * s[i]).real();
  }
  for (Complex& weight : w) weight *= 1 / std::sqrt(gain);
  return w;
}

}  // namespace hlvm::frame
