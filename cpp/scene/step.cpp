#include "scene/step.hpp"

#include "scene/constants.hpp"
#include "scene/nearby.hpp"

namespace hlvm::scene {
namespace {

constexpr size_t most_landmarks = 128;
constexpr int rounds = 4;

}  // namespace

Matrix2 Step::rotation() const {
  const double sine = std::sin(turn), cosine = std::cos(turn);
  return Matrix2{{cosine, sine}, {-sine, cosine}};
}

Matrix2 Step::error_at(const Vector2& place) const {
  return shift_covariance + turn_variance * right_of(place) * right_of(place).transpose();
}

Step Odometer::update(const View& view, double elapsed) {
  const Vector2 velocity = view.motion.velocity.head<2>();
  Step step{elapsed, (velocity + velocity_) / 2 * elapsed};
  velocity_ = velocity;
  if (view.motion.is_still()) {
    turning_ = 0, turning_variance_ = turning_noise;
    landmarks_.clear();
    return step;
  }
  step.shift_covariance = view.motion.covariance.topLeftCorner<2, 2>() * squared(elapsed);
  turning_variance_ = std::min(turning_variance_ + turning_noise * elapsed, turning_noise);
  step.turn = turning_ * elapsed, step.turn_variance = turning_variance_ * squared(elapsed);
  if (elapsed > 0 && elapsed < velocity_memory) measure_turn(view, step);

  landmarks_.clear();
  for (const Echo& echo : view.echoes) {
    if (echo.is_static() && landmarks_.size() < most_landmarks) landmarks_.push_back({echo.place});
  }
  return step;
}

// A point pairs with each landmark at its range. Which pair is true is latent, so this is EM too.
void Odometer::measure_turn(const View& view, Step& step) {
  struct Pair {
    double swing, variance, weight;
  };
  for (Landmark& landmark : landmarks_) landmark.place = step.carried(landmark.place);
  const Nearby nearby(landmarks_, [](const Landmark&) { return true; });
  std::vector<Pair> pairs;
  std::vector<size_t> ends;  // of each point's pairs
  for (const Echo& echo : view.echoes) {
    if (!echo.is_static() || echo.range < own_body || ends.size() == most_landmarks) continue;
    const double variance = 2 * squared(echo.across_std / echo.range);
    const double along_variance = 2 * squared(echo.along_std) + squared(path_range);
    const double reach = 3 * echo.range * std::sqrt(variance + step.turn_variance) + person_size;
    nearby.within(echo.place, reach, [&](Index n) {
      const Vector2& place = landmarks_[n].place;
      const double apart = squared(place.norm() - echo.place.norm()) / along_variance;
      if (apart > 9) return;
      const double swing = std::atan2(echo.outward.dot(right_of(place)), echo.outward.dot(place));
      pairs.push_back({swing, variance, std::exp(-apart / 2)});
    });
    ends.push_back(pairs.size());
  }
  double swing = 0, variance = step.turn_variance;
  for (int round = 0; round < rounds; ++round) {
    double information = 1 / step.turn_variance, pull = 0;
    size_t first = 0;
    for (const size_t end : ends) {
      double total = 1, own_information = 0, own_pull = 0;  // a new point lies anywhere in a radian
      for (const Pair& pair : std::span(pairs).subspan(first, end - first)) {
        const double odds = pair.weight * normal(pair.swing - swing, pair.variance + variance);
        total += odds;
        own_information += odds / pair.variance, own_pull += odds * pair.swing / pair.variance;
      }
      information += own_information / total, pull += own_pull / total, first = end;
    }
    swing = pull / information, variance = std::max(1 / information, variance / 4);
  }
  step.turn += swing, step.turn_variance = variance;
  turning_ = step.turn / step.elapsed, turning_variance_ = variance / squared(step.elapsed);
}

}  // namespace hlvm::scene
