// Objects that are another's echo by a longer path: docs/scene.md has the paths.
#pragma once

#include "scene/objects.hpp"

namespace hlvm::scene {

// The objects come the nearest first. It fills in `ghost_of`, which never names a ghost.
void mark_ghosts(const std::vector<Echo>& echoes, const Vector3& own_velocity,
                 std::vector<Object>& objects);

}  // namespace hlvm::scene
