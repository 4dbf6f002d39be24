// The directions that each cell is scanned over, and the steering vectors there.
#pragma once

#include "frame/cube.hpp"
#include "manifold/manifold.hpp"

namespace hlvm::frame {

// A direction's components across and up, in which a flat array's beams all have one shape.
using Cosines = std::array<double, 2>;

inline Cosines cosines_of(const manifold::Direction& at) {
  if (at[1] == 0) return {at[0], 0};
  return {at[0] * std::cos(at[1]), std::sin(at[1])};
}

inline manifold::Direction direction_of(const Cosines& u) {
  if (u[1] == 0) return {u[0], 0};
  return {u[0] / std::sqrt(std::max(1 - u[1] * u[1], 1e-6)), std::asin(u[1])};
}

// A flat array's steering vector is a phase across times a phase up. So the channels at one place
// are summed once, and those at one height once for all elevations. Directions to the left and to
// the right have conjugate phases, and share their products too.
//
// A direction's node is (2 elevation + side) side_nodes + its count from the middle, with the left
// side first. The nodes that only fill a vector have no favour.
struct Lattice {
  // The cosines across are even, and symmetric about zero.
  Lattice(const std::array<std::vector<double>, 2>& scan, const manifold::Chart& chart);

  Index nodes() const { return std::ssize(favour); }
  Index levels() const { return std::ssize(level_ends); }
  // Where a direction lies within its elevation's nodes, and the inverse.
  Index node_across(Index at) const {
    return at >= across / 2 ? side_nodes + at - across / 2 : (across - 1) / 2 - at;
  }
  Index across_of(Index node) const {
    return node >= side_nodes ? node - side_nodes + across / 2 : (across - 1) / 2 - node;
  }

  Index across, side_nodes;
  Cosines centre{};              // of the array, to which the phases refer
  std::vector<Cosines> offsets;  // of each channel from that
  // The channels by height and then across; where each place ends among them; and where each height
  // ends among the places.
  std::vector<Index> channels, place_ends, level_ends;
  std::vector<ComplexFloatPack> rightward;  // each vector of nodes' phases, at each place
  std::vector<Sample> downward;             // each elevation's conjugate phase, at each height
  Reals sines;                              // across, of an elevation's nodes
  std::vector<float> favour;
};

}  // namespace hlvm::frame
