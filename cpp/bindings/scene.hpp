// The scene. Tables cross as matrices, whose columns hlvm.radar._scene names.
#pragma once

#include "bindings/arrays.hpp"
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

  // By object, and in each the strongest first.
  py::array_t<double> points() const {
    std::vector<std::array<double, 4>> rows;
    for (size_t n = 0; n < view_.objects.size(); ++n) {
      const scene::Object& object = view_.objects[n];
      for (const Index i : object.points) {
        rows.push_back(
            {double(view_.rows[i]), double(n), view_.echoes[i].ground, double(object.ghost_of)});
      }
    }
    return matrix_of(rows, [](const auto& row) { return row; });
  }

  py::array_t<double> objects() const {
    return matrix_of(view_.objects, [&](const scene::Object& object) {
      const auto [range, rate, azimuth, elevation] = object.deviation;
      const auto [length, rates, width] = object.extent;
      return std::array{double(object.points.size()),
                        range,
                        rate,
                        azimuth,
                        elevation,
                        length,
                        rates,
                        width,
                        object.cells};
    });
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
  scene::Ego ego_;
  scene::Tracker tracker_;
  scene::View view_;  // of the last frame
  double elapsed_ = 0;
};

inline void bind_scene(py::module_& module) {
  py::class_<SceneKernel>(module, "SceneKernel", py::module_local())
      .def(py::init<int>())
      .def("look", &SceneKernel::look)
      .def("points", &SceneKernel::points)
      .def("objects", &SceneKernel::objects)
      .def("track", &SceneKernel::track)
      .def("state", &SceneKernel::state)
      .def("restore", &SceneKernel::restore);
}

}  // namespace hlvm::bindings
