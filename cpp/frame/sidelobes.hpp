// What the tapers and the weights leave of the stronger echoes in a peak's cell and beam.
#pragma once

#include "frame/peak_lists.hpp"

namespace hlvm::frame {

// Echoes are filed under each tile of the map that their sidelobes reach, so the time to judge a
// peak does not grow with the number of echoes in the frame.
class Sidelobes {
 public:
  Sidelobes(const Plan& plan, const Cube& cube, std::span<const double> scatter);

  // The echo must stay where it is in memory.
  void add(const Peak& echo);
  // The most amplitude that the echoes leave there.
  double at(const Peak& peak) const;

 private:
  static constexpr Index side = 8;

  Index tile_of(Index row, Index bin) const { return row / side * across_ + bin / side; }
  double doppler_share(const Peak& peak, const Peak& echo) const;

  const Plan& plan_;
  const Cube& cube_;
  const Index across_;
  std::vector<double> down_, along_;  // the envelopes of both axes, with what the weights scatter
  std::vector<double> down_tiles_, along_tiles_;  // the most that the last echo leaves in each
  PeakLists tiles_;
};

}  // namespace hlvm::frame
