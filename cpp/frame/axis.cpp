#include "frame/axis.hpp"

#include <algorithm>

namespace hlvm::frame {
namespace {

constexpr double farthest = 0.75;  // noise may put the top bin this far from a point
constexpr double nudge = 1.0 / 64, finest = 0.005;
constexpr int steps = 3;
constexpr double steps_in_a_bin = 64;  // of the kernel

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

// Gauss and Newton fit the response's magnitude, since a body or a motion upsets its phase.
double Axis::locate(Index centre, const std::array<double, 3>& heights) const {
  if (length < 3) return double(centre);
  double offset = heights[2] > heights[0] ? 0.25 : -0.25;
  for (int step = 0; step < steps; ++step) {
    double ss = 0, sd = 0, dd = 0, sh = 0, dh = 0;
    for (Index i = 0; i < 3; ++i) {
      const auto shape = [&](double at) {
        return std::sqrt(std::norm(response(centre + i - 1, double(centre) + at)));
      };
      const double s = shape(offset), d = (shape(offset + nudge) - s) / nudge;
      ss += s * s, sd += s * d, dd += d * d, sh += s * heights[i], dh += d * heights[i];
    }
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
  std::array<Complex, 3> s, d;
  Complex along = 0;
  double power = 1e-30, information = 1e-30;
  for (Index i = 0; i < 3; ++i) {
    s[i] = response(centre + i - 1, position);
    d[i] = (response(centre + i - 1, position + nudge) - s[i]) / nudge;
    along += std::conj(s[i]) * d[i];
    power += std::norm(s[i]);
  }
  for (Index i = 0; i < 3; ++i) information += std::norm(d[i] -= s[i] * along / power);
  const Complex shared = (std::conj(d[1]) * d[0] + std::conj(d[2]) * d[1]) * correlation[3] +
                         std::conj(d[2]) * d[0] * correlation[6];
  const double noise = (information + 2 * shared.real()) * std::norm(s[1]) / (2 * sinr);
  return std::min(std::sqrt(noise / (information * information) + finest * finest), anywhere);
}

// They regain what a point loses between two bins, and nearly half of what the taper costs.
std::array<Complex, 3> Axis::matched(Index centre, double position) const {
  if (length < 3 || (notch && std::abs(centre) <= lobe)) return {0, 1, 0};
  std::array<Complex, 3> s, w{};
  for (Index i = 0; i < 3; ++i) s[i] = response(centre + i - 1, position);
  double gain = 0;
  for (Index i = 0; i < 3; ++i) {
    for (Index j = 0; j < 3; ++j) w[i] += precision[3 * i + j] * s[j];
    gain += (std::conj(w[i]) * s[i]).real();
  }
  for (Complex& weight : w) weight /= std::sqrt(gain);
  return w;
}

}  // namespace hlvm::frame
