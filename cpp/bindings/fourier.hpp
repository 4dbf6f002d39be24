// Both transforms of a frame.
#pragma once

#include "bindings/arrays.hpp"
#include "fourier/plane.hpp"

namespace hlvm::bindings {

using Samples = Input<fourier::Plane::Sample>;

inline fourier::Plane plane_of(const Samples& down, const Input<float>& along, bool is_inverse) {
  if (down.size() == 0 || along.size() == 0) throw py::value_error("a factor is empty");
  return {{down.data(), down.data() + down.size()},
          {along.data(), along.data() + along.size()},
          is_inverse};
}

inline void transform_plane(const fourier::Plane& plane, const Samples& x, const Samples& base,
                            Samples out) {
  if (x.ndim() != 3 || x.shape(0) != plane.loops() || x.shape(2) != plane.samples() ||
      out.size() != x.size() || (base.size() != 0 && base.size() != x.size())) {
    throw py::value_error("the arrays must have the factors' loops, then channels, then samples");
  }
  auto* const to = out.mutable_data();
  const py::gil_scoped_release released;
  plane.transform(x.data(), x.shape(1), base.size() ? base.data() : nullptr, to);
}

inline void bind_fourier(py::module_& module) {
  py::class_<fourier::Plane>(module, "FourierPlane", py::module_local())
      .def(py::init(&plane_of), py::arg("down"), py::arg("along"), py::arg("is_inverse"))
      .def("transform", &transform_plane, py::arg("x"), py::arg("base"),
           py::arg("out").noconvert());
}

}  // namespace hlvm::bindings
