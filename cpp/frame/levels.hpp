// The levels that are measured about a peak, in its own beam. Each is a mean power, and is zero
// unless it stands clear of the noise.
#pragma once

#include "frame/interference.hpp"
#include "frame/peak.hpp"

namespace hlvm::frame {

// Along the peak's own range, at every speed.
struct Ridge {
  double whole = 0;
  // The part whose phase changes at random from chirp to chirp, as no echo's does.
  double incoherent = 0;
};

class Levels {
 public:
  Levels(const Plan& plan, const Cube& cube, const Interference& noise);

  // A level that is surely below `least` is given as zero.
  Ridge ridge(const Peak& peak, double least);
  // Along its own speed, or all about it: clutter that has no direction, such as rain.
  double diffuse(const Peak& peak);
  // Along its own speed: the copies of these echoes' channels, which their phase noise spreads
  // over range. It is zero if the peak is no such copy.
  double copies(const Peak& peak, std::span<const Peak* const> echoes);
  // Along its own speed: all that its beam holds.
  double row(const Peak& peak);

 private:
  // The level of exponential powers, from this quantile of them.
  double level_of(std::vector<double>& powers, double share, double noise) const;
  double incoherent_power(const Peak& peak, Index row, double faster) const;
  // Over the cells that `region` visits.
  template <class Region>
  double diffuse_in(const Peak& peak, Region region);
  double diffuse_along(const Peak& peak, Index row);
  double diffuse_about(const Peak& peak);
  // Calls visit(bin) for the bins about the peak, but for its own main lobe.
  template <class Visit>
  void along_row(const Peak& peak, Visit visit) const;

  const Plan& plan_;
  const Cube& cube_;
  const Interference& noise_;
  const std::vector<Index> ridge_rows_;
  std::vector<double> inverse_level_, powers_, others_;
  Split z_;
  std::vector<Split> basis_;
};

}  // namespace hlvm::frame
