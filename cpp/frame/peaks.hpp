// The plane waves in a cell, each followed to the top of its own beam.
#pragma once

#include "frame/cells.hpp"
#include "frame/witnesses.hpp"
#include "manifold/waves.hpp"

namespace hlvm::frame {

class PeakFinder {
 public:
  PeakFinder(const Plan& plan, const Cube& cube, const Interference& noise, Scanner& scanner,
             bool disambiguates);

  // The SINR that noise passes, anywhere in a row's bins and the sector, with the plan's chance.
  double threshold() const { return threshold_; }
  // All that pass it, at the scan's seeds. An echo may be among them more than once.
  std::vector<Peak> find(const Scan& scan);
  const Witnesses& witnesses() const { return witnesses_; }

 private:
  // What a cell holds.
  struct Fit {
    double doppler, energy;
    manifold::Waves one, waves;  // the best single wave, and all of them
    Index fold = 0;  // the lengths of the Doppler axis by which it is faster than its row
  };

  // Leaves the view, the channels' correction and the whitened cell as they are at this Doppler.
  void look(double doppler);
  void whiten(const Cell& seed, double doppler);
  // Sets the view for a Doppler of zero, with this much more noise in each channel.
  void load(double loading);
  manifold::Care care();
  bool deserves_fit(const Cell& seed);
  Fit fit(const Cell& seed, bool resolves);
  // Leaves the cell in z_, as it is with its transmitters' code undone for such a speed.
  void read(const Cell& seed, Index fold);
  void disambiguate(const Cell& seed, Fit& fit);
  // What a fit leaves, less what noise could.
  double beyond_noise(const manifold::Waves& waves) const;
  // That, as a share of the cell's signal.
  double unfitted(const Fit& fit, const manifold::Waves& waves) const;
  bool is_crowded(const manifold::Waves& waves) const;
  // The best single wave, in the channels as the radar gave them.
  Vector plane_wave(const Cell& seed, const Fit& fit);
  // Whether the cell is a gain for each transmitter times one for each receiver, to the noise.
  bool is_separable(const Cell& seed);
  void call_witnesses(const Scan& scan);
  void add_peaks(const Cell& seed, std::vector<Peak>& peaks);
  void add_waves(const Cell& seed, const Fit& fit, const manifold::Waves& waves,
                 std::vector<Peak>& peaks);
  bool is_energy_peak(const Cell& cell) const;
  void add_without_direction(const Cell& seed, const Fit& fit, std::vector<Peak>& peaks);
  Peak peak_of(const Cell& seed, const Fit& fit, const manifold::Waves& waves, int own);
  // Whether it has a top at its cell or beside it, and passes the threshold there.
  bool passes(const Fit& fit, Peak& peak) const;
  // Leaves a wave's weights in weights_, and gives the power that it adds to the others, whitened.
  double aim(const manifold::Waves& waves, int own);
  // Gives a peak the weights R^-1 v / (v' R^-1 v), and their noise.
  void match(const Split& v, Peak& peak);

  const Plan& plan_;
  const Constants& tuned_;
  const Cube& cube_;
  const Interference& noise_;
  Scanner& scanner_;
  const bool disambiguates_;
  const manifold::Noise law_;
  manifold::View view_;
  manifold::WaveFitter fitter_;
  Witnesses witnesses_;
  laws::Extent extent_;
  double threshold_, doppler_ = 0, array_error_ = 0;
  Peak trial_;
  Matrix calibrated_;         // R, corrected for the gains
  Eigen::VectorXd unloaded_;  // its own diagonal
  Split z_, u_, work_, weights_;
  Split inverse_gains_, correction_;  // 1 over each channel's gain, and over its whole response
  std::array<Split, manifold::max_waves> steering_;
};

}  // namespace hlvm::frame
