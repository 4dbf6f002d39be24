// The velocity that makes the most of a frame's points static. Such a point in the direction u has
// the range rate -u . v. Which points are static is latent, so the fit is by EM.
#pragma once

#include "scene/point.hpp"

namespace hlvm::scene {

// The variances that the points' stated errors leave out, each with the points that told it.
struct Noise {
  double rate = 0, angle = 0;
  double rate_count = 0, angle_count = 0;
};

// A point's range rate less that of a static one there, and its variance if the point is static.
double residual(const Echo& echo, const Vector3& velocity);
double static_variance(const Echo& echo, const Vector3& velocity, const Noise& noise);
// How much a static point this high above the radar adds to the residual, if no height is measured.
double slowing(const Echo& echo, const Vector3& velocity, double height);

struct Fit {
  Vector3 velocity;
  Matrix3 covariance;
  Noise noise;
  std::vector<double> static_chance;  // of each point
  Index inliers = 0;
  bool is_determined = false;  // the inliers span enough directions to tell both components
  bool is_majority = false;    // they fill most of the patches that have points
  double evidence = 0;         // the log of the odds against all of the points being movers
};

// What the frames before say of the velocity.
struct Expectation {
  Vector3 velocity = Vector3::Zero();
  double deviation = unknown;

  bool allows(const Vector3& other) const { return (other - velocity).norm() < deviation; }
};

class VelocityFitter {
 public:
  // It takes the echoes that have a range rate and a direction.
  VelocityFitter(const std::vector<Echo>& echoes, const Noise& noise);

  const std::vector<const Echo*>& echoes() const { return echoes_; }
  Fit at_rest() const { return refine(Vector3::Zero(), false); }
  Fit best(const Expectation& expected) const { return refine(search(expected), true); }

 private:
  struct Support {
    double odds = 0, witnesses = 0;
  };

  Vector3 search(const Expectation& expected) const;
  Support support(const Vector3& velocity) const;
  Fit refine(const Vector3& start, bool is_free) const;

  std::vector<const Echo*> echoes_;
  std::vector<double> witness_;  // each point's share of its patch
  Noise noise_;
  double mover_density_;  // of a mover's range rate
  Index stride_;          // of the points that judge a trial
};

}  // namespace hlvm::scene
