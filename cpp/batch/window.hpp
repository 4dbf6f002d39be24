// Views of the caller's data, and the checks that every detector makes of a window.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace hlvm {

using Complex = std::complex<double>;
using Index = std::ptrdiff_t;

// A row-major complex matrix that someone else owns.
struct MatrixView {
  const Complex* data;
  Index rows, cols;
  Complex operator()(Index row, Index col) const { return data[row * cols + col]; }
};

// `count` windows, each of N channels by K bins, one after another.
struct Windows {
  const Complex* data;
  Index count, channels, bins;
  MatrixView operator[](Index w) const { return {data + w * channels * bins, channels, bins}; }
};

// Why a window has no result. hlvm._detection.Status has the same numbers.
enum class Status : std::int8_t {
  ok = 0,
  not_finite = 1,
  not_complex = 2,
  singular = 3,   // Z Z' has no usable inverse
  collapsed = 4,  // the estimated covariance lost its inverse during the fit
};

// A covariance S counts as singular once tr(S) tr(S^-1) / N passes this. Cholesky's success is no
// test: rounding lets it through on many matrices that are exactly singular.
inline constexpr double max_condition = 1e12;

struct Inspection {
  Status status;
  // A power of two near the largest sample. Dividing by it is exact, and keeps squares in range.
  double scale;
};

Inspection inspect(MatrixView z);

}  // namespace hlvm
