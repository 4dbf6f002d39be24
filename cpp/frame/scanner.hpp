// A cell's best beam, over an even lattice of directions and in single precision.
#pragma once

#include "frame/interference.hpp"

namespace hlvm::frame {

struct Beam {
  double power;  // x = |v' R^-1 z|^2 / (v' R^-1 v), which is the SINR times the level
  Cosines cosines;
  Cosines spread;     // the variance of each, at a level of 1
  Complex amplitude;  // at the array's centre
};

class Scanner {
 public:
  Scanner(const Plan& plan, const Interference& noise);

  // Begins a batch of cells at one Doppler.
  void begin(double doppler);
  // Takes R^-1 z of a cell.
  void add(const Vector& solved);
  // The best beam of each cell of the batch.
  const std::vector<Beam>& finish();

 private:
  void form_beams(Index count);
  void find_levels();
  void form_beams_by_level(Index count);
  Index strongest(const ComplexLanes* outputs);
  Beam top_of(const ComplexLanes* outputs);

  const Plan& plan_;
  const Index tiles_;
  // The turns make v' R^-1 v depend on the Doppler, as c_0 + 2 Re sum_m c_m w^m, where w is their
  // phase step and c_m gathers the pairs of channels that lie m turns apart.
  Matrix gain_terms_;
  std::vector<float> inverse_gain_, favour_, powers_;
  double doppler_ = std::numeric_limits<double>::quiet_NaN();  // of the gains and the phases
  Vector phases_;
  // The runs of channels at one height, and each one's phase by elevation. Empty if of no use.
  std::vector<Index> level_starts_;
  Eigen::MatrixXcf level_phases_;
  std::vector<Sample> batch_;
  std::vector<ComplexLanes> outputs_;
  std::vector<Beam> tops_;
};

}  // namespace hlvm::frame
