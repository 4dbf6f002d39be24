#include "scene/ghosts.hpp"

#include "scene/constants.hpp"
#include "scene/nearby.hpp"

namespace hlvm::scene {
namespace {

double angle_between(const Echo& a, const Echo& b) {
  return std::atan2(std::abs(a.outward.dot(right_of(b.outward))), a.outward.dot(b.outward));
}

double angle_doubt(const Echo& a, const Echo& b) {
  return 2 * root_of_squares(a.across_std / a.range, b.across_std / b.range);
}

// Whether an echo has the range and the rate of a path, which is known as well as `source` is.
// Another path shows another part of a body, at another speed.
bool lies_at(const Echo& echo, double range, double rate, const Echo& source) {
  const bool is_body = source.blur >= sharp_blur;
  const double range_error = 3 * root_of_squares(echo.along_std, source.along_std);
  const double rate_error = 3 * root_of_squares(known_or(echo.rate_std, usual_rate_std),
                                                known_or(source.rate_std, usual_rate_std));
  const double depth = is_body ? std::min(known_or(source.range_extent, 0), person_size) / 2 : 0;
  return std::abs(echo.range - range) < std::max(path_range + depth, range_error) &&
         !(std::abs(folded(echo.rate - rate, echo.span)) >
           std::max(is_body ? person_rates : path_rate, rate_error));
}

class Search {
 public:
  Search(const std::vector<Echo>& echoes, const Vector3& own_velocity, std::vector<Object>& objects)
      : echoes_(echoes),
        own_velocity_(own_velocity),
        objects_(objects),
        owner_(echoes.size()),
        all_(echoes, [](const Echo&) { return true; }) {
    for (Index n = 0; n < std::ssize(objects); ++n) {
      for (const Index i : objects[n].points) owner_[i] = n;
      if (top(n).moves) movers_.push_back(n);
    }
  }

  void run() {
    for (Index n = 0; n < std::ssize(objects_); ++n) mark_if_bounced(n);
    std::vector<Index> strongest = movers_;
    std::ranges::sort(strongest, {}, [&](Index n) { return objects_[n].top; });
    for (const Index n : strongest) {
      if (objects_[n].ghost_of < 0) mark_mirrored(n);
    }
    // A ghost is weaker than its object or farther, so a chain of them could only close by both.
    for (Object& object : objects_) {
      for (size_t step = 0; object.ghost_of >= 0 && objects_[object.ghost_of].ghost_of >= 0;
           ++step) {
        object.ghost_of = step < objects_.size() ? objects_[object.ghost_of].ghost_of : -1;
      }
    }
  }

 private:
  const Echo& top(Index object) const { return echoes_[objects_[object].top]; }

  // To the object, back to the radar's own body, and to the object again, once or twice. Among
  // static echoes no rate bears that out, so the strength must, and both must be lone reflectors.
  void mark_if_bounced(Index n) {
    const Echo& ghost = top(n);
    if (!known(ghost.power) && !ghost.moves) return;
    for (const double trips : {2.0, 3.0}) {
      const double share = std::pow(bounce_share, (ghost.is_static() ? 2 : 1) * (trips - 1));
      const double reach = person_size + 2 * ghost.across_std + path_angle * ghost.range;
      all_.within(ghost.place / trips, reach / trips, [&](Index i) {
        const Echo& source = echoes_[i];
        if (owner_[i] == n || objects_[n].ghost_of >= 0 || source.range >= ghost.range) return;
        if (ghost.power > share * source.power ||
            !lies_at(ghost, trips * source.range, trips * source.rate, source)) {
          return;
        }
        const double angle = angle_between(ghost, source);
        const bool is_in_line =
            ghost.is_static()
                ? trips == 2 && source.is_static() && source.is_sharp() && ghost.is_sharp() &&
                      angle < path_angle
                : angle < std::clamp(angle_doubt(ghost, source), path_angle, mixed_path_angle);
        if (is_in_line) objects_[n].ghost_of = owner_[i];
      });
    }
  }

  // The weaker movers from the object's own range on, or none if they are a crowd.
  std::vector<Index> suspects_of(Index n) const {
    const Echo& own = top(n);
    const auto range = [&](Index m) { return top(m).range; };
    std::vector<Index> suspects;
    auto at = std::ranges::lower_bound(movers_, own.range - path_range, {}, range);
    for (; at != movers_.end() && range(*at) < own.range + most_detour; ++at) {
      const Echo& other = top(*at);
      if (*at == n || objects_[*at].ghost_of >= 0 || other.power >= own.power) continue;
      if (std::abs(other.ground - own.ground) > std::abs(own.ground) + swerve_speed) continue;
      if (std::ssize(suspects) == crowd) return {};
      suspects.push_back(*at);
    }
    return suspects;
  }

