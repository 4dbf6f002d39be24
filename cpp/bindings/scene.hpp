// The scene. Its points cross as a matrix, whose columns hlvm.radar._scene names.
#pragma once

#include "bindings/rows.hpp"
#include "scene/archive.hpp"
#include "scene/tracker.hpp"

namespace hlvm::bindings {

// A matrix with the row that `fill` gives for each item.
template <class Items, class Fill>
py::array_t<double> matrix_of(const Items& items, Fill fill) {
  constexpr auto width = Index(std::tuple_size_v<decltype(fill(items[0]))>);
  py::array_t<double> matrix({Index(items.size()), width});
  double* entry = matrix.mutable_data();
  for (const auto& item : items) entry = std::ranges::copy(fill(item), entry).out;
  return matrix;
}

// It keeps the GIL, which guards its state. A frame takes a fraction of a millisecond.
class SceneKernel {
 public:
  explicit SceneKernel(int platform) : ego_(scene::Platform(platform)) {}

  py::tuple look(const Input<double>& points, double elapsed) {
    constexpr Index width = sizeof(scene::Point) / sizeof(double);
    if (points.ndim() != 2 || points.shape(1) != width) {
      throw py::value_error("the points must have a column for each member of scene::Point");
    }
    std::vector<scene::Point> rows(points.shape(0));
    std::copy_n(points.data(), points.size(), reinterpret_cast<double*>(rows.data()));
    view_ = scene::view(rows, elapsed_ = elapsed, ego_);
    const scene::Motion& motion = view_.motion;
    const auto told = [&](Index axis) {
      return scene::known(motion.deviation(axis)) ? motion.velocity(axis) : scene::unknown;
    };
    return py::make_tuple(int(motion.source), told(0), told(1), told(2), motion.deviation(0),
                          motion.deviation(1), motion.deviation(2), motion.static_points);
  }

  // These columns of a table as a matrix, with NaN for those that it lacks.
  py::array_t<double> columns(const py::array& rows, const py::tuple& names) {
    const RowType& type = remembered(point_type_, rows.dtype());
    const Index count = rows.shape(0), width = std::ssize(names);
    py::array_t<double> matrix({count, width});
    double* const entries = matrix.mutable_data();
    const auto* const first = static_cast<const char*>(rows.data());
    for (Index j = 0, stride = rows.strides(0); j < width; ++j) {
      const Field* field = type.find(names[j].cast<std::string_view>());
      for (Index n = 0; n < count; ++n) {
        entries[n * width + j] = field ? field->read(first + n * stride) : scene::unknown;
      }
    }
    return matrix;
  }

  // Of the table that was last looked at: its rows by object, and in each the strongest first; the
  // objects; and the object of each row as it was given. An object is its strongest point, with the
  // errors, extents and cells of them all.
  py::tuple tables(const py::array& rows, const py::object& object_dtype) {
    if (rows.shape(0) != std::ssize(view_.rows)) throw py::value_error("these are other points");
    const RowType &type = remembered(point_type_, rows.dtype()),
                  &own = remembered(object_type_, object_dtype);
    std::vector<const Field*> sources;
    for (const Field& field : own.fields) sources.push_back(type.find(field.name));
    const Field* const angle = type.find("angle_deg");
    RowWriter point(type, rows.shape(0)), put(own, std::ssize(view_.objects));
    std::vector<Index> owners(rows.shape(0));
    for (Index n = 0; n < std::ssize(view_.objects); ++n) {
      const scene::Object& object = view_.objects[n];
      const char* top = nullptr;
      for (const Index i : object.points) {
        char* const row = point.begin_row();
        std::memcpy(row, rows.data(view_.rows[i]), rows.itemsize());
        point("object", owners[view_.rows[i]] = n), point("ghost_of", object.ghost_of);
        point("ground_velocity_mps", view_.echoes[i].ground);
        if (!top) top = row;
      }
      char* const row = put.begin_row();
      for (size_t j = 0; j < sources.size(); ++j) {
        if (sources[j])
          std::memcpy(row + own.fields[j].offset, top + sources[j]->offset, own.fields[j].size);
      }
      const auto [range, rate, azimuth, elevation] = object.deviation;
      const auto [length, rates, width] = object.extent;
      put("range_std_m", range), put("velocity_std_mps", rate);
      put("angle_std_deg", degrees(azimuth)), put("elevation_std_deg", degrees(elevation));
      put("range_extent_m", length), put("velocity_extent_mps", rates),
          put("angle_extent_deg", degrees(width));
      put("angle_rad", radians(angle->read(top))), put("angle_std_rad", azimuth);
      put("cells", std::max(1.0, object.cells));
    }
    return py::make_tuple(point.table, put.table, array_of(owners));
  }

  py::array_t<double> track() {
    const scene::Motion& motion = view_.motion;
    return matrix_of(tracker_.update(view_, elapsed_), [&](const scene::Track* track) {
      const scene::Filter& filter = track->filter;
      const auto error = [&](Index i) {
        const bool is_relative = i >= 2 && !motion.is_still();
        return std::sqrt(filter.covariance()(i, i) +
                         (is_relative ? motion.covariance(i - 2, i - 2) : 0));
      };
      const scene::Vector2 place = filter.place(), velocity = filter.velocity(),
                           size = filter.size();
      return std::array{double(track->number),
                        place.x(),
                        place.y(),
                        velocity.x(),
                        velocity.y(),
                        error(0),
                        error(1),
                        error(2),
                        error(3),
                        size(0),
                        size(1),
                        double(track->points),
                        track->height};
    });
  }

  py::array_t<double> state() {
    scene::Archive archive;
    archive(ego_, tracker_);
    return py::array_t<double>(std::ssize(archive.numbers), archive.numbers.data());
  }

  void restore(const Input<double>& state) {
    scene::Archive({state.data(), state.data() + state.size()})(ego_, tracker_);
  }

 private:
  // Frame after frame has the same.
  static const RowType& remembered(RowType& last, const py::object& dtype) {
    return last.dtype.is(dtype) ? last : last = RowType(dtype);
  }

  RowType point_type_, object_type_;
  scene::Ego ego_;
  scene::Tracker tracker_;
  scene::View view_;  // of the last frame
  double elapsed_ = 0;
};

inline void bind_scene(py::module_& module) {
  py::class_<SceneKernel>(module, "SceneKernel", py::module_local())
      .def(py::init<int>())
      .def("look", &SceneKernel::look)
      .def("columns", &SceneKernel::columns)
      .def("tables", &SceneKernel::tables)
      .def("track", &SceneKernel::track)
      .def("state", &SceneKernel::state)
      .def("restore", &SceneKernel::restore);
}

}  // namespace hlvm::bindings
