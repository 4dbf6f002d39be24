// Both transforms of a frame, with one read and one write of it.
#pragma once

#include "fourier/line.hpp"

namespace hlvm::fourier {

// The transform of down(loop) along(sample) x(loop, channel, sample) over loops and samples.
class Plane {
 public:
  using Sample = std::complex<float>;

  // The inverse has the conjugate roots, and leaves the scale to the factors.
  Plane(std::vector<Sample> down, std::vector<float> along, bool is_inverse);

  Index loops() const { return by_loop_.length(); }
  Index samples() const { return by_sample_.length(); }
  // `out` may be `x`. If there is a `base`, the transform is added to that.
  void transform(const Sample* x, Index channels, const Sample* base, Sample* out) const;

 private:
  void read_chirps(const Sample* x, Index stride, Index first, ComplexFloatPack* chirps) const;
  void lay_across(const ComplexFloatPack* chirps, Index first, ComplexFloatPack* map) const;
  void write_row(const ComplexFloatPack* map, Index row, Sample* out) const;
  // The inverse is the transform read backwards.
  Index place(const Line& line, Index k) const {
    return line.place(is_inverse_ && k ? line.length() - k : k);
  }

  Line by_loop_, by_sample_;
  std::vector<float> down_re_, down_im_, along_;
  bool is_inverse_;
};

}  // namespace hlvm::fourier
