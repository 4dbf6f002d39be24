// The targets that the MAP rules list in fitted windows, with their SINR and precision.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "paper/fit.hpp"

namespace hlvm::paper {

inline constexpr int max_axes = 3;

// The grid of G directions, each given by A = 1 to 3 coordinates in any unit.
struct Grid {
  Index axes;                            // A
  std::span<const Complex> derivatives;  // (G, A, N): of each steering vector by each coordinate
  std::span<const double> steps;         // (G, A): the grid's spacing
};

struct Echo {
  Index window, bin, direction;
  Complex amplitude;
  double sinr;
  std::array<double, max_axes>
      variance;  // of each axis: Cramer and Rao's bound, and the grid's rounding
};

struct ListingJob {
  Job fit;  // its covariances must be the scaled ones
  Grid grid;
  double threshold;
  std::vector<Echo>& echoes;  // of the windows whose statistic passes it, by window and bin
};

void fit_and_list(const ListingJob& job, const Execution& execution);

}  // namespace hlvm::paper
