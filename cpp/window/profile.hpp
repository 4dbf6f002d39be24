// How the interference changes along a line of bins: in its power, and in each beam's share of it.
#pragma once

#include "window/constants.hpp"
#include "window/shape.hpp"

namespace hlvm::window {

// Places `first` up to `last` of a line.
struct Interval {
  Index first = 0, last = 0;
  Index size() const { return last - first; }
  bool holds(Index k) const { return first <= k && k < last; }
};

struct Change {
  Interval interval;
  double evidence = laws::no_evidence;
};

// Whitened by the shape of all of the bins, a beam takes the share s of a bin's power, and
// -(N - 1) log(1 - s) is a unit exponential whatever the bin's scale. So an interval's part of the
// sum of those has a Beta law.
class Profile {
 public:
  // The samples and the list of bins must outlive it.
  Profile(const manifold::Manifold& manifold, const Columns& z, BinSpan bins);

  Shape shape;
  const double redundancy;  // of its bins

  // The interval that differs most from the rest in some beam. It and the rest have at least
  // `shortest` bins each.
  Change best_change(Index shortest);
  // The evidence that the bins before `cut` differ from the others in some beam.
  double evidence_at(Index cut);
  // For each bin, the log-likelihood that it is like those in the interval, less that of being like
  // the others. It goes by the two beams in which they differ most, and by the scale.
  Reals leanings(Interval interval);

  // The log of each bin's power, and its standard deviation between bins that lie close together.
  const Reals& log_powers() const { return log_power_; }
  double roughness() const;
  // Whether the powers are rough, and the bins' shape goes with them.
  bool has_levels(const Constants& constants);

 private:
  template <class Visit>
  void for_each_pack_of_beams(Visit visit);
  Pack evidence_at(Pack head, Pack tail, Pack cut) const;

  const Columns& z_;
  const BinSpan bins_;
  const Index N, K;
  const double log_beams_;
  Reals log_power_;
  std::vector<Pack> sums_;  // over the first 0, 1, ... K bins, with a beam in each lane
};

}  // namespace hlvm::window
