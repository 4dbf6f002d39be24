#include "scene/grouping.hpp"

#include <numeric>
#include <optional>

#include "scene/constants.hpp"
#include "scene/nearby.hpp"

namespace hlvm::scene {
namespace {

constexpr size_t most_voters = 16;

// Two errors of an echo across the line of sight. Any more, and it could be part of anything.
double doubt(const Echo& echo) { return 2 * std::min(echo.across_std, 4 * degree * echo.range); }

double spacing(double one_extent, double other_extent) {
  return peak_spacing * (known_or(one_extent, 0) + known_or(other_extent, 0)) / 2;
}

// A rigid body's velocity over the ground, and the lane that its points fill.
class Vehicle {
 public:
  Vehicle(const Echo& seed, const Vector2& velocity)
      : velocity_(velocity), heading_(velocity.normalized()), seed_(&seed) {
    low_ = high_ = Vector2::Zero();
  }

  double speed() const { return velocity_.norm(); }
  double gap() const { return vehicle_gap(speed()); }

  // By how much an echo of this vehicle may miss its rate.
  double tolerance(const Echo& echo) const {
    const double swept = velocity_.dot(right_of(echo.outward)) / std::max(echo.range, own_body);
    const double variance = squared(echo.ground_std) + squared(seed_->ground_std) +
                            squared(swept) * (squared(doubt(echo)) + squared(doubt(*seed_))) / 4;
    const bool is_body = !echo.is_sharp() || !seed_->is_sharp();
    return (is_body ? rigid_rates : usual_rate_std) + 2 * std::sqrt(variance);
  }

  bool is_in_lane(const Echo& echo) const {
    const double across = nearest(echo).x();
    return std::max(high_.x(), across) - std::min(low_.x(), across) < vehicle_width;
  }

  bool fits(const Echo& echo) const {
    // Only the part that is abeam seems at rest. At a crawl, the whole room would fit.
    if (echo.is_static() && speed() < walking_speed) return false;
    const double apart = echo.ground - velocity_.dot(echo.direction.head<2>());
    return std::abs(apart) < tolerance(echo) && is_in_lane(echo);
  }

  // How far the echo lies ahead of the points so far, or behind them.
  double beyond(const Echo& echo) const {
    const double along = nearest(echo).y();
    if (std::max(high_.y(), along) - std::min(low_.y(), along) > vehicle_length)
      return vehicle_length;
    return std::max({along - high_.y(), low_.y() - along, 0.0});
  }

  void take(const Echo& echo) {
    low_ = low_.cwiseMin(nearest(echo)), high_ = high_.cwiseMax(nearest(echo));
  }

 private:
  // Across and along from the seed, and as near to it as the errors of both allow.
  Vector2 nearest(const Echo& echo) const {
    const Vector2 right = right_of(echo.outward);
    Vector2 offset = echo.place - seed_->place;
    const double slack = root_of_squares(doubt(echo), doubt(*seed_));
    offset -= right * std::clamp(offset.dot(right), -slack, slack);
    return {offset.dot(right_of(heading_)), offset.dot(heading_)};
  }

  Vector2 velocity_, heading_, low_, high_;
  const Echo* seed_;
};

class Grouping {
 public:
  explicit Grouping(const std::vector<Echo>& echoes)
      : echoes_(echoes),
        movers_(echoes, [](const Echo& echo) { return echo.moves; }),
        statics_(echoes, [](const Echo& echo) { return echo.is_static(); }),
        top_(echoes.size()),
        size_(echoes.size(), 1),
        speed_(echoes.size(), 0) {
    std::iota(top_.begin(), top_.end(), 0);
  }

  // Static echoes touch one another all along a wall, so only movers join.
  std::vector<Index> run() {
    join_touching([&](Index i, Index j) { return share_speed(echoes_[i], echoes_[j]); });
    for (Index i = 0; i < std::ssize(echoes_); ++i) bodies_ += echoes_[i].moves && top(i) == i;
    for (Index i = 0; i < std::ssize(echoes_); ++i) {
      if (echoes_[i].moves && top(i) == i && speed_[i] == 0) grow_vehicle(i);
    }
    join_touching([&](Index i, Index j) {
      return is_limb(std::max(top(i), top(j)), std::min(top(i), top(j)));
    });
    for (Index i = 0; i < std::ssize(echoes_); ++i) top_[i] = top(i);
    return top_;
  }

