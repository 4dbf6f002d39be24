// Doppler division: gives each echo to its own row.
//
// All transmitters send at once, each with its own step of phase, so the receivers hear an echo in
// one band of the Doppler axis for each. The cube holds each transmitter's channels shifted back by
// its step. An echo then fills every channel of its own row, and some channels of other rows: its
// aliases.
#pragma once

#include "frame/peak.hpp"

namespace hlvm::frame {

// From the receivers' cube to that of the virtual channels, which may have fewer bins. With no
// bands it only copies those.
void demodulate(const Plan& plan, const Cube& received, const Cube& cube);

// Puts noise in place of the aliases, so that the cube is that of a radar without them, and marks
// in it what it made. It gives the peaks that share cells with a stronger echo, and could not be
// told from it.
std::vector<Peak> separate_bands(const Plan& plan, const Cube& cube, double floor);

}  // namespace hlvm::frame
