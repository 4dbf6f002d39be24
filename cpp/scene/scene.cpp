#include "scene/scene.hpp"

#include <algorithm>
#include <numeric>

#include "scene/ghosts.hpp"
#include "scene/grouping.hpp"

namespace hlvm::scene {

View view(std::span<const Point> points, double elapsed, Ego& ego) {
  View seen;
  seen.rows.resize(points.size());
  std::iota(seen.rows.begin(), seen.rows.end(), 0);
  // The order of a table's rows must not matter, also where it has no strengths.
  std::ranges::sort(seen.rows, {}, [&](Index row) {
    const Point& point = points[row];
    return std::tuple(-known_or(point.power, 0), point.range, known_or(point.azimuth, 0),
                      known_or(point.rate, 0), row);
  });
  seen.echoes.reserve(points.size());
  for (const Index row : seen.rows) seen.echoes.emplace_back(points[row]);
  seen.motion = ego.update(seen.echoes, elapsed);
  seen.objects = objects_of(seen.echoes, group(seen.echoes));
  mark_ghosts(seen.echoes, seen.motion.velocity, seen.objects);
  return seen;
}

}  // namespace hlvm::scene
