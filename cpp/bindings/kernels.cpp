// Wraps arrays, releases the GIL, and makes one call into the core.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <vector>

#include "paper/fit.hpp"
#include "robust/detect.hpp"
#include "robust/unevenness.hpp"

namespace py = pybind11;

namespace hlvm {
namespace {

template <class T>
using Input = py::array_t<T, py::array::c_style>;

Windows view_windows(const Input<Complex>& z) {
  if (z.ndim() != 3 || z.shape(1) < 2 || z.shape(2) <= z.shape(1)) {
    throw py::value_error("z must have the shape (windows, N, K) with K > N >= 2");
  }
  return {z.data(), z.shape(0), z.shape(1), z.shape(2)};
}

// The arrays that a call returns, by name, each with the windows as its first axis.
class Outputs {
 public:
  explicit Outputs(Index count) : count_(count) {}

  template <class T>
  T* add(const char* name, std::vector<py::ssize_t> shape = {}) {
    shape.insert(shape.begin(), count_);
    py::array_t<T> array(shape);
    arrays[name] = array;
    return array.mutable_data();
  }
  Status* add_status() { return reinterpret_cast<Status*>(add<std::int8_t>("status")); }

  py::dict arrays;

 private:
  Index count_;
};

// Runs without the GIL, but for moments in which Python may raise KeyboardInterrupt.
template <class Job>
void run(void (*kernel)(const Job&, const Execution&), const Job& job, int threads) {
  const auto raise_pending_signal = [] {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  };
  const py::gil_scoped_release released;
  kernel(job, {threads, raise_pending_signal});
}

py::dict paper_fit(const Input<Complex>& z, const Input<Complex>& steering, int iterations,
                   double penalty, double tolerance, bool whole_state, bool alone, int threads) {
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

template <class T>
std::span<const T> view(const Input<T>& array) {
  return {array.data(), size_t(array.size())};
}

void check_array(const Windows& windows, const Input<double>& positions,
                 const Input<Complex>& gains) {
  if (positions.size() != windows.channels || gains.size() != windows.channels) {
    throw py::value_error("positions and gains must have the shape (N,)");
  }
}

py::dict robust_detect(const Input<Complex>& z, const Input<double>& positions,
                       const Input<Complex>& gains, const Input<double>& inside,
                       const Input<double>& outside, double step, bool compound, double threshold,
                       int threads) {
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

py::array_t<bool> blame_unevenness(const Input<Complex>& z, const Input<double>& positions,
                                   const Input<Complex>& gains, const Input<std::int64_t>& window,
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

}  // namespace
}  // namespace hlvm

PYBIND11_MODULE(HLVM_MODULE, module) {
  module.attr("compiler") = HLVM_COMPILER;
  module.def("paper_fit", &hlvm::paper_fit);
  module.def("robust_detect", &hlvm::robust_detect);
  module.def("blame_unevenness", &hlvm::blame_unevenness);
  module.def("paper_workspace_bytes", &hlvm::paper::workspace_bytes);
}
