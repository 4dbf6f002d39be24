// The radar's own velocity from frame to frame, and each point's velocity over the ground.
#pragma once

#include "scene/velocity_fit.hpp"

namespace hlvm::scene {

enum class Platform { automatic, still, moving };

struct Motion {
  enum Source {
    measured,
    still,  // for want of evidence, since the radar was not seen to move
    held,   // the last that was measured, a moment ago
    lost,
  };

  Source source = still;
  Vector3 velocity = Vector3::Zero();
  Matrix3 covariance = Matrix3::Zero();
  Index static_points = 0;

  bool is_still() const { return source != lost && velocity.isZero(0); }
  // The error of a component, or unknown if the points did not tell it.
  double deviation(Index axis) const;
};

class Ego {
 public:
  explicit Ego(Platform platform) : platform_(platform) {}

  // It fills in the echoes' `ground` and `moves`.
  Motion update(std::vector<Echo>& echoes, double elapsed);

  template <class Archive>
  void archive(Archive& keep) {
    keep(last_, age_, noise_.rate, noise_.angle, noise_.rate_count, noise_.angle_count);
  }

 private:
  Motion choose(const VelocityFitter& fitter, Noise& noise);
  Motion unmeasured() const;

  Platform platform_;
  Vector3 last_ = Vector3::Zero();  // that was measured
  double age_ = unknown;            // of that
  Noise noise_;
};

}  // namespace hlvm::scene
