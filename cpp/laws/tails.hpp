// Evidence: -log of the chance that interference alone gives a value at least as large.
#pragma once

#include <limits>

#include "simd/simd.hpp"

namespace hlvm::laws {

inline constexpr double no_evidence = -std::numeric_limits<double>::infinity();

// The size of a sector, as the whitened and normalised steering vectors w trace it, in the metric
// ds^2 = |dw|^2 - |w' dw|^2. The default is a single direction.
struct Extent {
  double pieces = 1;  // Euler's characteristic: 1, or 0 for a whole circle of azimuths
  double length = 0;  // of a path, half of the perimeter of a patch, or a quarter of a box's edges
  double area = 0;    // of a patch, or half of a box's surface
  double volume = 0;
};

// Rice's count of the chances that a sector gives to a beam whose power is u times its mean.
inline Pack chances(const Extent& extent, Pack u) {
  constexpr double inv_pi = std::numbers::inv_pi;
  const Pack odd = (u - 1.5) * (extent.volume * inv_pi) + extent.length;
  const Pack count = sqrt(u * inv_pi) * odd + (u - 0.5) * (extent.area * inv_pi);
  return max(count + extent.pieces, 1.0);
}

// Of the best beam's power x over its mean, where the covariance is known.
inline Pack beam_evidence(Pack x, const Extent& extent) { return x - log(chances(extent, x)); }

// Of Kelly's t = x / (1 + q), against a scatter matrix with m degrees of freedom to spare.
inline Pack kelly_evidence(Pack t, Pack m, const Extent& extent) {
  return -(m * log(max(Pack(1.0) - t, 1e-15))) - log(chances(extent, t * (m - 0.25)));
}

// Of the odds x / r between the best beam's power and a residual of n complex dimensions. It holds
// whatever the power of the bin.
Pack direction_evidence(Pack odds, double n, Pack m, const Extent& extent);

// Chernoff's bounds: on the tail of a Beta(a, b) variable beyond x, on either side of its mean;
// on its lower tail alone; and on the upper tail of a Gamma variable.
Pack beta_deviance(Pack x, Pack a, Pack b);
inline Pack beta_tail_evidence(Pack x, Pack a, Pack b) {
  return beta_deviance(min(x, a / (a + b)), a, b);
}
double gamma_tail_evidence(double x, double shape);

double log_choose(double n, double k);

}  // namespace hlvm::laws
