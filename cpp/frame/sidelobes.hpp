// What the tapers and the weights leave of the stronger echoes in a peak's cell and beam.
#pragma once

#include "frame/peak.hpp"

namespace hlvm::frame {

// Echoes are filed under each tile of the map that their sidelobes reach, so the time to judge a
// peak does not grow with the number of echoes in the frame.
class Sidelobes {
 public:
  Sidelobes(const Plan& plan, const Cube& cube, std::span<const double> scatter);

  // The echo must stay where it is in memory.
  void add(const Peak& echo);
  // Whether an echo is this very peak, seen from another cell.
  bool has_twin(const Peak& peak) const;
  // The most amplitude that the echoes leave there.
  double at(const Peak& peak) const;
  // An echo whose top is within a bin of this cell, if there is one that `fits`.
  template <class Test>
  const Peak* beside(Index row, Index bin, Test fits) const {
    for (const Peak* echo : tiles_[tile_of(row, bin)]) {
      if (plan_.range.distance(bin, echo->bin) <= 1 &&
          plan_.doppler.distance(row, echo->row) <= 1 && fits(*echo)) {
        return echo;
      }
    }
    return nullptr;
  }

 private:
  static constexpr Index side = 8;

  Index tile_of(Index row, Index bin) const { return row / side * across_ + bin / side; }
  double doppler_share(const Peak& peak, const Peak& echo) const;

  const Plan& plan_;
  const Cube& cube_;
  const Index across_;
  std::vector<double> down_, along_;  // the envelopes of both axes, with what the weights scatter
  std::vector<std::vector<const Peak*>> tiles_;
};

}  // namespace hlvm::frame
