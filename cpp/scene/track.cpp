#include "scene/track.hpp"

#include <algorithm>

#include "scene/constants.hpp"
#include "scene/grouping.hpp"

namespace hlvm::scene {
namespace {

// However slow the frames, a track outlasts this many that miss it.
constexpr double spared_frames = 2.5;

double height_of(const Echo& echo) { return echo.range * std::sin(echo.elevation); }

}  // namespace

Trial::Trial(const Echo& first)
    : first_place(first.place),
      first_rate(first.moves ? first.ground : unknown),
      origin(first.place),
      origin_noise(first.noise()) {}

// A fan has a range rate and goes nowhere. A static echo among others jumps about in angle.
void Trial::see(const Echo& top, const Filter& filter, double elapsed) {
  const Vector2 velocity = filter.velocity();
  // To have stayed at its origin is no evidence that a thing moves.
  if (is_at_origin(top)) score = std::min(score, 0.0), echoes = 0;
  const Vector2 travel = top.place - origin;
  if (top.moves) rate_travel += elapsed * velocity.dot(top.outward);
  const double outwards = std::copysign(1.0, rate_travel) * travel.dot(top.outward);
  const bool by_rate = filter.is_vehicle()
                           ? std::abs(rate_travel) > least_gap || outwards > least_gap / 2
                           : std::abs(rate_travel) > least_travel &&
                                 outwards > std::max(std::abs(rate_travel) / 2, 3 * top.along_std);
  const double jumps = std::min(top.range / 4, least_gap) / travel_errors;
  const Matrix2 doubt = origin_noise + top.noise() + oriented(top.outward, 0, squared(jumps));
  const bool is_far =
      travel.dot(doubt.inverse() * travel) > squared(travel_errors) && travel.norm() > least_travel;
  const bool by_place =
      is_far && travel.dot(velocity) > 0 && (top.moves || echoes > confirming_echoes);
  has_moved = by_rate || by_place;
}

bool Trial::is_at_origin(const Echo& echo) const {
  const Vector2 offset = echo.place - origin;
  return !known(first_rate) && !echo.moves &&
         offset.dot((origin_noise + echo.noise()).inverse() * offset) < squared(travel_errors / 2);
}

Track::Track(const Echoes& echoes)
    : filter(echoes),
      trial(*echoes[0]),
      points(std::ssize(echoes)),
      height(height_of(*echoes[0])),
      power_(echoes[0]->power) {}

bool Track::is_fresh() const { return unseen < coasting_time / 2; }

void Track::predict(const Step& step) {
  filter.predict(step);
  trial.origin = step.carried(trial.origin), trial.origin_noise += step.error_at(trial.origin);
  age_ += step.elapsed, rivalled += step.elapsed, unseen += step.elapsed, points = 0;
}

void Track::hit(const Echoes& echoes, double odds, bool is_ghost, double frames) {
  const Echo& top = *echoes[0];
  filter.update(echoes, unseen);
  const double gain = std::max(1 / ++hits_, std::min(unseen / habit_memory, 0.5));
  ghost_share_ += gain * (is_ghost - ghost_share_);
  height += std::max(gain, 0.2) * (height_of(top) - height);
  const double evidence =
      std::log(detection_chance * (top.moves ? odds : std::min(odds, most_static_odds)));
  power_ = std::pow(power_, 1 - gain) * std::pow(top.power, gain);
  trial.score += evidence + (frames - 1) * std::log1p(-detection_chance);
  trial.echoes += double(echoes.size());
  usual_points += gain * (double(echoes.size()) - usual_points);
  if (!is_confirmed()) trial.see(top, filter, unseen);
  reach_ *= std::exp(-unseen / standing_time);
  for (const Echo* echo : filter.is_vehicle() ? echoes : Echoes{}) {
    const double along = std::abs((echo->place - filter.place()).dot(filter.heading()));
    reach_ = std::min(std::max(reach_, along), trailer_length);
  }
  points = std::ssize(echoes), unseen = 0;
  is_stopping_ = filter.velocity().norm() < stopping_speed;
  patience_ = std::min(is_stopping_ ? standing_time : coasting_time, 2 * age_);
}

void Track::miss(double frames, bool may_be_hidden) {
  trial.score += frames * std::log1p(-detection_chance);
  if (filter.is_vehicle() && !is_stopping_) return;
  // Someone who is lost for long has stopped, or could be anywhere.
  if (unseen > (is_stopping_ ? coasting_time / 2 : coasting_time)) filter.stop();
  // Without a range rate to show, a thing is removed with the static echoes, or hidden by one.
  const double rate = filter.velocity().dot(filter.place().normalized());
  if (may_be_hidden && patience_ == coasting_time) {
    patience_ = std::abs(rate) < stopping_speed ? standing_time : hidden_time;
  }
}

bool Track::covers(const Echo& echo, const Echo& first) const {
  const Vector2 right = right_of(echo.outward);
  Vector2 offset = echo.place - filter.place();
  offset -= right * std::clamp(offset.dot(right), -echo.across_std, echo.across_std);
  const double speed = filter.velocity().norm(), apart = std::abs(filter.rate_offset(echo));
  // A body has one trunk. With that found, only a weaker echo may move otherwise.
  const bool may_be_limb = trunk_share(first) < part_share || !(echo.power > part_share * power_);
  if (!filter.is_vehicle()) {
    return offset.norm() < std::min(person_size, echo.range / 3) &&
           !(apart >
             may_be_limb * (limb_speed - 1) * std::max(speed, swerve_speed / 2) + person_rates);
  }
  // Wheels lie within the body. What moves just as it does may be the far end of a lorry.
  const Vector2 heading = filter.heading();
  const double swing = filter.heading_std() * speed * (echo.outward - first.outward).norm();
  const double doubt =
      std::sqrt(squared(echo.ground_std) + squared(first.ground_std) + squared(swing));
  const bool is_rigid =
      !(apart > swerve_speed) &&
      !(std::abs(filter.rate_offset(echo) - filter.rate_offset(first)) > rigid_rates + 2 * doubt);
  const double length =
      is_rigid ? std::max(filter.half_size(heading) + vehicle_gap(speed), reach_ + least_gap)
               : filter.half_size(heading) + least_gap;
  const double lorry = is_rigid ? std::min(usual_headway * speed, trailer_length) : 0;
  const auto is_in_lane = [&](const Vector2& from, double width) {
    const double aside = std::abs(from.dot(right_of(heading))) - width;
    return aside < std::abs(from.dot(heading)) * std::min(filter.heading_std(), 0.5);
  };
  const double doubt_of_both = root_of_squares(echo.across_std, first.across_std);
  return (is_rigid || (apart < speed && may_be_limb)) &&
         std::abs(offset.dot(heading)) < std::max(length, lorry) &&
         is_in_lane(offset, vehicle_width * 3 / 4) &&
         is_in_lane(echo.place - first.place, vehicle_width + doubt_of_both);
}

bool Track::is_doubled_by(const Track& other, bool is_same_object, bool is_covered) const {
  if (other.number <= number) return false;
  if (!filter.is_vehicle()) {
    return is_covered && !filter.is_standing() && (is_same_object || usual_points > 2);
  }
  const Vector2 offset = other.filter.place() - filter.place();
  return (is_same_object || is_covered) &&
         std::abs(offset.dot(right_of(filter.heading()))) < vehicle_width;
}

double Track::effort_to_become(const Track& found) const {
  if (!is_confirmed() || unseen < found.age_ || filter.is_vehicle() != found.filter.is_vehicle())
    return 1;
  const Vector2 offset = found.filter.place() - filter.place();
  const double reach = std::min(person_size + swerve_speed * unseen, vehicle_width);
  return offset.norm() / reach;
}

bool Track::deserves_number() const {
  return points > 0 && trial.has_moved && hits_ >= confirming_hits &&
         trial.echoes >= confirming_echoes && age_ >= confirming_time &&
         trial.score > confirming_score && ghost_share_ < 0.25;
}

bool Track::is_listed(double period) const {
  return is_confirmed() && unseen <= std::max(patience_, spared_frames * period);
}

bool Track::is_over(double period) const {
  const double frames = spared_frames * period;
  if (rivalled < habit_memory && !is_fresh() && unseen > frames) return true;  // that has its body
  if (is_confirmed())
    return ghost_share_ > 0.75 || unseen > std::max({patience_, hidden_time, frames});
  return trial.score < -confirming_score / 3 || unseen > std::max(coasting_time, frames) ||
         age_ > (1 + trial.has_moved) * std::max(trial_time, 3 * frames);
}

}  // namespace hlvm::scene
