// What the window tells of each bin's scale.
#pragma once

#include "window/spread.hpp"

namespace hlvm::window {

// Each bin's powers against a scatter matrix that leaves it out, with m degrees of freedom to
// spare.
struct Powers {
  Reals q, x;
  double m;
};

class Scales {
 public:
  explicit Scales(const Job& job);

  const Spread& spread() const { return spread_; }
  // The log scale of the bin's louder neighbour, or 0.
  const Reals& floors() const { return floor_; }
  // The bin's power over that of the median bin, if it is far above that and its neighbours; or 0.
  double loudness(Index k) const { return loudness_[k]; }
  // The logarithm of each bin's share of the false-alarm rate over an equal one, which adds to its
  // evidence.
  const Reals& log_shares() const { return log_share_; }

  // Chooses the bins from which the spread is learned.
  void choose_witnesses(const Powers& powers, const Extent& extent);
  // Reads each bin's scale from q, in units of the witnesses' median.
  void read(const Powers& powers);
  // Learns the spread from the witnesses' readings.
  void learn(double m);
  // Moves the weights towards 1 / tau_k. Returns false, and leaves them, if they have settled.
  bool reweigh(Reals& weight, double m);
  // Finds the floors and the loud bins, from the window and its whitened form.
  void compare_neighbours(const Columns& z, const Columns& white, double m);
  // Gives more of the rate to the bins whose scales stand out. It is for a prior that otherwise
  // takes nothing from them.
  void share_rate(double m);

 private:
  void find_loud_bins(const Columns& z, double m);

  const Constants& constants_;
  const Index N, K;
  double sure_odds_ = 0;
  Spread spread_;
  Reals odds_;       // x / r
  Reals witness_;    // 1 or 0
  Reals log_scale_;  // the reading, less the witnesses' median
  Reals floor_, loudness_, log_share_, scratch_;
};

}  // namespace hlvm::window
