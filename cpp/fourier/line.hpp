// The discrete Fourier transform of as many lines at once as a vector has lanes.
#pragma once

#include <memory>
#include <vector>

#include "linalg/columns.hpp"

namespace hlvm::fourier {

// Cooley and Tukey's decimation in frequency, in place, in a time that goes with the sum of the
// length's prime factors. Where one is large, it is Bluestein's convolution with a chirp.
class Line {
 public:
  explicit Line(Index length);

  Index length() const { return std::ssize(roots_); }
  // Leaves X_k = sum_n x_n exp(-2 pi i n k / length) in x[place(k)].
  void transform(ComplexFloatPack* x) const;
  Index place(Index k) const { return places_[k]; }

  // Of each column, in the usual order. The inverse divides by the length.
  void transform_columns(Eigen::ArrayXXcf& x, bool is_inverse) const;

 private:
  void prepare_chirp();
  void convolve(ComplexFloatPack* x) const;

  std::vector<std::complex<float>> roots_;  // exp(-2 pi i n / length)
  std::vector<Index> radices_, places_;
  std::unique_ptr<const Line> long_;  // the convolution's own transform, if there is one
  std::vector<std::complex<float>> chirp_, response_;
};

}  // namespace hlvm::fourier
