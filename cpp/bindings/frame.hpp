// The detector of a frame.
#pragma once

#include <memory>

#include "bindings/manifold.hpp"
#include "bindings/weights.hpp"
#include "frame/bands.hpp"
#include "frame/detect.hpp"

namespace hlvm::bindings {

template <class T>
std::vector<T> list_of(py::handle holder, const char* name) {
  const auto array = holder.attr(name).cast<Input<T>>();
  return {array.data(), array.data() + array.size()};
}

// From an hlvm.radar._processing.transform.Transform.
inline frame::Axis axis_of(py::handle transform) {
  return {.length = transform.attr("length").cast<Index>(),
          .lobe = transform.attr("lobe").cast<Index>(),
          .notch = transform.attr("notch").cast<bool>(),
          .kernel = list_of<Complex>(transform, "kernel"),
          .envelope = list_of<double>(transform, "envelope"),
          .correlation = list_of<Complex>(transform, "correlation"),
          .precision = list_of<Complex>(transform, "precision"),
          .pace = transform.attr("pace").cast<double>(),
          .noise_gain = transform.attr("noise_gain").cast<double>()};
}

// From an hlvm.radar._processing.plan.Plan.
inline std::unique_ptr<frame::Plan> frame_plan_of(py::handle plan) {
  const auto number = [&](const char* name) { return plan.attr(name).cast<double>(); };
  const auto pair = [&](const char* name) {
    return rows_of<std::array<double, 2>>(plan, name).at(0);
  };
  return std::make_unique<frame::Plan>(
      frame::Settings{.doppler = axis_of(plan.attr("doppler")),
                      .range = axis_of(plan.attr("range")),
                      .bins = Index(number("bins")),
                      .turns = list_of<Index>(plan, "turns"),
                      .senders = list_of<Index>(plan, "senders"),
                      .slots = Index(number("slots")),
                      .band_rows = list_of<double>(plan, "band_rows"),
                      .unmixing = list_of<Complex>(plan, "unmixing"),
                      .gains = list_of<Complex>(plan, "gains"),
                      .has_images = plan.attr("has_images").cast<bool>(),
                      .evidence = number("evidence"),
                      .fold_misfit = number("fold_misfit"),
                      .range_limits = pair("range_limits"),
                      .leakage_bins = pair("leakage_bins"),
                      .range_bias = number("range_bias"),
                      .range_per_doppler = number("range_per_doppler"),
                      .scan = {list_of<double>(plan, "across"), list_of<double>(plan, "up")},
                      .tuned = frame_constants_of(plan.attr("constants"))},
      chart_of(plan.attr("manifold")));
}

inline frame::Cube view_cube(const frame::Plan& plan, Input<frame::Sample>& cube) {
  if (cube.ndim() != 3 || cube.shape(0) != plan.rows || cube.shape(1) != plan.N ||
      cube.shape(2) != plan.bins) {
    throw py::value_error("the frame must have the plan's loops, channels and bins");
  }
  return {cube.mutable_data(), plan.rows, plan.N, plan.bins};
}

inline py::tuple condition_frame(const frame::Plan& plan, Input<frame::Sample> z, bool is_whole) {
  const frame::Cube cube = view_cube(plan, z);
  frame::Floor floor;
  std::vector<frame::Sample> removed;
  {
    const py::gil_scoped_release released;
    floor = frame::find_floor(plan, cube, is_whole);
    if (plan.doppler.notch) removed = frame::remove_static(plan, cube);
  }
  return py::make_tuple(floor.power, floor.hides_noise, array_of(removed));
}

// A dict of columns, from the fields that `fill` passes by name for each row.
class Table {
 public:
  template <class Rows, class Fill>
  static py::dict of(const Rows& rows, const typename Rows::value_type& blank, Fill fill) {
    Table table(std::ssize(rows));
    fill(blank, table);
    for (const auto& row : rows) {
      ++table.row_, table.column_ = 0;
      fill(row, table);
    }
    return table.named_;
  }

  void operator()(const char* name, double value) {
    if (row_ >= 0) {
      columns_[column_++][row_] = value;
      return;
    }
    py::array_t<double> column(count_);
    columns_.push_back(column.mutable_data());
    named_[name] = column;
  }

 private:
  explicit Table(Index count) : count_(count) {}

