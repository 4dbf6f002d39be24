// The plane waves in a cell, each followed to the top of its own beam.
#pragma once

#include "frame/beam.hpp"
#include "frame/cells.hpp"
#include "manifold/waves.hpp"

namespace hlvm::frame {

// Before the correction for turns, a point leaves a v W(Doppler) W(range) in the cube. So fixed
// weights see the tapers' own response about it, whatever its angle, and however poor the array.
struct Peak {
  Index row, bin;  // the top of its beam
  Position doppler, range;
  manifold::Direction direction, deviation;
  Cosines cosines;
  bool outside;    // the sector
  Vector weights;  // w, which passes it unchanged as w' z, and nulls its cell's other waves
  Complex amplitude;
  double noise;     // the power of the interference under those weights
  double strength;  // its power by the filter matched to the 3 x 3 cells, if that is more
  double seen;      // its power in the cell that was fitted
  double share;     // of that cell's energy beyond the noise, which one plane wave fits
  double misfit;    // what all of the waves leave, over the noise; 1 if that is no more than chance
  bool has_direction;  // the waves fit their cell better than they would a random one
  bool listed = false;

  double power() const { return std::norm(amplitude); }
  double sinr() const { return power() / noise; }
  bool moves() const { return std::abs(doppler.bins) >= moving_bins; }
};

class PeakFinder {
 public:
  PeakFinder(const Plan& plan, const Cube& cube, const Interference& noise, Scanner& scanner,
             bool unfolds);

  // The SINR that noise passes, anywhere in a row's bins and the sector, with the plan's chance.
  double threshold() const { return threshold_; }
  void add_peaks(const Cell& seed, std::vector<Peak>& peaks);

 private:
  // Leaves the view, the channels' response and the whitened cell as they are at this Doppler.
  void look(double doppler, double loading);
  void whiten(const Cell& seed, double doppler);
  manifold::Care care();
  bool deserves_fit(const Cell& seed);
  // The Doppler that fits the turns best, and the waves there.
  double unfold(const Cell& seed, double doppler, double one_wave, manifold::Waves& waves);
  void aim(const manifold::Waves& waves, int own, Peak& peak);
  double matched_power(const Peak& peak) const;
  bool climb(double doppler, Peak& peak) const;

  const Plan& plan_;
  const Cube& cube_;
  const Interference& noise_;
  Scanner& scanner_;
  const bool unfolds_;
  const manifold::Noise law_;
  manifold::View view_;
  manifold::WaveFitter fitter_;
  laws::Extent extent_;
  double threshold_, doppler_ = 0;
  Peak trial_;
  Matrix turned_;
  Vector z_, response_, u_, work_;
  std::array<Vector, manifold::max_waves> steering_;
};

}  // namespace hlvm::frame
