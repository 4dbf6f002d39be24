// Fixed beams, adaptive beams and whitened channels, as filters whose outputs tell of echoes that
// hide each other.
#pragma once

#include "window/background.hpp"

namespace hlvm::window {

class Filters {
 public:
  Filters(const Job& job, Tasks& tasks);

  // Looks at a background that has just been loaded.
  void look(Background& background);

  // Each bin's power in the filter that the fewest bins hold, and in the one in which most bins are
  // faint.
  Reals sparsest, faintest;
  // Whether the first is as even as interference alone would leave it.
  bool is_even() const;

 private:
  void form_fixed_beams(const Background& background);

  const Constants& constants_;
  Tasks& tasks_;
  const Index N, K;
  Columns fixed_, fixed_output_;  // every few of the steering vectors, and v_n' z_k
  double evenness_ = 0;
};

}  // namespace hlvm::window
