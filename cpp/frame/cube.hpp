// The view of a frame.
#pragma once

#include <cstdint>

#include "linalg/columns.hpp"

namespace hlvm::frame {

using Sample = std::complex<float>;
// Single precision is enough to find the cells that deserve a fit, and twice as fast.
inline constexpr Index lanes = 16;
using Lanes = Eigen::Array<float, lanes, 1>;
struct ComplexLanes {
  Lanes re = Lanes::Zero(), im = Lanes::Zero();
};

// What separate_bands made of a cell.
enum class Made : std::uint8_t { nothing, separated, noise };

// Doppler rows by channels by range bins. Zero Doppler is the row rows / 2.
struct Cube {
  Sample* data;
  Index rows, channels, bins;
  Made* made = nullptr;  // rows by bins, under Doppler division

  Sample* line(Index row, Index channel) const { return data + (row * channels + channel) * bins; }
  Made made_of(Index row, Index bin) const { return made ? made[row * bins + bin] : Made::nothing; }
  void get(Index row, Index bin, Vector& z) const {
    for (Index i = 0; i < channels; ++i) z(i) = line(row, i)[bin];
  }
  // w' z of one cell.
  Complex beam(const Vector& weights, Index row, Index bin) const {
    return beam(weights, row, bin, 0, channels);
  }
  // The same, of the channels from `first` up to `end`.
  Complex beam(const Vector& weights, Index row, Index bin, Index first, Index end) const {
    Eigen::Array2d by_real(0, 0), by_imag(0, 0);
    const Sample* z = line(row, first) + bin;
    for (Index i = first; i < end; ++i, z += bins) {
      const Eigen::Array2d parts(z->real(), z->imag());
      by_real += weights(i).real() * parts, by_imag += weights(i).imag() * parts;
    }
    return {by_real(0) + by_imag(1), by_real(1) - by_imag(0)};
  }
};

}  // namespace hlvm::frame
