// How the radar moved from one frame to the next.
#pragma once

#include "scene/scene.hpp"

namespace hlvm::scene {

struct Step {
  double elapsed = 0;
  Vector2 shift = Vector2::Zero();
  Matrix2 shift_covariance = Matrix2::Zero();
  double turn = 0, turn_variance = 0;  // what it adds to the azimuth of all that is static

  Matrix2 rotation() const;
  // Where a static place now lies, and the error of that.
  Vector2 carried(const Vector2& place) const { return rotation() * (place - shift); }
  Matrix2 error_at(const Vector2& place) const;
};

// Range rates do not show a turn. The static points do, since they all swing by it.
class Odometer {
 public:
  Step update(const View& view, double elapsed);

  template <class Archive>
  void archive(Archive& keep) {
    keep(velocity_, turning_, turning_variance_, landmarks_);
  }

 private:
  struct Landmark {
    Vector2 place;

    template <class Archive>
    void archive(Archive& keep) {
      keep(place);
    }
  };

  void measure_turn(const View& view, Step& step);

  Vector2 velocity_ = Vector2::Zero();
  double turning_ = 0, turning_variance_ = 0;  // in radians a second
  std::vector<Landmark> landmarks_;            // the last frame's static points
};

}  // namespace hlvm::scene
