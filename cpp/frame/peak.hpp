// A peak of the map in one direction, and what became of it.
#pragma once

#include "frame/plan.hpp"

namespace hlvm::frame {

// Why a peak is no point. hlvm.radar._processing.rejected names them, in this order.
enum class Cause {
  none,
  sidelobe,
  phase_noise,
  ridge,
  clutter,
  array_error,
  image,
  leakage,
  sector,
  range,
  overlap,
  method,
};

// Three rows by three bins.
using Patch = std::array<std::array<Sample, 3>, 3>;

// Before the correction for slots, a point leaves a v W(Doppler) W(range) in the cube. So fixed
// weights see the tapers' own response about it, whatever its angle, and however poor the array.
struct Peak {
  Index row, bin;  // the top of its beam
  Position doppler, range;
  manifold::Direction direction, deviation;
  Cosines cosines;
  bool outside;     // the sector
  Weights weights;  // w, which passes it unchanged as w' z, and nulls its cell's other waves
  Complex amplitude;
  Patch patch;                // w' z about its top
  double noise;               // the power of the interference under those weights
  double strength;            // its power by the filter matched to the 3 x 3 cells, if that is more
  double seen;                // its power in the cell that was fitted
  double share;               // of that cell's energy beyond the noise, which one plane wave fits
  double evidence;            // that it is no accident of what the cell's waves leave
  double misfit;              // what they leave, over the noise; 1 if that is no more than chance
  bool has_direction = true;  // the waves fit most of their cell
  bool speed_in_doubt =
      false;  // it is past the Doppler axis by an array that no other echo vouches for
  bool skips_static = false;  // it lies beside an echo at rest, and is seen without that
  Cause cause = Cause::none;

  bool is_point() const { return cause == Cause::none; }
  double power() const { return std::norm(amplitude); }
  double sinr() const { return power() / noise; }
  bool moves() const { return std::abs(doppler.bins) >= moving_bins; }

  const Axis& axis(const Plan& plan) const { return skips_static ? plan.notched : plan.doppler; }
};

// Follows a peak's weights from its cell to the top of their beam, and measures it there. The top
// may be that cell or one beside it. Any farther, and the cell is only another echo's skirt.
// `near` is the Doppler to which its own is unwrapped.
[[nodiscard]] bool climb(const Plan& plan, const Cube& cube, std::span<const double> level,
                         double near, Peak& peak);

}  // namespace hlvm::frame
