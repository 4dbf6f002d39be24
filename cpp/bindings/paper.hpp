// The paper's EM, and the targets that it lists.
#pragma once

#include <cmath>
#include <cstring>
#include <memory>

#include "bindings/arrays.hpp"
#include "paper/echoes.hpp"
#include "paper/fit.hpp"

namespace hlvm::bindings {

// A job whose results are still to be given room.
inline paper::Job paper_job(const Input<Complex>& z, const Input<Complex>& steering,
                            const paper::Options& options, bool alone) {
  const Windows windows = view_windows(z);
  if (steering.ndim() != 2 || steering.shape(0) != windows.channels || steering.shape(1) < 1) {
    throw py::value_error("steering must have the shape (N, G)");
  }
  if (options.iterations < 1) throw py::value_error("iterations must be at least 1");
  return {windows, {steering.data(), windows.channels, steering.shape(1)}, options, alone, {}};
}

// Room for results that Python never sees. It is cheaper than an array's.
class Scratch {
 public:
  explicit Scratch(Index count) : count_(count) {}

  template <class T>
  T* add(Index each = 1) {
    auto& block = blocks_.emplace_back(new std::byte[sizeof(T) * size_t(count_ * each)]);
    return reinterpret_cast<T*>(block.get());
  }

 private:
  Index count_;
  std::vector<std::unique_ptr<std::byte[]>> blocks_;
};

inline py::dict paper_fit(const Input<Complex>& z, const Input<Complex>& steering, int iterations,
                          double penalty, double tolerance, bool alone, int threads) {
  paper::Job job = paper_job(z, steering, {iterations, penalty, tolerance}, alone);
  const Index N = job.windows.channels, K = job.windows.bins, G = job.steering.cols;
  Outputs out(job.windows.count);
  Scratch scratch(job.windows.count);
  job.results = {
      .status = out.add_status(),
      .iterations = out.add<Index>("iterations"),
      .scale = scratch.add<double>(),
      .statistic = out.add<double>("statistic"),
      .log_likelihood = out.add<double>("log_likelihood", {iterations + 1}),
      .target_prior = out.add<double>("target_prior"),
      .angle_prior = out.add<double>("angle_prior", {G}),
      .target_probability = out.add<double>("target_probability", {K}),
      .covariance = out.add<Complex>("covariance", {N, N}),
      .best_angle = scratch.add<std::int32_t>(K),
      .best_amplitude = scratch.add<Complex>(K),
      .covariance_is_scaled = false,
      .angle_probability = out.add<double>("angle_probability", {K, G}),
      .amplitudes = out.add<Complex>("amplitudes", {K, G}),
  };
  run(paper::fit, job, threads);
  return out.arrays;
}

// A row of Detections.targets. It ends after the last axis that is searched.
struct TargetRow {
  struct Axis {
    double value, deviation;
  };
  std::int64_t window, bin;
  Axis first;
  Complex amplitude;
  double sinr_db;
  Axis second, third;
};

// Each window's status and statistic, the rows of targets, and each row's place in the grid.
inline py::tuple paper_detect(const Input<Complex>& z, const Input<Complex>& steering,
                              int iterations, double penalty, double tolerance, bool alone,
                              int threads, const Input<Complex>& derivatives,
                              const Input<double>& steps, const Input<double>& directions,
                              const Input<double>& widest, const py::dtype& row_type,
                              double threshold) {
  paper::Job job = paper_job(z, steering, {iterations, penalty, tolerance}, alone);
  const Index N = job.windows.channels, K = job.windows.bins, G = job.steering.cols;
  const Index axes = steps.size() / G;
  if (axes < 1 || axes > paper::max_axes || derivatives.size() != G * axes * N) {
    throw py::value_error("derivatives and steps must be (G, A, N) and (G, A)");
  }
  const size_t row_bytes = sizeof(TargetRow) - (paper::max_axes - axes) * sizeof(TargetRow::Axis);
  if (directions.size() != axes * G || widest.size() != axes ||
      size_t(row_type.itemsize()) != row_bytes) {
    throw py::value_error(
        "directions must be (G, A), widest (A,), and row_type that of the targets");
  }
  Outputs out(job.windows.count);
  Scratch scratch(job.windows.count);
  job.results = {
      .status = out.add_status(),
      .iterations = scratch.add<Index>(),
      .scale = scratch.add<double>(),
      .statistic = out.add<double>("statistic"),
      .log_likelihood = scratch.add<double>(iterations + 1),
      .target_prior = scratch.add<double>(),
      .angle_prior = scratch.add<double>(G),
      .target_probability = scratch.add<double>(K),
      .covariance = scratch.add<Complex>(N * N),
      .best_angle = scratch.add<std::int32_t>(K),
      .best_amplitude = scratch.add<Complex>(K),
      .covariance_is_scaled = true,
      .angle_probability = nullptr,
      .amplitudes = nullptr,
  };
  std::vector<paper::Echo> echoes;
  run(paper::fit_and_list, {job, {axes, view(derivatives), view(steps)}, threshold, echoes},
      threads);

  py::array rows(row_type, std::ssize(echoes));
  py::array_t<Index> chosen(std::ssize(echoes));
  auto* next = static_cast<std::byte*>(rows.mutable_data());
  Index* direction = chosen.mutable_data();
  for (const paper::Echo& echo : echoes) {
    const auto axis = [&](Index a) -> TargetRow::Axis {
      if (a >= axes) return {};
      return {directions.data()[axes * echo.direction + a],
              std::min(std::sqrt(echo.variance[a]), widest.data()[a])};
    };
    const TargetRow row{echo.window, echo.bin, axis(0), echo.amplitude, 10 * std::log10(echo.sinr),
                        axis(1),     axis(2)};
    std::memcpy(next, &row, row_bytes);
    next += row_bytes;
    *direction++ = echo.direction;
  }
  return py::make_tuple(out.arrays["status"], out.arrays["statistic"], rows, chosen);
}

inline void bind_paper(py::module_& module) {
  module.def("paper_fit", &paper_fit);
  module.def("paper_detect", &paper_detect);
  module.def("paper_workspace_bytes", &paper::workspace_bytes);
}

}  // namespace hlvm::bindings
