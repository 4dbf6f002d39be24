// The short bursts that another radar leaves where its chirp crosses ours.
#pragma once

#include "frame/plan.hpp"

namespace hlvm::frame {

// Marks them in `hit`, which is loops by transmitters by samples, and all false. Gives how many
// samples are surely another radar's.
Index find_bursts(const Plan& plan, const Cube& samples, bool* hit);

}  // namespace hlvm::frame
