// A point of any radar, in metres, seconds and radians. x is across, y ahead and z up.
#pragma once

#include <Eigen/LU>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include "batch/window.hpp"
#include "simd/eigen.hpp"

#include "scene/constants.hpp"

namespace hlvm::scene {

using Vector2 = Eigen::Vector2d;
using Vector3 = Eigen::Vector3d;
using Matrix2 = Eigen::Matrix2d;
using Matrix3 = Eigen::Matrix3d;

inline constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

inline bool known(double value) { return !std::isnan(value); }
inline double known_or(double value, double otherwise) { return known(value) ? value : otherwise; }
inline double squared(double value) { return value * value; }
// std::hypot guards against overflow at many times the cost.
inline double root_of_squares(double a, double b) { return std::sqrt(a * a + b * b); }
// A quarter turn clockwise, which is towards a greater azimuth.
inline Vector2 right_of(const Vector2& a) { return {a.y(), -a.x()}; }

// A row of a table. All but the range may be unknown.
struct Point {
  double range, rate, azimuth, elevation;
  double range_std, rate_std, azimuth_std, elevation_std;
  double range_extent, rate_extent, azimuth_extent;
  double cells, power;
  double blur;    // the share of its peak that one reflector does not explain
  double span;    // of the Doppler axis, by which a rate may be folded
  double moving;  // 1 if the radar could tell its rate from zero, and else 0
};

// A point, with what follows from it and from the radar's motion.
struct Echo : Point {
  explicit Echo(const Point& point);

  Vector3 direction;
  Vector2 place, outward;  // from above; `outward` has unit length
  double along_std, across_std;
  double ground = unknown, ground_std = unknown;  // its range rate less that of a static point
  bool moves = false;                             // over the ground

  bool is_static() const { return known(ground) && !moves; }
  // One reflector, as against a peak of a body. A radar that does not say may see bodies.
  bool is_sharp() const { return blur < sharp_blur; }
  Matrix2 noise() const;
};

// The variances along a direction of unit length and across it, as a covariance.
inline Matrix2 oriented(const Vector2& along, double along_variance, double across_variance) {
  return across_variance * Matrix2::Identity() +
         (along_variance - across_variance) * along * along.transpose();
}

// The density of a normal law about zero.
double normal(double offset, double variance);
double normal(const Vector2& offset, const Matrix2& covariance);
// The nearest to zero of the rates that a Doppler axis cannot tell from this one.
inline double folded(double rate, double span) {
  return known(span) ? std::remainder(rate, span) : rate;
}

}  // namespace hlvm::scene
