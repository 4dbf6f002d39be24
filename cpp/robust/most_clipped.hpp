// Of filter outputs with unit energy, finds the one that keeps least when each bin's power is
// clipped.
#pragma once

#include "linalg/columns.hpp"

namespace hlvm::robust {

class MostClipped {
 public:
  // The clip is `level` times the mean power. `power` gets the winner's power in each bin.
  MostClipped(Index bins, double level, Reals& power)
      : K(bins), clip_(level / double(bins)), power_(power) {}

  double kept() const { return least_; }

  // outputs(k, n) gives one tile of filters from n on, in bins k onwards.
  template <class Outputs>
  void consider(Index count, Outputs outputs) {
    for (Index first = 0; first < count; first += tile) {
      std::array<Pack, tile> kept;
      kept.fill(0.0);
      for (Index k = 0; k < K; k += Pack::width) {
        const auto values = outputs(k, first);
        for (Index t = 0; t < tile; ++t) kept[t] += min(norm(values[t]), clip_);
      }
      Index best = -1;
      for (Index t = 0; t < std::min(tile, count - first); ++t) {
        if (!(sum(kept[t]) < least_)) continue;
        least_ = sum(kept[t]);
        best = t;
      }
      for (Index k = 0; k < K && best >= 0; k += Pack::width) {
        norm(outputs(k, first)[best]).store(&power_[k]);
      }
    }
  }

  void consider_rows(const Columns& outputs) {
    consider(outputs.rows(), [&](Index k, Index i) {
      std::array<ComplexPack, tile> rows;
      for (Index t = 0; t < tile; ++t) rows[t] = outputs.load(i + t, k);
      return rows;
    });
  }

 private:
  const Index K;
  const double clip_;
  Reals& power_;
  double least_ = 2;
};

}  // namespace hlvm::robust
