// The radar's own faults, as the strongest echoes of a frame show them.
//
// A fault multiplies every echo alike: the antennas' errors, a gain that changes from chirp to
// chirp, an imbalance of I and Q. So if a peak is what such a fault makes of one echo, the other
// echoes have a like peak beside them.
#pragma once

#include "frame/interference.hpp"
#include "frame/peak.hpp"

namespace hlvm::frame {

struct Witness {
  Index row, bin;
  Vector z, wave;  // its cell, and the plane wave that fits that best
  double error;    // the share of its power that the wave leaves, beyond the noise
  bool is_past_axis;
};

class Witnesses {
 public:
  Witnesses(const Plan& plan, const Cube& cube, const Interference& noise)
      : plan_(plan), cube_(cube), noise_(noise) {}

  void add(Witness witness) { all_.push_back(std::move(witness)); }
  bool is_full() const { return all_.size() >= most_witnesses; }
  // One to a range, since the weaker peaks there may be the faults themselves.
  bool has_one_at(Index bin) const;

  // The share of an echo that the array's errors take. Some witnesses hold several waves, so it
  // is that of the cleaner ones.
  double array_error() const;
  // Whether an echo elsewhere fits its own row's speed, and leaves no more than this share.
  bool vouch_for_slots(Index bin, double error) const;

  // Each is the log-likelihood that a fault makes the peak of this echo, over that it does not.
  // `wave` is the plane wave that fits the peak's cell best.
  double of_array_error(const Peak& peak, const Vector& wave) const;
  double of_modulation(const Peak& peak, Index carrier_row, const Vector& carrier) const;
  double of_imbalance(const Peak& peak, const Peak& echo) const;

 private:
  bool is_at(const Witness& witness, Index bin) const;
  // A witness shows that the fault turns `before` into `after`, which lies in this range bin.
  double testimony(const Peak& peak, const Vector& source, const Vector& before,
                   const Vector& after, Index bin) const;

  const Plan& plan_;
  const Cube& cube_;
  const Interference& noise_;
  std::vector<Witness> all_;
};

}  // namespace hlvm::frame
