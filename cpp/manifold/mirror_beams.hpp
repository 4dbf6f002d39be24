// The peak over all beams at half the cost, for a line and a sector that are both symmetric.
//
// With y = S^-1 z, and channels h and h* at -c_h and +c_h from the centre,
//
//   v(+-s)' y = sum_h (y_h + y_h*) cos(2 pi c_h s) +- j (y_h - y_h*) sin(2 pi c_h s),
//
// so the weights are real, and each pair of sums serves two directions.
#pragma once

#include "manifold/beams.hpp"

namespace hlvm::manifold {

class MirrorBeams {
 public:
  static bool suit(const Chart& chart);

  explicit MirrorBeams(const Chart& chart);
  // `beams` must be aimed by the same whitener.
  void aim(const Whitener& whitener, const Beams& beams);
  // As Beams::peak_power.
  Pack peak_power(const Columns& u, Index k);

 private:
  static constexpr Index block = 3;  // pairs of directions whose sums stay in registers

  const Index N, G, halves_, pairs_;
  Columns fold_, white_fold_;  // columns 2h and 2h + 1 make the sum and the difference
  Reals weights_;              // for each block and h: its cosines, then its sines
  Reals inverse_gain_;         // for each pair: 1 / |T v|^2 at +s, then at -s
  std::vector<ComplexPack> folded_;
};

}  // namespace hlvm::manifold