 private:
  Index top(Index i) {
    while (top_[i] != i) i = top_[i] = top_[top_[i]];
    return i;
  }

  void join(Index i, Index j) {
    const Index body = std::min(top(i), top(j)), part = std::max(top(i), top(j));
    if (body == part) return;
    top_[part] = body, size_[body] += size_[part];
    speed_[body] = std::max(speed_[body], speed_[part]);
  }

  // The peaks of a body lie as far apart as the radar resolves, which lone reflectors need not.
  template <class Rule>
  void join_touching(Rule belong_together) {
    for (Index i = 0; i < std::ssize(echoes_); ++i) {
      const Echo& a = echoes_[i];
      if (!a.moves) continue;
      const double size = speed_[top(i)] > 0 ? least_gap : person_size;
      const double reach = std::max(size, spacing(a.range_extent, a.range_extent));
      movers_.within(a.place, reach + 2 * doubt(a), [&](Index j) {
        const Echo& b = echoes_[j];
        const bool is_body = !a.is_sharp() || !b.is_sharp();
        const double along = std::max(size, is_body * spacing(a.range_extent, b.range_extent));
        if (std::abs(a.range - b.range) > along || top(i) == top(j) || !belong_together(i, j))
          return;
        const double across = size + is_body * root_of_squares(doubt(a), doubt(b));
        const double height = a.range * a.direction.z() - b.range * b.direction.z();
        if (std::abs((b.place - a.place).dot(right_of(a.outward))) <= across &&
            std::abs(height) <= vehicle_width + doubt(a) + doubt(b)) {
          join(i, j);
        }
      });
    }
  }

  static bool share_speed(const Echo& a, const Echo& b) {
    const bool is_body = !a.is_sharp() || !b.is_sharp();
    return std::abs(a.ground - b.ground) <=
           std::max(person_rates, is_body * spacing(a.rate_extent, b.rate_extent)) +
               std::sqrt(squared(a.ground_std) + squared(b.ground_std));
  }

  bool is_limb(Index part, Index body) const {
    const Echo &limb = echoes_[part], &trunk = echoes_[body];
    if (part == body || (size_[body] == 1 && trunk.is_sharp())) return false;
    if (limb.power >= limb_share * trunk.power) return false;
    const double ratio = limb.ground / trunk.ground;
    return (0 < ratio && ratio < limb_speed) || std::abs(limb.ground - trunk.ground) < speed_[body];
  }