  void mark_mirrored(Index n) {
    const Echo& own = top(n);
    const std::vector<Index> suspects = suspects_of(n);
    const auto any_at = [&](double range, double rate, Index besides, const auto& accepts) {
      return std::ranges::any_of(suspects, [&](Index m) {
        return m != besides && lies_at(top(m), range, rate, own) && accepts(top(m));
      });
    };
    const auto mark_at = [&](double range, double rate) {
      for (const Index m : suspects) {
        if (lies_at(top(m), range, rate, own)) objects_[m].ghost_of = n;
      }
    };
    for (const Index m : suspects) {
      const Echo& other = top(m);
      const double apart = angle_between(own, other);
      if (is_in_shadow(other, objects_[n]) || shares_cell(other, own)) objects_[m].ghost_of = n;
      if (apart < mixed_path_angle || other.range < own.range + 2 * path_range) continue;
      // Two mixed paths that are read as one may seem to come from anywhere. Then the strengths
      // and the rates must fall in turn, as those of a queue do not.
      const auto is_mixed = [&](const Echo& echo) {
        if (echo.power > other.power && std::abs(own.rate - other.rate) > path_rate &&
            std::abs(own.rate + other.rate - 2 * echo.rate) < path_rate / 2) {
          return true;
        }
        const double off = std::min(angle_between(echo, own), angle_between(echo, other));
        return off < std::min(mixed_path_angle, apart / 3);
      };
      // The suspect may be the image, with the mixed paths half way.
      const double range = (own.range + other.range) / 2, rate = (own.rate + other.rate) / 2;
      if (!(other.power > bounce_share * own.power) &&
          could_mirror(own, other, other.range, other.rate) &&
          (any_at(range, rate, m, is_mixed) || has_wall(own, other, other.range))) {
        objects_[m].ghost_of = n;
        mark_at(range, rate);
      }
      // Or it is one of the mixed paths, which share a cell, and the image is too faint to see.
      const double far = 2 * other.range - own.range, far_rate = 2 * other.rate - own.rate;
      const auto is_twin = [&](const Echo& echo) {
        return angle_between(echo, own) < std::min(mixed_path_angle, apart / 3);
      };
      if (!(other.power > bounce_share * own.power) && could_mirror(own, other, far, far_rate) &&
          (any_at(other.range, other.rate, m, is_twin) || has_wall(own, other, far))) {
        mark_at(other.range, other.rate);
      }
    }
  }

  // A path by way of something unseen, that returns from the object.
  bool is_in_shadow(const Echo& ghost, const Object& object) const {
    const Echo& own = echoes_[object.top];
    const double at_equal_range = ghost.power * squared(squared(ghost.range / own.range));
    const auto has_its_rate = [&](Index i) {
      return std::abs(ghost.ground - echoes_[i].ground) < std::abs(own.ground) / 2 &&
             !(ghost.power > bounce_share * echoes_[i].power);
    };
    return at_equal_range < shadow_share * own.power && ghost.range > own.range &&
           angle_between(ghost, own) < mixed_path_angle &&
           std::ranges::any_of(object.points, has_its_rate);
  }

  // A mirror close beside the radar leaves all four paths in one cell.
  static bool shares_cell(const Echo& ghost, const Echo& own) {
    return ghost.power < bounce_share * own.power && lies_at(ghost, own.range, own.rate, own) &&
           (ghost.place - own.place).norm() > vehicle_width / 2;
  }

  // An image moves along its mirror as the object does, and towards it the other way. Nothing runs
  // at a wall.
  bool could_mirror(const Echo& own, const Echo& toward, double range, double rate) const {
    const Vector2 normal = (range * toward.outward - own.place).normalized(),
                  along = right_of(normal);
    const double ground = rate + toward.direction.dot(own_velocity_);
    const double own_share = along.dot(own.outward), share = along.dot(toward.outward);
    const double by_approach =
        normal.dot(own.outward) * share + normal.dot(toward.outward) * own_share;
    return std::abs(own.ground * share - ground * own_share) <
           swerve_speed * std::abs(by_approach) + path_rate +
               std::abs(ground) * angle_doubt(own, toward);
  }

  // A mirror lies half way to the image, square to the line between them. Static points must
  // crowd along it, as they do not beside it.
  bool has_wall(const Echo& own, const Echo& toward, double range) const {
    const Vector2 image = range * toward.outward, normal = (image - own.place).normalized();
    const double distance = normal.dot(image + own.place) / 2;
    const Vector2 bounce = image * distance / normal.dot(image);
    int on = 0, beside = 0;
    all_.within(bounce, wall_length / 2, [&](Index i) {
      const Echo& echo = echoes_[i];
      const double off = std::abs(normal.dot(echo.place) - distance);
      const double thickness = wall_thickness + toward.across_std;
      if (echo.is_static())
        on += off < thickness, beside += thickness <= off && off < 4 * thickness;
    });
    return on >= wall_points + 2 * beside;
  }

  const std::vector<Echo>& echoes_;
  const Vector3 own_velocity_;
  std::vector<Object>& objects_;
  std::vector<Index> owner_, movers_;
  const Nearby all_;
};

}  // namespace

void mark_ghosts(const std::vector<Echo>& echoes, const Vector3& own_velocity,
                 std::vector<Object>& objects) {
  Search(echoes, own_velocity, objects).run();
}

}  // namespace hlvm::scene
