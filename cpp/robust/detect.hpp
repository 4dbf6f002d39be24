// The default detector and its compound form. docs/robust-method.md fixes the notation and names
// the stages; docs/compound-method.md says what a latent scale changes in them.
#pragma once

#include <span>

#include "batch/parallel.hpp"
#include "batch/window.hpp"

namespace hlvm::robust {

// What the bins of an empty window share.
enum class Model {
  gaussian,  // their covariance
  compound,  // only its shape: each has a scale of its own
};

// Directions are given by their sines.
struct Geometry {
  std::span<const double> positions;  // in wavelengths
  std::span<const Complex> gains;
  std::span<const double> inside;   // an even, rising grid over the sector
  std::span<const double> outside;  // a rising grid over the rest of the view; may be empty
  double step;                      // no two neighbours on the joined grid are further apart
};

// Row-major arrays with the window as their first axis. Of a window whose status is not ok,
// nothing else is meaningful.
struct Results {
  Status* status;
  double* statistic;  // -log of the chance that an empty window shows as much
  bool* saturated;
  bool* listed;  // (K); the arrays below are written only for listed bins
  double* sine;
  double* sine_std;
  Complex* amplitude;
  double* sinr;
};

struct Job {
  Windows windows;
  Geometry geometry;
  Model model;
  double threshold;
  Results results;
};

void detect(const Job& job, const Execution& execution);

}  // namespace hlvm::robust
