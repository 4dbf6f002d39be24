// The targets that the MAP rules list in fitted windows, with their SINR and precision.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "paper/fit.hpp"

namespace hlvm::paper {

// The grid of G directions, each given by A = 1 or 2 angles in any unit.
struct Grid {
  Index axes;                        // A
  std::span<const double> places;    // p (N, 3), about their mean
  std::span<const double> tangents;  // (G, A, 3): the phase of element i turns at p_i . tangent
  std::span<const double> steps;     // (G, A): the grid's spacing
};

struct Echo {
  Index window, bin, direction;
  Complex amplitude;
  double sinr;
  std::array<double, 2> variance;  // of each angle: Cramer and Rao's bound, and the grid's rounding
};

struct ListingJob {
  Job fit;  // its covariances must be the scaled ones
  Grid grid;
  double threshold;
  std::vector<Echo>& echoes;  // of the windows whose statistic passes it, by window and bin
};

void fit_and_list(const ListingJob& job, const Execution& execution);

}  // namespace hlvm::paper
