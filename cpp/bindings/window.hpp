// The detector of a window.
#pragma once

#include <algorithm>
#include <bit>

#include "bindings/manifold.hpp"
#include "window/detect.hpp"
#include "window/unevenness.hpp"

namespace hlvm::bindings {

inline void check_array(const Windows& windows, const manifold::Manifold& manifold,
                        const Input<Complex>& gains) {
  if (manifold.N != windows.channels || gains.size() != windows.channels) {
    throw py::value_error("the manifold and the gains must have the windows' N channels");
  }
}

// The constants cross as an array, in the order in which they are declared.
using ConstantList = std::array<double, sizeof(window::Constants) / sizeof(double)>;

inline py::array_t<double> window_constants() {
  const auto values = std::bit_cast<ConstantList>(window::Constants{});
  return py::array_t<double>(std::ssize(values), values.data());
}

// One of the lists in every verdict, as a table whose first column is the window.
template <class Row, class Write>
py::dict table_of(const std::vector<window::Verdict>& verdicts,
                  std::vector<Row> window::Verdict::* list, Write columns) {
  Index count = 0;
  for (const window::Verdict& verdict : verdicts) count += std::ssize(verdict.*list);
  Outputs out(count);
  auto* window = out.add<std::int64_t>("window");
  auto* bin = out.add<std::int64_t>("bin");
  auto write = columns(out);
  for (size_t w = 0; w < verdicts.size(); ++w) {
    for (const Row& row : verdicts[w].*list) {
      *window++ = std::int64_t(w);
      if constexpr (std::is_integral_v<Row>) {
        *bin++ = row;
      } else {
        *bin++ = row.bin;
      }
      write(row);
    }
  }
  return out.arrays;
}

// A large planar array's steering vectors take seconds, so they too are made where Ctrl-C is heard.
inline std::unique_ptr<manifold::Manifold> manifold_of(py::handle layout) {
  std::unique_ptr<manifold::Manifold> made;
  using Work = std::function<void(Tasks&)>;
  const Work work = [&, chart = chart_of(layout)](Tasks&) mutable {
    made = std::make_unique<manifold::Manifold>(std::move(chart));
  };
  run<Work>([](const Work& job, const Execution& how) { run_parallel(1, how, job); }, work, 1);
  return made;
}

inline py::dict window_detect(const Input<Complex>& z, py::handle layout,
                              const Input<Complex>& gains, int prior, double threshold,
                              Index training, py::handle constants, int threads) {
  const Windows windows = view_windows(z);
  const auto made = manifold_of(layout);
  const manifold::Manifold& manifold = *made;
  check_array(windows, manifold, gains);
  std::vector<window::Verdict> verdicts(windows.count);
  window::Job job{windows, manifold, view(gains), window::Prior(prior), threshold, verdicts};
  if (training < 0 || training >= windows.bins) throw py::value_error("no bin is left to test");
  job.training = training;
  if (!constants.is_none()) {
    const auto given = constants.cast<Input<double>>();
    ConstantList values;
    if (given.size() != std::ssize(values)) throw py::value_error("constants must list them all");
    std::ranges::copy(view(given), values.begin());
    job.constants = std::bit_cast<window::Constants>(values);
  }
  run(window::detect, job, threads);

  Outputs out(windows.count);
  std::ranges::transform(verdicts, out.add_status(), &window::Verdict::status);
  std::ranges::transform(verdicts, out.add<double>("statistic"), &window::Verdict::statistic);
  std::ranges::transform(verdicts, out.add<bool>("saturated"), &window::Verdict::saturated);
  std::ranges::transform(verdicts, out.add<bool>("uneven"), [](const window::Verdict& verdict) {
    return verdict.wide && verdict.narrow;
  });
  std::ranges::transform(verdicts, out.add<bool>("unsplit"), &window::Verdict::unsplit);
  std::ranges::transform(verdicts, out.add<bool>("unlike_training"),
                         &window::Verdict::unlike_training);
  out.arrays["edges"] =
      table_of(verdicts, &window::Verdict::edges, [](Outputs&) { return [](Index) {}; });
  out.arrays["targets"] = table_of(verdicts, &window::Verdict::targets, [](Outputs& table) {
    return [direction = table.add<double>("direction", {manifold::max_axes}),
            deviation = table.add<double>("deviation", {manifold::max_axes}),
            amplitude = table.add<Complex>("amplitude"),
            sinr = table.add<double>("sinr")](const window::Target& target) mutable {
      direction = std::ranges::copy(target.direction, direction).out;
      deviation = std::ranges::copy(target.deviation, deviation).out;
      *amplitude++ = target.amplitude;
      *sinr++ = target.sinr;
    };
  });
  out.arrays["unexplained"] = table_of(verdicts, &window::Verdict::unexplained, [](Outputs& table) {
    return [power = table.add<double>("power")](const window::Unexplained& row) mutable {
      *power++ = row.power;
    };
  });
  return out.arrays;
}

inline py::array_t<bool> blame_unevenness(const Input<Complex>& z, const Input<Complex>& gains,
                                          const Input<std::int64_t>& window,
                                          const Input<std::int64_t>& bin,
                                          const Input<Complex>& steering, int threads) {
  const Windows windows = view_windows(z);
  const auto all_below = [&](const Input<std::int64_t>& indices, Index limit) {
    return indices.size() * windows.channels == steering.size() &&
           std::ranges::all_of(view(indices), [&](auto i) { return 0 <= i && i < limit; });
  };
  if (gains.size() != windows.channels || !all_below(window, windows.count) ||
      !all_below(bin, windows.bins)) {
    throw py::value_error("gains, window, bin and steering must describe rows that lie within z");
  }
  py::array_t<bool> blamed(windows.count);
  std::fill_n(blamed.mutable_data(), windows.count, false);
  run(window::blame_unevenness,
      {windows, view(gains), view(window), view(bin), view(steering), blamed.mutable_data()},
      threads);
  return blamed;
}

inline void bind_window(py::module_& module) {
  module.def("window_constants", &window_constants);
  module.def("window_detect", &window_detect);
  module.def("blame_unevenness", &blame_unevenness);
}

}  // namespace hlvm::bindings
