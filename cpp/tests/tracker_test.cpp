#include <random>

#include "scene/archive.hpp"
#include "scene/tracker.hpp"
#include "tests/check.hpp"

namespace hlvm::tests {
namespace {

using scene::unknown;
using scene::Vector2;

scene::Point point_at(const Vector2& place, const Vector2& velocity) {
  return {place.norm(),
          velocity.dot(place.normalized()),
          std::atan2(place.x(), place.y()),
          unknown,
          unknown,
          unknown,
          unknown,
          unknown,
          unknown,
          unknown,
          unknown,
          unknown,
          unknown,
          unknown,
          unknown,
          unknown};
}

TEST(a_walker_is_followed_from_a_moving_radar_and_through_an_archive) {
  const Vector2 own(0.5, 6), walking(-1, -1);
  scene::Ego ego(scene::Platform::automatic);
  scene::Tracker tracker;
  for (int frame = 0; frame < 20; ++frame) {
    const double time = frame / 10.0;
    const Vector2 walker = Vector2(3, 25) + (walking - own) * time;
    std::vector points{point_at(walker, walking - own)};
    for (int n = 0; n < 20; ++n) {
      points.push_back(point_at(Vector2(25 * std::sin(2.4 * n), 32 + 2 * n) - own * time, -own));
    }
    const scene::View view = scene::view(points, frame > 0 ? 0.1 : 0, ego);
    CHECK((view.motion.velocity.head<2>() - own).norm() < 0.01 && view.objects.size() == 21);
    const auto tracks = tracker.update(view, frame > 0 ? 0.1 : 0);
    if (frame > 10) CHECK(tracks.size() == 1 && (tracks[0]->filter.place() - walker).norm() < 0.3);

    scene::Archive stored;
    stored(tracker);
    tracker = {};
    scene::Archive(stored.numbers)(tracker);
  }
}

TEST(a_crowd_of_random_points_gives_a_sound_scene) {
  std::minstd_rand random;
  const auto within = [&](double half) { return half * (double(random() % 2001) / 1000 - 1); };
  scene::Ego ego(scene::Platform::automatic);
  scene::Tracker tracker;
  for (int frame = 0; frame < 40; ++frame) {
    std::vector<scene::Point> points;
    for (int n = 0; n < frame % 7 * 10; ++n) {
      points.push_back(point_at({within(4), 5 + within(4)}, Vector2(0, n % 3) * within(3)));
      points.back().power = std::exp(within(5));
    }
    const scene::View view = scene::view(points, 0.1, ego);
    size_t count = 0;
    for (const scene::Object& object : view.objects) {
      count += object.points.size();
      CHECK(object.ghost_of < 0 || view.objects.at(object.ghost_of).ghost_of < 0);
    }
    CHECK(count == points.size());
    for (const scene::Track* track : tracker.update(view, 0.1)) {
      CHECK(track->filter.place().allFinite() && track->filter.covariance().allFinite());
    }
  }
}

}  // namespace
}  // namespace hlvm::tests
