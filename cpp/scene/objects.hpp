// A body's row in a table.
#pragma once

#include <array>

#include "scene/point.hpp"

namespace hlvm::scene {

struct Object {
  Index top;  // its strongest point
  Index ghost_of = -1;
  std::vector<Index> points{};
  bool moves = false;  // any of them
  // Of range, rate, azimuth and elevation: the top's errors, with the spread of the rest about it.
  std::array<double, 4> deviation{};
  std::array<double, 3> extent{};
  double cells = 0;
};

// The nearest first. `tops` has the strongest point of each echo's body.
std::vector<Object> objects_of(const std::vector<Echo>& echoes, const std::vector<Index>& tops);

}  // namespace hlvm::scene
