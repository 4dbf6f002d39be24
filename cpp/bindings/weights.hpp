// The two steps that weight a frame's samples, and the constants of a frame.
#pragma once

#include <bit>

#include "bindings/arrays.hpp"
#include "frame/weights.hpp"

namespace hlvm::bindings {

// The constants cross as an array, in the order in which they are declared.
using FrameConstants = std::array<double, sizeof(frame::Constants) / sizeof(double)>;

template <class T>
py::array_t<T> array_of(const std::vector<T>& values) {
  return py::array_t<T>(std::ssize(values), values.data());
}

inline frame::Constants frame_constants_of(py::handle given) {
  if (given.is_none()) return {};
  const auto array = given.cast<Input<double>>();
  FrameConstants values;
  if (array.size() != std::ssize(values)) throw py::value_error("constants must list them all");
  std::ranges::copy(view(array), values.begin());
  return std::bit_cast<frame::Constants>(values);
}

inline py::tuple leave_out_echoes(Input<frame::Sample> z, const Input<Index>& channels,
                                  const Input<Index>& turns, Index lobe, bool is_look,
                                  double last_floor, py::handle constants) {
  const auto is_channel = [&](Index i) { return 0 <= i && i < z.shape(1); };
  if (z.ndim() != 3 || z.size() == 0 || channels.size() == 0 || turns.size() != channels.size() ||
      !std::ranges::all_of(view(channels), is_channel)) {
    throw py::value_error("z must be rows by channels by bins, and have these channels");
  }
  const frame::Cube cube{z.mutable_data(), z.shape(0), z.shape(1), z.shape(2)};
  py::array_t<frame::Sample> rest({cube.rows, Index(channels.size()), cube.bins});
  const frame::Cube out{rest.mutable_data(), cube.rows, channels.size(), cube.bins};
  const frame::Constants tuned = frame_constants_of(constants);
  const frame::Echoes echoes =
      (py::gil_scoped_release{}, frame::leave_out_echoes(cube, view(channels), view(turns), lobe,
                                                         is_look, last_floor, tuned, out));
  return py::make_tuple(rest, echoes.share, echoes.floor, echoes.is_held);
}

// A complex sample crosses as two floats.
inline py::tuple weigh(Input<float> rest, Input<float> removed, const Input<Index>& turns,
                       const Input<double>& loop_taper, const Input<double>& sample_taper,
                       double share, py::handle constants) {
  const Index S = sample_taper.size();
  if (rest.ndim() != 3 || rest.size() == 0 || rest.shape(0) != loop_taper.size() ||
      rest.shape(1) != turns.size() || (rest.shape(2) != S && rest.shape(2) != 2 * S) ||
      (removed.size() != 0 && removed.size() != rest.size())) {
    throw py::value_error("the samples must have the shape of the tapers and the turns");
  }
  const frame::Chirps left{rest.mutable_data(), rest.shape(0), rest.shape(1), S, rest.shape(2) / S};
  frame::Chirps taken = left;
  taken.data = removed.size() ? removed.mutable_data() : nullptr;
  const frame::Constants tuned = frame_constants_of(constants);
  const frame::Weighing found =
      (py::gil_scoped_release{},
       frame::weigh(left, view(turns), view(loop_taper), view(sample_taper), share, tuned, taken));
  return py::make_tuple(found.is_needed, found.change < tuned.settled_change, found.chirps_hit,
                        found.lift, array_of(found.by_loop), array_of(found.by_sample));
}

inline void bind_weights(py::module_& module) {
  module.def("frame_constants", [] {
    const auto values = std::bit_cast<FrameConstants>(frame::Constants{});
    return py::array_t<double>(std::ssize(values), values.data());
  });
  module.def("leave_out_echoes", &leave_out_echoes, py::arg("z").noconvert(), py::arg("channels"),
             py::arg("turns"), py::arg("lobe"), py::arg("is_look"), py::arg("last_floor"),
             py::arg("constants"));
  module.def("weigh", &weigh, py::arg("rest").noconvert(), py::arg("removed").noconvert(),
             py::arg("turns"), py::arg("loop_taper"), py::arg("sample_taper"), py::arg("share"),
             py::arg("constants"));
}

}  // namespace hlvm::bindings
