// Sectors of simple arrays, laid out as hlvm._arrays.Manifold would.
#pragma once

#include "manifold/manifold.hpp"

namespace hlvm::tests {

// A half-wavelength line, and a sector from the sine `low` to `high`.
manifold::Chart line_chart(Index channels, double low, double high, double step_angle = 0.27);
// Rows of four, and a patch of sines to 0.7 and of elevations to 0.6 either way.
manifold::Chart plane_chart(Index channels, Index steps_in_a_tenth = 1);
// A level ring, and the whole circle of azimuths.
manifold::Chart ring_chart(Index channels, double radius, Index steps = 120);

}  // namespace hlvm::tests
