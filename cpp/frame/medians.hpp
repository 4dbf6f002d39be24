// Levels that a few loud cells do not upset.
#pragma once

#include "frame/cube.hpp"

namespace hlvm::frame {

// It reorders the values.
template <class Real>
double quantile(std::vector<Real>& values, double share);

// The upper one, if there are two.
template <class Real>
double median(std::vector<Real>& values) {
  return quantile(values, 0.5);
}

// The rows that are `lobe` or more from zero Doppler, since echoes at rest are at every range. If
// there are none, all but a notch.
std::vector<Index> quiet_rows(Index rows, Index lobe, bool notch);
// At most so many of them, evenly spaced.
std::vector<Index> spread_over(const std::vector<Index>& rows, Index most);

// The usual power of a map at each range. Its rows are `stride` apart.
struct RangeMedians {
  RangeMedians(const float* power, Index bins, Index stride, const std::vector<Index>& quiet);

  Index depth, reach;         // the rows that told it, and the bins either side in a pool
  std::vector<float> own;     // over those rows; the pooled one, if they are too few
  std::vector<float> pooled;  // the running median of that
};

}  // namespace hlvm::frame
