// Both transforms of one channel of a frame, with one read and one write of it.
#pragma once

#include "fourier/line.hpp"

namespace hlvm::fourier {

// A channel's chirps, each `stride` floats after the last. A complex sample is two floats.
struct Chirps {
  float* data;
  Index stride;
};

// Between loops by samples, and Doppler rows by range bins. Zero Doppler is the row loops / 2, and
// real samples have only the bins up to the middle one. It keeps its buffers, so each thread needs
// one of its own.
class Plane {
 public:
  Plane(std::span<const double> loop_taper, std::span<const double> sample_taper, bool is_real);

  Index bins() const { return is_real_ ? samples_ / 2 + 1 : samples_; }

  // Each calls put(row, bin, cells) for a vector of cells from each bin on. The first tapers the
  // chirps. The second takes only these loops, as if the others were zero.
  template <class Put>
  void transform(Chirps x, Put put) {
    read(x, every_loop_, true), write(put);
  }
  template <class Put>
  void transform_some(Chirps x, std::span<const Index> loops, Put put) {
    read(x, loops, false), write(put);
  }
  // The samples, still tapered, of the cells that get(row, bin) gives.
  template <class Get>
  void invert(Get get, Chirps out) {
    for (Index row = 0; row < loops_; ++row) {
      Value* cells = &map_[wrap(loops_ / 2 - row)];  // the inverse is the transform read backwards
      for (Index bin = 0; bin < bins(); bin += W, cells += height_) *cells = get(row, bin);
    }
    invert_map(out);
  }

 private:
  using Value = ComplexFloatPack;
  static constexpr Index W = FloatPack::width;

  Index wrap(Index k) const { return k < 0 ? k + loops_ : k; }
  template <class Put>
  void write(Put put) const {
    for (Index row = 0; row < loops_; ++row) {
      const Value* cells = &map_[by_loop_.place(wrap(row - loops_ / 2))];
      for (Index bin = 0, end = bins(); bin < end; bin += W, cells += height_)
        put(row, bin, *cells);
    }
  }
  void read(Chirps x, std::span<const Index> loops, bool tapers);
  void invert_map(Chirps out);
  void gather(Chirps x, std::span<const Index> loops, bool tapers, Index half);
  void scatter(Chirps out, Index first, Index half);
  void lay_across(std::span<const Index> loops, Index half);
  void lay_along(Index first, Index half);

  const Index loops_, samples_;
  const bool is_real_;
  // Of a chirp, in floats; of the room for one; and of a vector of bins in the map. The last two
  // are no powers of two, which would crowd into a few sets of the cache.
  const Index length_, room_, height_;
  const Line by_loop_, by_sample_;
  std::vector<Index> every_loop_;
  std::vector<float> down_, along_;  // the tapers; the second for each float
  std::vector<float, Eigen::aligned_allocator<float>> lines_;  // W chirps, one after another
  // A lane for each of those. Two real chirps travel as the parts of one complex chirp.
  std::vector<Value> chirps_;
  std::vector<Value> map_;  // a lane for each bin: all loops of W bins, then of the next W
};

}  // namespace hlvm::fourier
