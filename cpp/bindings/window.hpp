// The detector of a window.
#pragma once

#include <algorithm>

#include "bindings/arrays.hpp"
#include "robust/detect.hpp"
#include "robust/unevenness.hpp"

namespace hlvm::bindings {

inline void check_array(const Windows& windows, const Input<double>& positions,
                        const Input<Complex>& gains) {
  if (positions.size() != windows.channels || gains.size() != windows.channels) {
    throw py::value_error("positions and gains must have the shape (N,)");
  }
}

inline py::dict robust_detect(const Input<Complex>& z, const Input<double>& positions,
                              const Input<Complex>& gains, const Input<double>& inside,
                              const Input<double>& outside, double step, bool compound,
                              double threshold, int threads) {
  const Windows windows = view_windows(z);
  check_array(windows, positions, gains);
  if (inside.size() < 1) throw py::value_error("inside must not be empty");
  const Index K = windows.bins;

  Outputs out(windows.count);
  const robust::Results results{
      .status = out.add_status(),
      .statistic = out.add<double>("statistic"),
      .saturated = out.add<bool>("saturated"),
      .listed = out.add<bool>("listed", {K}),
      .sine = out.add<double>("sine", {K}),
      .sine_std = out.add<double>("sine_std", {K}),
      .amplitude = out.add<Complex>("amplitude", {K}),
      .sinr = out.add<double>("sinr", {K}),
  };
  const robust::Geometry geometry{view(positions), view(gains), view(inside), view(outside), step};
  const auto model = compound ? robust::Model::compound : robust::Model::gaussian;
  run(robust::detect, {windows, geometry, model, threshold, results}, threads);
  return out.arrays;
}

inline py::array_t<bool> blame_unevenness(const Input<Complex>& z, const Input<double>& positions,
                                          const Input<Complex>& gains,
                                          const Input<std::int64_t>& window,
                                          const Input<std::int64_t>& bin, const Input<double>& sine,
                                          int threads) {
  const Windows windows = view_windows(z);
  check_array(windows, positions, gains);
  const auto all_below = [&](const Input<std::int64_t>& indices, Index limit) {
    return indices.size() == sine.size() &&
           std::ranges::all_of(view(indices), [&](auto i) { return 0 <= i && i < limit; });
  };
  if (!all_below(window, windows.count) || !all_below(bin, windows.bins)) {
    throw py::value_error("window, bin and sine must be rows that lie within z");
  }
  py::array_t<bool> blamed(windows.count);
  std::fill_n(blamed.mutable_data(), windows.count, false);
  run(robust::blame_unevenness,
      {windows, view(positions), view(gains), view(window), view(bin), view(sine),
       blamed.mutable_data()},
      threads);
  return blamed;
}

inline void bind_window(py::module_& module) {
  module.def("robust_detect", &robust_detect);
  module.def("blame_unevenness", &blame_unevenness);
}

}  // namespace hlvm::bindings
