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

  // Sets the Doppler, at which the slots have their phases in v.
  void aim(double doppler);
  // Of a cell's channels.
  template <class Entries>
  Beam best_of(const Entries& z) {
    noise_.solve(z, solved_);
    solved_.fill([&](Index i) { return solved_.load(i) * conj(response_.load(i)); });
    return best_of_solved(solved_);
  }
  // Of R^-1 z, where both R and z have been corrected for the channels' gains and phases.
  Beam best_of_solved(const Split& solved);

 private:
  void find_gain_terms();
  template <int Packs>
  void sum_across(Index node);
  Index strongest();
  Beam top_at(Index node) const;

  const Plan& plan_;
  const Lattice& lattice_;
  const Interference& noise_;
  // The slots make v' R^-1 v depend on the Doppler, as c_0 + 2 Re sum_m c_m w^m, where w is their
  // phase step and c_m gathers the pairs of channels that lie m slots apart.
  Columns gain_terms_;
  Reals exact_;                       // 1 / (v' R^-1 v) of each node
  std::vector<float> inverse_gains_;  // the same, rounded
  double doppler_ = std::numeric_limits<double>::quiet_NaN();
  Split response_, solved_;
  std::vector<Sample> by_place_;
  std::vector<float> re_, im_;  // each height's beams, in the nodes of one elevation
  std::vector<float> powers_;   // of the last cell, in each node
  std::vector<Sample> amplitudes_;
};

}  // namespace hlvm::frame
