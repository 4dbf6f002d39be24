// Which points are parts of one body, by their places and their velocities over the ground.
#pragma once

#include "scene/point.hpp"

namespace hlvm::scene {

// The echoes come the strongest first. For each, it gives the strongest of its body.
std::vector<Index> group(const std::vector<Echo>& echoes);

// The widest gap between the reflectors of a vehicle at this speed.
double vehicle_gap(double speed);

}  // namespace hlvm::scene
