#include "laws/tails.hpp"

#include <algorithm>
#include <cmath>

namespace hlvm::laws {
namespace {

// Stirling's series, good to 0.003. (std::lgamma writes a global, so threads cannot share it.)
double log_factorial(double n) {
  if (n < 1) return 0;
  return (n + 0.5) * std::log(n) - n + 0.5 * std::log(2 * std::numbers::pi) + 1 / (12 * n);
}

}  // namespace

// In one direction the odds pass c with the chance 2F1(n, m; n + m + 1; -c). This is Butler and
// Wood's Laplace approximation of it.
Pack direction_evidence(Pack c, double n, Pack m, const Extent& extent) {
  const Pack a = min(m, n), b = max(m, n), whole = a + b + 1.0, rest = b + 1.0;
  const Pack tau = c * (b - a) + whole;
  const Pack y = a * 2.0 / (sqrt(tau * tau + a * (a + 1.0) * c * 4.0) + tau);  // the saddle point
  const Pack lift = c * y + 1.0, pull = c / lift;
  const Pack low = y * y / a, high = (Pack(1.0) - y) * (Pack(1.0) - y) / rest;
  const Pack curvature = whole * (low + high - b * pull * pull * low * high);
  const Pack in_one_direction =
      b * log(lift) - a * log(y * whole / a) - rest * log((Pack(1.0) - y) * whole / rest);
  // The law's hazard rate gives the level at which to count the sector's chances.
  const Pack hazard = b * y * (c + 1.0) / lift;
  const Pack level = hazard * hazard * c / (n - 0.25);
  return in_one_direction - log(chances(extent, level) / sqrt(curvature));
}

Pack beta_deviance(Pack x, Pack a, Pack b) {
  const Pack mean = a / (a + b);
  return a * log(mean / x) + b * log((Pack(1.0) - mean) / (Pack(1.0) - x));
}

double gamma_tail_evidence(double x, double shape) {
  const double ratio = std::max(x / shape, 1.0);
  return shape * (ratio - 1 - std::log(ratio));
}

double log_choose(double n, double k) {
  return log_factorial(n) - log_factorial(k) - log_factorial(n - k);
}

}  // namespace hlvm::laws
