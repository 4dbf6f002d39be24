// The paper's EM.
#pragma once

#include "bindings/arrays.hpp"
#include "paper/fit.hpp"

namespace hlvm::bindings {

inline py::dict paper_fit(const Input<Complex>& z, const Input<Complex>& steering, int iterations,
                          double penalty, double tolerance, bool whole_state, bool alone,
                          int threads) {
  const Windows windows = view_windows(z);
  if (steering.ndim() != 2 || steering.shape(0) != windows.channels || steering.shape(1) < 1) {
    throw py::value_error("steering must have the shape (N, G)");
  }
  if (iterations < 1) throw py::value_error("iterations must be at least 1");
  const Index N = windows.channels, K = windows.bins, G = steering.shape(1);

  Outputs out(windows.count);
  const paper::Results results{
      .status = out.add_status(),
      .iterations = out.add<Index>("iterations"),
      .scale = out.add<double>("scale"),
      .statistic = out.add<double>("statistic"),
      .log_likelihood = out.add<double>("log_likelihood", {iterations + 1}),
      .target_prior = out.add<double>("target_prior"),
      .angle_prior = out.add<double>("angle_prior", {G}),
      .target_probability = out.add<double>("target_probability", {K}),
      .covariance = out.add<Complex>("covariance", {N, N}),
      .best_angle = out.add<std::int32_t>("best_angle", {K}),
      .best_amplitude = out.add<Complex>("best_amplitude", {K}),
      .covariance_is_scaled = !whole_state,
      .angle_probability = whole_state ? out.add<double>("angle_probability", {K, G}) : nullptr,
      .amplitudes = whole_state ? out.add<Complex>("amplitudes", {K, G}) : nullptr,
  };
  run(paper::fit,
      {windows, {steering.data(), N, G}, {iterations, penalty, tolerance}, alone, results},
      threads);
  return out.arrays;
}

inline void bind_paper(py::module_& module) {
  module.def("paper_fit", &paper_fit);
  module.def("paper_workspace_bytes", &paper::workspace_bytes);
}

}  // namespace hlvm::bindings
