// How far the bins' scales spread, and what a bin's evidence is under that knowledge.
//
// Bin k is CN(a v, tau_k M), with log tau_k ~ N(0, sigma^2), or seldom an outlier of any scale.
// Powers are against a scatter matrix with m degrees of freedom to spare: q of the whole bin, x of
// its best beam, and r = q - x.
#pragma once

#include <vector>

#include "laws/tails.hpp"
#include "window/detect.hpp"

namespace hlvm::window {

using laws::Extent;
using laws::no_evidence;

// A whitened power of n complex dimensions, as a measurement of log tau.
struct Reading {
  Pack log_scale, variance;

  // power / tau is Gamma(n) / Gamma(m + 1), and log Gamma(a) has about the mean log(a - 1/2) and
  // the variance 1 / (a - 1/2).
  static Reading of(Pack power, double n, Pack m) {
    return {log(scale_of(power, n, m)), variance_of(n, m)};
  }
  static Pack scale_of(Pack power, double n, Pack m) {
    return max(power, 1e-290) * (m + 0.5) * (1 / std::max(n - 0.5, 0.25));
  }
  static Pack variance_of(double n, Pack m) {
    return Pack(1.0) / (m + 0.5) + 1 / std::max(n - 0.5, 0.25);
  }
};

// The laws take m to be at least this.
inline constexpr double least_dof = 0.5;

class Spread {
 public:
  Spread(Prior prior, const Constants& constants, Index channels, double tested_share);

  // Finds the posterior of sigma from readings of log tau with this variance. Those whose entry in
  // `witness` is 0 are left out.
  void learn(const Reals& log_scale, const Reals& witness, double variance);

  // The posterior mean of log tau, for a bin that may be an outlier, and for one that is none.
  Pack log_scale(const Reading& reading) const;
  double usual_log_scale(const Reading& reading) const;
  bool is_surely_even() const { return levels_ == 1 && even_ == 1; }
  // The posterior mean of sigma^2, and the share of a reading with this variance that is believed.
  double variance() const { return (1 - even_) * uneven_variance_; }
  double belief(double reading_variance) const;

  // Of the best beam's power, given the residual. `floor` is the log scale of the louder neighbour.
  Pack beam_evidence(Pack x, Pack r, Pack m, Pack floor, const Extent& extent) const;
  // Of a power of n dimensions above that floor, if the bin is no outlier.
  double energy_evidence(double power, double n, double m, double floor) const;

 private:
  // The posterior odds of three cases: sigma is 0; it is not; the bin is an outlier.
  struct Cases {
    Pack even, uneven, outlier;
  };
  Cases cases(const Reading& reading, Pack outlier_density) const;
  Pack outlier_density(Pack log_scale) const {
    return where_less(log_scale, 0.0, faint_density_, outlier_density_);
  }
  void summarise();
  void count_outliers(const Reals& log_scale, const Reals& witness, double variance);

  const Index N;
  const size_t levels_;  // of sigma
  const double outlier_density_, faint_density_, patch_density_, patch_sign_, floor_doubt_,
      even_bonus_, most_bonus_, tested_share_;
  Reals variance_, prior_, posterior_;  // of each level
  double rarity_ = 1;                   // of loud outliers in this window, over the prior's
  double even_;                         // the chance that sigma is 0
  double uneven_variance_;              // the mean of sigma^2 if it is not
};

}  // namespace hlvm::window
