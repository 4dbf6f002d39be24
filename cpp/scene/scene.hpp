// From a frame's points to the radar's motion, the objects and their ghosts: docs/scene.md.
#pragma once

#include "scene/ego.hpp"
#include "scene/objects.hpp"

namespace hlvm::scene {

struct View {
  std::vector<Echo> echoes;  // the strongest first
  std::vector<Index> rows;   // of each echo among the points that were given
  Motion motion;
  std::vector<Object> objects;  // the nearest first
};

// `elapsed` is the time since the last frame that `ego` saw.
View view(std::span<const Point> points, double elapsed, Ego& ego);

}  // namespace hlvm::scene