  // One range rate leaves the heading open. Most vehicles go along the line of sight or along the
  // radar's axis. Any other heading must be borne out by several points.
  std::optional<Vehicle> likeliest_vehicle(const Echo& seed, std::vector<Index>& near) const {
    const auto distance = [&](Index i) { return (echoes_[i].place - seed.place).squaredNorm(); };
    const auto voters = std::span(near).first(std::min(near.size(), most_voters));
    std::ranges::partial_sort(near, near.begin() + std::ssize(voters), {}, distance);
    double slowest = seed.ground, fastest = seed.ground;
    for (const Index i : voters) {
      slowest = std::min(slowest, echoes_[i].ground),
      fastest = std::max(fastest, echoes_[i].ground);
    }
    const double rates = std::max(fastest - slowest, 2 * std::abs(seed.ground));
    std::optional<Vehicle> best;
    double most = 0;
    std::vector<Vector2> spots;
    const auto consider = [&](const Vector2& velocity, bool is_fitted) {
      if (!(velocity.norm() < fastest_speed)) return;
      Vehicle vehicle(seed, velocity);
      spots.assign(1, seed.place);
      bool is_body = !seed.is_sharp();
      double odds = is_fitted ? -heading_evidence : 0;  // the log, against rates that fit by chance
      for (const Index i : voters) {
        const Echo& echo = echoes_[i];
        if (!vehicle.is_in_lane(echo) || vehicle.beyond(echo) > vehicle.gap()) continue;
        if (is_fitted && echo.power < extent_share * seed.power) continue;
        if (!vehicle.fits(echo)) {
          odds += (is_fitted && echo.moves) * std::log(wheel_share);
          continue;
        }
        vehicle.take(echo), is_body |= !echo.is_sharp();
        // The points of one person are one witness, and of a heading so is all behind them.
        const auto is_same = [&](const Vector2& spot) {
          const Vector2 offset = echo.place - spot;
          return (is_fitted ? std::abs(offset.dot(right_of(echo.outward))) : offset.norm()) <
                 person_size;
        };
        if (std::ranges::any_of(spots, is_same)) continue;
        spots.push_back(echo.place);
        odds += std::log(rates / (2 * vehicle.tolerance(echo)));
      }
      const Index points = std::ssize(spots);
      const double speed = vehicle.speed();
      const Index needed = speed < walking_speed   ? slow_rigid_points
                           : speed < vehicle_speed ? rigid_points - 1
                                                   : 2;
      if (odds <= most || points < needed) return;
      const bool is_crowded = bodies_ > crowd;
      if (points < rigid_points + (is_fitted && is_crowded) &&
          (is_fitted || (!is_body && is_crowded)))
        return;
      most = odds, best = Vehicle(seed, velocity);
    };
    const Vector2 u = seed.direction.head<2>();
    consider(seed.ground * u / u.squaredNorm(), false);
    if (std::abs(u.y()) > 0.5) consider({0, seed.ground / u.y()}, false);
    for (const Index i : voters) {
      Matrix2 directions;
      directions << u.transpose(), echoes_[i].direction.head<2>().transpose();
      if (std::abs(directions.determinant()) * seed.range < person_size) continue;
      consider(directions.inverse() * Vector2(seed.ground, echoes_[i].ground), true);
    }
    return best;
  }

  void grow_vehicle(Index first) {
    const Echo& seed = echoes_[first];
    std::vector<Index> near;
    movers_.within(seed.place, car_length + 2 * doubt(seed), [&](Index i) {
      if (i != first && speed_[top(i)] == 0) near.push_back(i);
    });
    // The part of a passing vehicle that is abeam has no range rate.
    std::vector<Index> abeam;
    statics_.within(seed.place, car_length, [&](Index i) {
      if (top(i) == i) abeam.push_back(i);
    });
    if (near.empty()) return;
    if (abeam.size() <= near.size() + 1) near.insert(near.end(), abeam.begin(), abeam.end());
    std::optional<Vehicle> vehicle = likeliest_vehicle(seed, near);
    if (!vehicle) return;
    std::vector<Index> parts{first};
    for (size_t n = 0; n < parts.size(); ++n) {
      const Echo& part = echoes_[parts[n]];
      const double reach = root_of_squares(vehicle->gap(), vehicle_width) + doubt(part);
      movers_.within(part.place, reach, [&](Index i) {
        const Echo& echo = echoes_[i];
        if (speed_[top(i)] > 0 || !vehicle->fits(echo) || vehicle->beyond(echo) > vehicle->gap() ||
            std::ranges::find(parts, i) != parts.end()) {
          return;
        }
        vehicle->take(echo), parts.push_back(i);
      });
    }
    for (const Index i : abeam) {
      if (vehicle->fits(echoes_[i]) && vehicle->beyond(echoes_[i]) < least_gap) parts.push_back(i);
    }
    for (const Index i : parts) join(first, i);
    speed_[top(first)] = vehicle->speed();
  }

  const std::vector<Echo>& echoes_;
  const Nearby movers_, statics_;
  std::vector<Index> top_, size_;
  std::vector<double> speed_;  // of the vehicle with this top, or 0
  Index bodies_ = 0;           // that move, before any are joined into vehicles
};

}  // namespace

double vehicle_gap(double speed) { return std::min(least_gap + least_headway * speed, car_length); }

std::vector<Index> group(const std::vector<Echo>& echoes) { return Grouping(echoes).run(); }

}  // namespace hlvm::scene
