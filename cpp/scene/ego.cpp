#include "scene/ego.hpp"

#include <algorithm>
#include <set>

#include "scene/constants.hpp"

namespace hlvm::scene {
namespace {

// The points that one fit takes for static and the other does not.
std::vector<const Echo*> only_in(const Fit& fit, const Fit& other, const VelocityFitter& fitter) {
  std::vector<const Echo*> own;
  for (size_t i = 0; i < fitter.echoes().size(); ++i) {
    const Echo* echo = fitter.echoes()[i];
    if (fit.static_chance[i] > 0.5 && other.static_chance[i] < 0.01 && echo->range > own_body) {
      own.push_back(echo);
    }
  }
  return own;
}

// How many vehicles at this velocity it would take to give these points. None has the radar's own
// path down its middle and reaches out on both sides, as a corridor does.
Index vehicles_for(const std::vector<const Echo*>& echoes, const Vector3& velocity) {
  const Vector2 heading = velocity.head<2>().normalized(), right = right_of(heading);
  // A robot beside a wall is likelier than a lorry that crawls by with nothing at rest in view.
  const double length = velocity.norm() < vehicle_speed ? car_length + least_gap : vehicle_length;
  struct Box {
    Vector2 low, high;  // across and along
  };
  std::vector<Box> vehicles;
  for (const Echo* echo : echoes) {
    const Vector2 at(echo->place.dot(right), echo->place.dot(heading));
    const Vector2 slack = Vector2::Constant(2 * echo->across_std);
    const auto takes = [&](Box& box) {
      const Box grown{box.low.cwiseMin(at + slack), box.high.cwiseMax(at - slack)};
      const Vector2 size = grown.high - grown.low;
      const bool surrounds = grown.low.x() < -own_body && grown.high.x() > own_body;
      if (surrounds || size.x() > vehicle_width || size.y() > length) return false;
      box = grown;
      return true;
    };
    if (std::ranges::none_of(vehicles, takes)) vehicles.push_back({at + slack, at - slack});
    if (std::ssize(vehicles) > 8 * world_sectors) break;
  }
  return std::ssize(vehicles);
}

Index sectors_of(const Fit& fit, const VelocityFitter& fitter) {
  std::set<double> sectors;
  for (size_t i = 0; i < fitter.echoes().size(); ++i) {
    if (fit.static_chance[i] < 0.5) continue;
    sectors.insert(std::floor(fitter.echoes()[i]->azimuth / sector_width));
  }
  return std::ssize(sectors);
}

bool differs_from_rest(const Fit& fit) {
  const double distance = fit.velocity.dot(fit.covariance.inverse() * fit.velocity);
  return distance > squared(moving_errors) && fit.velocity.norm() > 2 * least_rate_std;
}

void set_ground(Echo& echo, const Motion& motion, const Noise& noise) {
  if (motion.source == Motion::lost || !known(echo.rate)) return;
  const Vector3& v = motion.velocity;
  const double own = motion.is_still() ? 0 : echo.direction.dot(motion.covariance * echo.direction);
  echo.ground_std = std::sqrt(static_variance(echo, v, noise) + own);
  const double apart = residual(echo, v), raised = slowing(echo, v, most_height);
  const double beyond = apart - std::clamp(apart, std::min(raised, 0.0), std::max(raised, 0.0));
  echo.moves = motion.is_still() && known(echo.moving)
                   ? echo.moving > 0
                   : std::abs(beyond) > std::max(moving_errors * echo.ground_std,
                                                 slowest_mover + multipath_share * v.norm());
  echo.ground = echo.moves ? echo.rate + echo.direction.dot(v) : apart;
}

}  // namespace

double Motion::deviation(Index axis) const {
  const double std = std::sqrt(covariance(axis, axis));
  return source == measured && std <= most_velocity_std ? std : unknown;
}

Motion Ego::update(std::vector<Echo>& echoes, double elapsed) {
  age_ += elapsed;
  const VelocityFitter fitter(echoes, noise_);
  Noise noise;
  const Motion motion = choose(fitter, noise);
  for (Echo& echo : echoes) set_ground(echo, motion, noise);
  return motion;
}

// Rest and the best other velocity each leave some points as movers. The likelier is the one that
// needs fewer vehicles for them, since a bus is one event however many points it has.
Motion Ego::choose(const VelocityFitter& fitter, Noise& noise) {
  const Fit rest = fitter.at_rest();
  noise = rest.noise;
  if (platform_ == Platform::still) {
    return {Motion::measured, Vector3::Zero(), Matrix3::Zero(), rest.inliers};
  }
  const auto accepted = [&](const Fit& fit) {
    last_ = fit.velocity, age_ = 0, noise = fit.noise;
    return Motion{Motion::measured, fit.velocity, fit.covariance, fit.inliers};
  };
  const bool is_recent = age_ < velocity_memory, was_moving = is_recent && !last_.isZero(0);
  const Expectation expected{last_, is_recent ? person_rates + hardest_braking * age_ : unknown};
  const Fit best = fitter.best(expected);
  if (best.is_determined && differs_from_rest(best)) {
    const Index passing = vehicles_for(only_in(best, rest, fitter), best.velocity);
    const Index escorting = vehicles_for(only_in(rest, best, fitter), best.velocity);
    const bool goes_on = was_moving && expected.allows(best.velocity);
    const bool is_told = platform_ == Platform::moving;
    const bool beats_rest =
        escorting == 0 || (goes_on || is_told ? passing >= escorting : passing > 2 * escorting);
    const bool is_wide = sectors_of(best, fitter) >= world_sectors;
    const bool is_world = passing >= world_sectors || (is_wide && passing > 1);
    const bool is_jump = is_recent && !expected.allows(best.velocity);
    // Among the many rates of a few walkers' limbs, some velocity fits one of each.
    const double needed = motion_evidence * (best.is_majority ? 1 : 3);
    const bool is_sure = best.evidence > needed && (is_jump ? passing > 2 : is_world);
    // A radar that creeps has much the same static points under both, and they fit one better.
    const bool creeps = is_wide && best.is_majority && escorting == 0 &&
                        2 * rest.inliers > best.inliers &&
                        best.evidence > std::max(rest.evidence + 1, 0.0);
    if (beats_rest &&
        (is_sure || creeps || (best.evidence > 0 && (goes_on || (is_told && !is_jump))))) {
      noise_ = best.noise;  // at rest a chip's rates are exactly zero, which tells nothing of them
      return accepted(best);
    }
    if (is_jump && !was_moving && !rest.is_determined) {
      age_ = 0;  // what fills the view came too suddenly to be the world
      const Matrix3 doubt = Vector3(1, 1, unknown).asDiagonal() * squared(person_rates);
      return {Motion::measured, Vector3::Zero(), doubt, rest.inliers};
    }
  }
  const bool may_rest = !was_moving || expected.allows(Vector3::Zero()) || rest.evidence > 0;
  if (rest.is_determined && may_rest) return accepted(rest);
  return unmeasured();
}

Motion Ego::unmeasured() const {
  const bool has_moved = !last_.isZero(0) || platform_ == Platform::moving;
  if (!has_moved) return {};
  const Matrix3 drift = Matrix3::Identity() * squared(hardest_braking * age_ / moving_errors);
  if (age_ < velocity_memory) return {Motion::held, last_, drift};
  return {Motion::lost, last_};
}

}  // namespace hlvm::scene
