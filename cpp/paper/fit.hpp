// The EM of Yan, Hao, Han, Ricci, Hu and Orlando. docs/paper-method.md fixes the notation.
#pragma once

#include "batch/parallel.hpp"
#include "batch/window.hpp"

namespace hlvm::paper {

// The MAP rule lists a bin whose q_k is above this.
inline constexpr double map_level = 0.5;

struct Options {
  int iterations;
  double penalty;    // c = 1.5 (1 + rho)
  double tolerance;  // 0 runs every iteration
};

// Row-major arrays with the window as their first axis. Of a window whose status is not ok,
// nothing else is written.
struct Results {
  Status* status;
  Index* iterations;
  double* scale;  // a power of two near the largest sample
  double* statistic;
  double* log_likelihood;      // (iterations + 1), of z itself
  double* target_prior;        // pi_1
  double* angle_prior;         // p (G)
  double* target_probability;  // q (K)
  Complex* covariance;         // M (N, N)
  std::int32_t* best_angle;    // argmax_n r_kn of a listed bin, and else 0 (K)
  Complex* best_amplitude;     // a_kn at that angle, likewise (K)
  bool covariance_is_scaled;   // it is that of z / scale, which cannot overflow
  double* angle_probability;   // r (K, G), or null
  Complex* amplitudes;         // a (K, G), or null
};

struct Job {
  Windows windows;
  MatrixView steering;  // (N, G)
  Options options;
  bool alone;  // the window is no part of a batch
  Results results;
};

void fit(const Job& job, const Execution& execution);

// About the memory that each thread of `fit` needs.
double workspace_bytes(Index channels, Index bins, Index angles);

}  // namespace hlvm::paper