  Index count_, row_ = -1;
  size_t column_ = 0;
  std::vector<double*> columns_;
  py::dict named_;
};

inline void put_peak(const frame::Peak& point, Table& put) {
  put("doppler", point.doppler.bins), put("doppler_std", point.doppler.deviation);
  put("bin", point.range.bins), put("bin_std", point.range.deviation);
  put("sine", point.direction[0]), put("sine_std", point.deviation[0]);
  put("elevation", point.direction[1]), put("elevation_std", point.deviation[1]);
  put("sinr", point.sinr());
  put("moving", point.moves());
  put("has_direction", point.has_direction), put("speed_in_doubt", point.speed_in_doubt);
  put("cause", double(point.cause));
}

inline py::tuple separate_bands(const frame::Plan& plan, Input<frame::Sample> z, bool is_whole) {
  frame::Cube cube = view_cube(plan, z);
  py::array_t<std::uint8_t> made({plan.rows, plan.bins});
  cube.made = reinterpret_cast<frame::Made*>(made.mutable_data());
  std::fill_n(cube.made, made.size(), frame::Made::nothing);
  if (plan.band_rows.empty()) throw py::value_error("the plan has no bands");
  std::vector<frame::Peak> unresolved;
  {
    const py::gil_scoped_release released;
    unresolved = frame::separate_bands(plan, cube, frame::find_floor(plan, cube, is_whole).power);
  }
  return py::make_tuple(made, Table::of(unresolved, {}, put_peak));
}

inline py::dict detect_frame(const frame::Plan& plan, Input<frame::Sample> z, double floor,
                             const Input<frame::Sample>& removed, bool unfolds,
                             const Input<bool>& allowed, const Input<double>& scatter,
                             Input<std::uint8_t> made) {
  frame::Cube cube = view_cube(plan, z);
  if (made.size() == plan.rows * plan.bins)
    cube.made = reinterpret_cast<frame::Made*>(made.mutable_data());
  if (allowed.size() != 0 && allowed.size() != plan.rows * plan.bins) {
    throw py::value_error("allowed must be empty, or have the frame's rows and bins");
  }
  if (removed.size() != 0 && removed.size() != plan.N * plan.bins) {
    throw py::value_error("removed must be empty, or have the frame's channels and bins");
  }
  if (scatter.size() != 0 && scatter.size() != plan.rows + plan.range.length) {
    throw py::value_error("scatter must be empty, or have the frame's loops and then its samples");
  }
  const bool* const marks = allowed.size() ? allowed.data() : nullptr;
  const frame::Findings found =
      (py::gil_scoped_release{},
       frame::detect(plan, cube, {floor, view(removed), view(scatter), unfolds, marks}));

  py::dict result;
  result["threshold"] = found.threshold;
  result["spectrum"] = array_of(found.spectrum);
  result["coherence"] = found.coherence;
  result["cells"] = Table::of(found.cells, {}, [&](const frame::Cell& cell, Table& put) {
    const manifold::Direction at = frame::direction_of(cell.cosines);
    const double sine = at[0], elevation = at[1];
    const auto deviation = [&](int axis) {
      const double level = 1 - cell.cosines[1] * cell.cosines[1];
      return std::min(std::sqrt(cell.spread[axis] * cell.power / cell.sinr / level), 1.0);
    };
    put("point", double(cell.point));
    put("doppler", double(plan.doppler_of(cell.row)));
    put("bin", double(cell.bin));
    put("sine", sine), put("sine_std", deviation(0));
    put("elevation", elevation), put("elevation_std", deviation(1));
    put("real", cell.amplitude.real()), put("imag", cell.amplitude.imag());
    put("sinr", cell.sinr);
  });
  result["points"] = Table::of(found.points, {}, put_peak);
  result["rejected"] = Table::of(found.rejected, {}, put_peak);
  result["extents"] = Table::of(found.extents, {}, [&](const frame::Extent& extent, Table& put) {
    put("cells", double(extent.cells)), put("blur", extent.blur);
    put("rows", extent.rows[1] - extent.rows[0] + 1);
    put("bins", extent.bins[1] - extent.bins[0] + 1);
    put("least_sine", extent.sines[0]), put("most_sine", extent.sines[1]);
  });
  return result;
}

inline void bind_frame(py::module_& module) {
  bind_weights(module);
  // Local, since the modules of several instruction sets may be loaded at once.
  py::class_<frame::Plan>(module, "FrameKernel", py::module_local())
      .def(py::init(&frame_plan_of))
      .def("condition", &condition_frame, py::arg("z").noconvert(), py::arg("is_whole"))
      .def("separate_bands", &separate_bands, py::arg("z").noconvert(), py::arg("is_whole"))
      .def("detect", &detect_frame);
}

}  // namespace hlvm::bindings
