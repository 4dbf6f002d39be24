// The discrete Fourier transform of as many lines at once as a vector has lanes.
#pragma once

#include <vector>

#include "linalg/columns.hpp"

namespace hlvm::fourier {

// Cooley and Tukey's decimation in frequency, in place. It takes any length, in a time that goes
// with the sum of its prime factors.
class Line {
 public:
  explicit Line(Index length);

  Index length() const { return std::ssize(roots_); }
  // Leaves X_k = sum_n x_n exp(-2 pi i n k / length) in x[place(k)].
  void transform(ComplexFloatPack* x) const;
  Index place(Index k) const { return places_[k]; }

 private:
  std::vector<std::complex<float>> roots_;  // exp(-2 pi i n / length)
  std::vector<Index> radices_, places_;
};

}  // namespace hlvm::fourier
