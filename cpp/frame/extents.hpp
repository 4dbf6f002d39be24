// The cells that each point owns, and how far they reach.
#pragma once

#include "frame/cells.hpp"
#include "frame/peak.hpp"

namespace hlvm::frame {

struct Extent {
  Index cells = 0;
  double blur = 0;  // the share of the 3 x 3 cells about it that one reflector does not explain
  // The least and the most of its strong cells: rows and bins from the top, and the azimuth's sine.
  std::array<double, 2> rows{}, bins{}, sines{};
};

// One for each echo that is a point, in their order. It writes that number into the detected cells.
std::vector<Extent> find_extents(const Plan& plan, const std::vector<Peak>& echoes, Scan& scan,
                                 std::vector<Index> detected);

}  // namespace hlvm::frame
