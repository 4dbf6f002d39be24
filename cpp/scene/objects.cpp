#include "scene/objects.hpp"

#include <algorithm>

#include "scene/constants.hpp"

namespace hlvm::scene {
namespace {

constexpr std::array values{&Point::range, &Point::rate, &Point::azimuth, &Point::elevation};
constexpr std::array errors{&Point::range_std, &Point::rate_std, &Point::azimuth_std,
                            &Point::elevation_std};
constexpr std::array extents{&Point::range_extent, &Point::rate_extent, &Point::azimuth_extent};

// Where an object has several points, another may be the strongest in the next frame.
void describe(const std::vector<Echo>& echoes, Object& object) {
  const Echo& top = echoes[object.top];
  std::array<double, 4> moments{}, low{}, high{};
  double total = 0;
  for (const Index i : object.points) {
    const Echo& echo = echoes[i];
    const double share = known_or(echo.power / top.power, 1);
    // A peak is a parabola in decibels, so this much of a weaker one's width is within the extent.
    const double shown = i == object.top ? 1 : 1 - std::log(share) / std::log(extent_share);
    for (size_t axis = 0; axis < values.size(); ++axis) {
      const double offset = echo.*values[axis] - top.*values[axis];
      moments[axis] += share * squared(offset);
      if (axis >= extents.size() || shown < 0) continue;
      const double half = echo.*extents[axis] / 2 * std::sqrt(shown);
      low[axis] = std::min(offset - half, low[axis]),
      high[axis] = std::max(offset + half, high[axis]);
    }
    total += share, object.cells += echo.cells, object.moves |= echo.moves;
  }
  for (size_t axis = 0; axis < values.size(); ++axis) {
    object.deviation[axis] = std::sqrt(squared(top.*errors[axis]) + moments[axis] / total);
    if (axis < extents.size()) object.extent[axis] = high[axis] - low[axis];
  }
}

}  // namespace

std::vector<Object> objects_of(const std::vector<Echo>& echoes, const std::vector<Index>& tops) {
  std::vector<Object> objects;
  std::vector<size_t> number(echoes.size());
  for (Index i = 0; i < std::ssize(echoes); ++i) {
    if (tops[i] == i) number[i] = objects.size(), objects.push_back({i});
    objects[number[tops[i]]].points.push_back(i);
  }
  for (Object& object : objects) describe(echoes, object);
  std::ranges::stable_sort(objects, {}, [&](const Object& each) { return echoes[each.top].range; });
  return objects;
}

}  // namespace hlvm::scene
