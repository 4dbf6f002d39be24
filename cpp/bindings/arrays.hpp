// What every binding needs: views of arrays, arrays to return, and a run without the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <span>
#include <vector>

#include "batch/parallel.hpp"

namespace hlvm::bindings {

namespace py = pybind11;

template <class T>
using Input = py::array_t<T, py::array::c_style>;

inline Windows view_windows(const Input<Complex>& z) {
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

// Runs without the GIL, but for moments in which Python may raise KeyboardInterrupt. Only the main
// thread sees signals, so any other asks whether its work is still wanted.
template <class Job>
void run(void (*kernel)(const Job&, const Execution&), const Job& job, int threads) {
  const auto raise_pending_signal = [] {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    py::module_::import("hlvm._util").attr("raise_if_abandoned")();
  };
  const py::gil_scoped_release released;
  kernel(job, {threads, raise_pending_signal});
}

template <class T>
py::array_t<T> array_of(const std::vector<T>& values) {
  return py::array_t<T>(std::ssize(values), values.data());
}

template <class T>
std::span<const T> view(const Input<T>& array) {
  return {array.data(), size_t(array.size())};
}

}  // namespace hlvm::bindings
