// Long targets: neighbouring bins with an echo from one direction, too weak to be found one by one.
#pragma once

#include "window/background.hpp"
#include "window/profile.hpp"

namespace hlvm::window {

struct Run {
  double evidence;
  double remainder;  // the evidence without its two strongest bins, and with no search paid for
  Direction direction;
  Bins bins;  // those that hold the echo, which may leave a few holes
};

class Runs {
 public:
  explicit Runs(Background& background);

  // Picks the likeliest run from the background as it was last scanned.
  void look();
  // Tests that run, and then further ones while they promise anything.
  std::vector<Run> find();

 private:
  struct Beam {
    Direction direction;
    bool outside;
    std::vector<double> power;   // in each tested bin, over that of interference
    std::vector<double> output;  // the same, but with no regard for a scale that tells anything
  };
  void set_aside(const Bins& found, Interval interval);
  Beam best_beam(Interval interval);
  Interval best_interval(const Beam& beam, Interval near, Index room) const;
  Bins holders(const Beam& beam, Interval interval) const;
  double evidence(Interval interval, const Direction& direction);

  Background& background_;
  const Constants& constants_;
  std::array<Reals, tile> powers_;
  Interval suspect_;
};

}  // namespace hlvm::window
