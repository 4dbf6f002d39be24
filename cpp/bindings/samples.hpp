// A frame's samples: from a capture's words, a glance at them, and their spectra.
#pragma once

#include "bindings/arrays.hpp"
#include "frame/spectra.hpp"

namespace hlvm::bindings {

// Of loops by channels by samples in single precision, real or complex.
inline frame::Samples view_samples(const py::array& x) {
  const bool is_real = py::isinstance<Input<float>>(x);
  if (x.ndim() != 3 || x.size() == 0 ||
      !(is_real || py::isinstance<Input<std::complex<float>>>(x))) {
    throw py::value_error("the samples must be loops by channels by samples, in single precision");
  }
  auto* const parts = static_cast<float*>(const_cast<void*>(x.data()));
  return {parts, x.shape(0), x.shape(1), x.shape(2), is_real ? 1 : 2};
}

// Of every whole loop of so many words.
inline py::array_t<float> read_words(const py::buffer& content, Index loop_words,
                                     const Input<Index>& places, bool is_unsigned, int spare_bits) {
  const py::buffer_info bytes = content.request();
  const auto wanted = Eigen::Array<Index, -1, 1>::Map(places.data(), places.size());
  if (bytes.ndim != 1 || bytes.strides[0] != 1 || loop_words < 1 || spare_bits < 0 ||
      spare_bits > 15 ||
      (wanted.size() > 0 && (wanted.minCoeff() < 0 || wanted.maxCoeff() >= loop_words))) {
    throw py::value_error("the content must be bytes, and the places must lie within a loop");
  }
  std::vector<Index> shape{bytes.size / (2 * loop_words)};
  shape.insert(shape.end(), places.shape(), places.shape() + places.ndim());
  py::array_t<float> numbers(shape);
  float* const out = numbers.mutable_data();
  const std::span order = view(places);
  const py::gil_scoped_release released;
  for (Index loop = 0; loop < shape[0]; ++loop) {
    frame::read_words(static_cast<const unsigned char*>(bytes.ptr) + 2 * loop * loop_words, order,
                      {is_unsigned, spare_bits}, out + loop * std::ssize(order));
  }
  return numbers;
}

inline py::tuple glance_at(const py::array& x, Index zeros) {
  const frame::Samples samples = view_samples(x);
  const auto doubts =
      (py::gil_scoped_release{}, frame::glance_at(samples, std::max<Index>(zeros, 2)));
  return py::make_tuple(doubts.is_damaged, doubts.has_twins);
}

// The fields of hlvm.radar._weights.Hits.
inline py::tuple hits_of(const frame::Hits& hits) {
  py::list spikes;
  for (const Index sample : hits.spikes) spikes.append(sample);
  return py::make_tuple(hits.chirps, hits.lift, py::tuple(spikes));
}

// The transforms without the detector. It keeps the GIL, which guards its buffers.
class SpectraKernel {
 public:
  using Cells = Input<frame::Sample>;

  SpectraKernel(const Input<double>& loop_taper, const Input<double>& sample_taper, Index lobe,
                bool is_real)
      : spectra_({listed(loop_taper), listed(sample_taper), lobe}, is_real, {}) {}

  py::array cube(const py::array& x) {
    const frame::Samples samples = view_samples(x),
                         needed = spectra_.shaped(nullptr, samples.channels);
    if (samples.loops != needed.loops || samples.count != needed.count ||
        samples.parts != needed.parts) {
      throw py::value_error("the samples must fit the tapers, and be real only if they were to be");
    }
    Cells cells =
        samples.parts == 2 ? Cells(x) : Cells({samples.loops, samples.channels, spectra_.bins()});
    spectra_.transform(samples, view_cube(cells));
    return cells;
  }

  py::array_t<float> invert(Cells cells) {
    const frame::Cube cube = view_cube(cells);
    py::array_t<float> parts({cube.rows, cube.channels, spectra_.shaped(nullptr, 0).length()});
    spectra_.invert(cube, spectra_.shaped(parts.mutable_data(), cube.channels));
    return parts;
  }

  py::tuple weigh_down(Cells cells, const Input<Index>& slots) {
    const frame::Cube cube = view_cube(cells);
    if (slots.size() != cube.channels) throw py::value_error("each channel must have a slot");
    return hits_of(spectra_.weigh_down(cube, view(slots)));
  }

 private:
  static std::vector<double> listed(const Input<double>& taper) {
    if (taper.size() == 0) throw py::value_error("a taper is empty");
    return {taper.data(), taper.data() + taper.size()};
  }

  frame::Cube view_cube(Cells& cells) const {
    if (cells.ndim() != 3 || cells.size() == 0 ||
        cells.shape(0) != spectra_.shaped(nullptr, 0).loops || cells.shape(2) != spectra_.bins()) {
      throw py::value_error("the cube must have the tapers' rows, then channels, then their bins");
    }
    return {cells.mutable_data(), cells.shape(0), cells.shape(1), cells.shape(2)};
  }

  frame::Spectra spectra_;
};

inline void bind_samples(py::module_& module) {
  module.def("read_words", &read_words);
  module.def("glance_at", &glance_at);
  py::class_<SpectraKernel>(module, "Spectra", py::module_local())
      .def(py::init<const Input<double>&, const Input<double>&, Index, bool>())
      .def("cube", &SpectraKernel::cube)
      .def("invert", &SpectraKernel::invert)
      .def("weigh_down", &SpectraKernel::weigh_down, py::arg("cube").noconvert(), py::arg("slots"));
}

}  // namespace hlvm::bindings
