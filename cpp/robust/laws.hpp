// Evidence: -log of the chance that interference alone gives a value at least as large.
#pragma once

#include <limits>
#include <span>

#include "robust/detect.hpp"
#include "simd/simd.hpp"

namespace hlvm::robust {

inline constexpr double no_evidence = -std::numeric_limits<double>::infinity();

// Chernoff's bounds: on the tail of a Beta(a, b) variable beyond x, on either side of its mean,
// and on the upper tail of a Gamma variable.
Pack beta_deviance(Pack x, Pack a, Pack b);
double gamma_tail_evidence(double x, double shape);

// A bin z against a scatter matrix R that leaves it out, and has m = (its bins) - N + 1 degrees of
// freedom.
struct Standing {
  Pack match;  // Kelly's t = max |v' R^-1 z|^2 / (v' R^-1 v (1 + z' R^-1 z)), over the grid
  Pack slack;  // 1 / (1 + z' R^-1 z)
  Pack dof;    // m
};

// Of one bin, given the length of the sector's path.
Pack bin_evidence(Model model, const Standing& standing, double path_length, Index channels);

// What evidence from between the grid's angles pays, so that it counts only where the grid fails.
inline constexpr double off_grid_handicap = 1.0;

// What a bin's evidence, less log(bins), must pass to count towards the pooled sum.
inline constexpr double pool_entry = 1.0;

// Of the pooled sum of such excesses; a negative sum is the shortfall of the best bin.
double pooled_evidence(double excess, Index most_members);

// Of the best `members` among `bins` bins, whose evidence, taken one after another, adds to
// `total`.
double group_evidence(double total, Index members, Index bins);

// Of the best `members` bins sharing one direction, along which setting them aside multiplies
// v' S^-1 v by `gain_ratio`.
double common_angle_evidence(double gain_ratio, double path_length, Index members, Index bins,
                             Index channels);

// The evenness of a set of powers is the share of their sum that is left when each is clipped at
// their mean. This is the least that interference alone is likely to give.
double least_evenness(Index bins);
double evenness(std::span<const double> power);

// Of the bins falling into a weak few and a strong many: more than `capacity`. Reorders `power`.
double crowding_evidence(std::span<double> power, Index capacity);

}  // namespace hlvm::robust
