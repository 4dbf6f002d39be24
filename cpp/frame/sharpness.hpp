// Whether an echo comes from one reflector, or is a peak of an extended body.
#pragma once

#include "frame/peaks.hpp"

namespace hlvm::frame {

// Whether a point here, with one at each of the other echoes, explains the cells around it.
bool is_sharp(const Plan& plan, const Cube& cube, const Peak& peak,
              const std::vector<Peak>& echoes);

}  // namespace hlvm::frame
