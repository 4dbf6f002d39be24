// The Kalman filter of one body: its place from the radar, its velocity over the ground, and its
// extent. It is of interacting models: one for going and one for standing, each with its chance.
#pragma once

#include <array>

#include "scene/step.hpp"

namespace hlvm::scene {

using Echoes = std::vector<const Echo*>;

class Filter {
 public:
  Filter() = default;
  // The strongest echo comes first, here and in `update`.
  explicit Filter(const Echoes& echoes);

  // Until the next update, the state is the merged prediction.
  void predict(const Step& step);
  // The density of this body's echoes there: in a square metre, and in 1 m/s if there is a rate.
  double likelihood(const Echo& echo) const;
  // Four errors of its place and extent in a direction, beyond which no echo is worth asking about.
  double reach(const Vector2& direction) const;
  void update(const Echoes& echoes, double elapsed);
  void stop();

  Vector2 place() const { return now_.mean.head<2>(); }
  Vector2 velocity() const { return now_.mean.tail<2>(); }
  const Eigen::Matrix4d& covariance() const { return now_.covariance; }
  bool is_standing() const { return standing_ > 0.5; }
  // A vehicle stays one when it slows, and keeps its heading when it stops.
  bool is_vehicle() const;
  Vector2 heading() const;
  double heading_std() const;
  // Of an even body with the extent's covariance, the longer first.
  Vector2 size() const;
  // How far the extent reaches from the middle in a direction of unit length.
  double half_size(const Vector2& direction) const;
  // An echo's rate less this body's, unfolded to lie nearest.
  double rate_offset(const Echo& echo) const;

  template <class Archive>
  void archive(Archive& keep) {
    keep(now_, going_, resting_, extent_, rate_spread_, standing_, updates_, last_offset_, driven_,
         course_);
  }

 private:
  struct Belief {
    Eigen::Vector4d mean = Eigen::Vector4d::Zero();
    Eigen::Matrix4d covariance = Eigen::Matrix4d::Zero();

    // Each takes in a measurement, and gives the log of its density.
    double see_place(const Vector2& place, const Matrix2& noise);
    double see_velocity(const Vector2& along, double speed, double variance);
    template <class Archive>
    void archive(Archive& keep) {
      keep(mean, covariance);
    }
  };
  struct Mode {
    double weight = 0;
    Belief belief;
    Matrix2 extent = Matrix2::Zero();
    double rate_spread = 0;
  };
  // What may happen in a frame. The first four end in going. A glint comes from a far part or a
  // limb.
  enum { cruise, swerve, start, glint, stand, halt, standing_glint, mode_count };
  struct Summary;

  Summary summary_of(const Echoes& echoes) const;
  static double see(const Summary& seen, Mode& mode);
  bool is_fast() const;
  Matrix2 body() const;
  static Belief merged(std::span<const Mode> modes);
  void merge();
  void learn(const Summary& seen, double gain);

  Belief now_, going_, resting_;      // the first merges the others
  Matrix2 extent_ = Matrix2::Zero();  // the covariance of its reflectors about its place
  double rate_spread_ = 0;            // and the variance of their rates about its own
  double standing_ = 0;               // the chance that it stands
  double updates_ = 0;
  double driven_ = 0;                      // the time for which it was fast
  Vector2 course_ = Vector2::Zero();       // its velocity when it last was
  Vector2 last_offset_ = Vector2::Zero();  // of its echoes from its place
  std::array<Mode, mode_count> modes_;
};

}  // namespace hlvm::scene
