// The life of one track: on trial, confirmed, unseen and ended.
#pragma once

#include "scene/filter.hpp"

namespace hlvm::scene {

// The evidence that a new track is of a thing, and that the thing moves.
struct Trial {
  Trial() = default;
  explicit Trial(const Echo& first);

  Vector2 first_place = Vector2::Zero();
  double first_rate = unknown;       // if it moved
  Vector2 origin = Vector2::Zero();  // where its first place now lies
  Matrix2 origin_noise = Matrix2::Zero();
  double score = 0;  // the log of the odds against strays
  double echoes = 1;
  double rate_travel = 0;  // outwards, by its range rates
  bool has_moved = false;

  void see(const Echo& top, const Filter& filter, double elapsed);
  bool is_at_origin(const Echo& echo) const;

  template <class Archive>
  void archive(Archive& keep) {
    keep(first_place, first_rate, origin, origin_noise, score, echoes, rate_travel, has_moved);
  }
};

class Track {
 public:
  Track() = default;
  explicit Track(const Echoes& echoes);

  Filter filter;
  Trial trial;
  Index number = -1;  // once it is confirmed
  Index points = 0;   // that it took in this frame
  double usual_points = 1;
  double rivalled = unknown;  // so long ago, another track began at its place
  double height = unknown;
  double unseen = 0;         // for so long
  double shared = 0;         // for so long it has lain within an older track's body
  bool is_over_now = false;  // since it proved to be no body of its own

  bool is_confirmed() const { return number >= 0; }
  bool is_fresh() const;  // as against lost
  void predict(const Step& step);
  // `odds` are those of its first echo against a stray. `frames` have passed since the last frame.
  void hit(const Echoes& echoes, double odds, bool is_ghost, double frames);
  // `may_be_hidden` if a thing that stood there would give no point of its own.
  void miss(double frames, bool may_be_hidden);

  // Whether an echo could be a further part of this body, beside the first that it took.
  bool covers(const Echo& echo, const Echo& first) const;
  // Whether a younger track seems to follow this body too, by what is known of one of its echoes.
  bool is_doubled_by(const Track& other, bool is_same_object, bool is_covered) const;
  // 1 for an echo as strong as its trunk, and less for a weaker one.
  double trunk_share(const Echo& echo) const {
    return known_or(std::min(echo.power / power_, 1.0), 1);
  }
  // Below 1 if this is a lost track, and its body could be the one that a new track has found.
  double effort_to_become(const Track& found) const;
  bool deserves_number() const;
  // `period` is the usual time between frames.
  bool is_listed(double period) const;
  bool is_over(double period) const;

  template <class Archive>
  void archive(Archive& keep) {
    keep(filter, trial, number, points, usual_points, rivalled, height, unseen, shared, age_, hits_,
         ghost_share_, patience_, is_stopping_, reach_, power_);
  }

 private:
  double age_ = 0, hits_ = 1, ghost_share_ = 0;
  double reach_ = 0;        // the farthest that a vehicle's echoes have lately lain from its place
  double power_ = unknown;  // of its strongest echo, as a rule
  bool is_stopping_ = false;
  double patience_ = 0;  // how long it stays listed while unseen
};

}  // namespace hlvm::scene
