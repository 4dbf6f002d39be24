// The points that nothing explains. Some lie anywhere in the view, and others where like ones did,
// since a radar's own faults and its multipath come again at the same angles and rates.
#pragma once

#include "scene/point.hpp"

namespace hlvm::scene {

class Strays {
 public:
  void widen(const std::vector<Echo>& echoes);
  // Whether points have come from beyond a place, and from both sides of it.
  bool surround(const Vector2& place) const;
  bool is_out_of_view(const Vector2& place) const;

  // In a square metre.
  double density(const Echo& echo) const;
  // In a square metre and 1 m/s: that of the movers' recurring strays.
  double recurring(const Echo& echo) const;
  // The number of a frame's new objects that no confirmed track took.
  void count(double movers, double others, double elapsed);
  // The first place and rate of a track that came to nothing.
  void remember(const Vector2& place, double ground);

  template <class Archive>
  void archive(Archive& keep) {
    keep(range_, left_, right_, movers_, others_, frames_, recent_);
  }

 private:
  struct Stray {
    double range, azimuth, ground, frame;

    template <class Archive>
    void archive(Archive& keep) {
      keep(range, azimuth, ground, frame);
    }
  };

  double range_ = 1, left_ = 0, right_ = 0;  // of all the points so far
  double movers_ = 1, others_ = 1;           // in a frame
  double frames_ = 0;
  std::vector<Stray> recent_;  // the oldest first
};

}  // namespace hlvm::scene
