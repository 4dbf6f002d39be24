// The view of a frame.
#pragma once

#include <cstdint>

#include "linalg/columns.hpp"

namespace hlvm::frame {

using Sample = std::complex<float>;
// Single precision is enough to find the cells that deserve a fit, and twice as fast.
inline constexpr Index lanes = 16;
using Lanes = Eigen::Array<float, lanes, 1>;
// Of a beam, one for each channel.
using Weights = std::vector<Sample>;

inline void round_to_single(const Split& exact, Weights& weights) {
  weights.resize(exact.size());
  for (Index i = 0; i < exact.size(); ++i) weights[i] = Sample(exact[i]);
}

// What separate_bands made of a cell.
enum class Made : std::uint8_t { nothing, separated, noise };

// Doppler rows by channels by range bins. Zero Doppler is the row rows / 2.
struct Cube {
  Sample* data;
  Index rows, channels, bins;
  Made* made = nullptr;  // rows by bins, under Doppler division

  Sample* line(Index row, Index channel) const { return data + (row * channels + channel) * bins; }
  // Of the bins from this one on, as far as there are any.
  ComplexFloatPack load(Index row, Index channel, Index bin) const {
    return ComplexFloatPack::load(line(row, channel) + bin, bins - bin);
  }
  void store(Index row, Index channel, Index bin, ComplexFloatPack cells) const {
    cells.store(line(row, channel) + bin, bins - bin);
  }
  Made made_of(Index row, Index bin) const { return made ? made[row * bins + bin] : Made::nothing; }
  void get(Index row, Index bin, Vector& z) const {
    for (Index i = 0; i < channels; ++i) z(i) = line(row, i)[bin];
  }
  void get(Index row, Index bin, Split& z) const {
    for (Index i = 0; i < channels; ++i) z.set(i, line(row, i)[bin]);
  }
  // w' z of one cell.
  template <class Entries>
  Complex beam(const Entries& weights, Index row, Index bin) const {
    return beam(weights, row, bin, 0, channels);
  }
  // The same, of the channels from `first` up to `end`.
  template <class Entries>
  Complex beam(const Entries& weights, Index row, Index bin, Index first, Index end) const {
    using Real = decltype(weights[0].real());
    using Parts = Eigen::Array<Real, 2, 1>;
    Parts by_real(0, 0), by_imag(0, 0);
    const Sample* z = line(row, first) + bin;
    for (Index i = first; i < end; ++i, z += bins) {
      const Parts parts(z->real(), z->imag());
      by_real += weights[i].real() * parts, by_imag += weights[i].imag() * parts;
    }
    return {by_real(0) + by_imag(1), by_real(1) - by_imag(0)};
  }
  // The same, of so many bins from this one on.
  template <int Count>
  std::array<Sample, Count> beams(const Weights& weights, Index row, Index bin) const {
    using Parts = Eigen::Array<float, 2 * Count, 1>;
    Parts by_real = Parts::Zero(), by_imag = by_real;
    const Sample* z = line(row, 0) + bin;
    for (const Sample& weight : weights) {
      const Eigen::Map<const Parts> parts(reinterpret_cast<const float*>(z));
      by_real += weight.real() * parts, by_imag += weight.imag() * parts;
      z += bins;
    }
    std::array<Sample, Count> y;
    for (int n = 0; n < Count; ++n) {
      y[n] = {by_real(2 * n) + by_imag(2 * n + 1), by_real(2 * n + 1) - by_imag(2 * n)};
    }
    return y;
  }
};

}  // namespace hlvm::frame
