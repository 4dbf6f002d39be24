// Some bins of a window, and the shape of the covariance that they share.
#pragma once

#include <span>
#include <vector>

#include "manifold/view.hpp"

namespace hlvm::window {

using Bins = std::vector<Index>;
using BinSpan = std::span<const Index>;

// Thrown when some bins give no invertible scatter matrix.
struct Collapsed {};

Columns gather(const Columns& z, BinSpan bins);
Bins joined(BinSpan first, BinSpan second);
// The upper one of an even count.
double median_of(std::span<const double> values);

// The factor by which neighbouring bins' likeness, as a taper leaves it, overstates the evidence of
// a sum over bins. The columns must be white under these weights.
double redundancy_of(const Columns& white, const Reals& weight);

// Tyler's estimate S = sum_k z_k z_k' / q_k, which no bin's scale can sway.
class Shape {
 public:
  // Of the iteration. More change no figure.
  static constexpr int passes = 5;

  Shape(const manifold::Manifold& manifold, const Columns& z, BinSpan bins);

  const Index N, K;
  manifold::View view;
  Columns white;
  Reals weight;  // in S
  Reals power;   // q_k, the energy of each column of `white`

  // Other bins, whitened by S.
  Columns whiten(const Columns& z, BinSpan bins) const;
  // What a bin of S would have for its power if it were left out, over what it has.
  double self_nulling() const { return double(K) / double(K - N); }
  // The grids of the whole view.
  std::array<const manifold::Beams*, 2> grids() { return {&view.inside(), &view.outside()}; }
  // The power of each column's best beam in them.
  Reals peak_powers(const Columns& columns);
  // The evidence that a bin's direction gives of a wave in the sector. It is left out of S if it
  // has a place among the K.
  double surprise(const Columns& z, Index bin, Index place);
};

}  // namespace hlvm::window
