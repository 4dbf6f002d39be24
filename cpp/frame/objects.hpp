// From points to objects.
#pragma once

#include "frame/peaks.hpp"

namespace hlvm::frame {

struct Object {
  Index top;  // its strongest point, as an index into the echoes
  // That point's standard deviations, with the spread of the others about it.
  double doppler_deviation, range_deviation;
  manifold::Direction deviation;
  Index cells = 0;
  // The least and the most of its strong cells: rows and bins from the top, and the azimuth's sine.
  std::array<double, 2> rows, bins, sines;
};

// The objects, nearest first. It writes their numbers into the echoes and the cells.
std::vector<Object> find_objects(const Plan& plan, const Cube& cube, std::vector<Peak>& echoes,
                                 Scan& scan, const std::vector<Index>& detected);

}  // namespace hlvm::frame
