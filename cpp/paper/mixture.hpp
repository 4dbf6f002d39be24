// The hidden variables of one window: their priors and posteriors, with SIMD vectors across bins.
#pragma once

#include "linalg/columns.hpp"
#include "paper/fit.hpp"

namespace hlvm::paper {

class Mixture {
 public:
  Mixture(Index bins, Index angles, Tasks& tasks);

  void reset();
  // 1 for each bin, and 0 in the padding.
  const Reals& present() const { return present_; }
  double log_prior(Index n) const { return log_p_[n]; }
  // Step 1 fills this with log(p_n f_kn / f0_k) for every k, and then calls sum_densities.
  double* density(Index n) { return &density_[n * stride_]; }
  // sum_k log((1 - pi_1) + pi_1 F_k / f0_k)
  double sum_densities();
  // Steps 2 and 3.
  void update(double penalty);

  // Q_kn for bins k onwards.
  Pack weight(Index n, Index k) const {
    return Pack::load(&q_[k]) * Pack::load(&r_[n * stride_ + k]);
  }
  void write(const Results& out, Index window) const;

 private:
  const Index K, G, stride_;
  Tasks& tasks_;
  Reals density_, r_;  // (G, K)
  Reals present_, log_odds_, density_sum_, q_, p_, log_p_;
  double log_pi0_ = 0, log_pi1_ = 0;
};

}  // namespace hlvm::paper
