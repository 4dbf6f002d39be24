// Steering vectors, and their images where the interference is white.
#pragma once

#include <span>

#include "linalg/columns.hpp"

namespace hlvm::robust {

// v_i = exp(j 2 pi x_i sine)
void steer(std::span<const double> positions, double sine, Vector& v);

// Directions and their steering vectors. Threads share it.
struct Grid {
  Grid(std::span<const double> positions, std::span<const double> grid_sines);
  std::span<const double> sines;
  Columns steering;
};

// A grid's steering vectors, whitened and brought to unit length: b_n = T v_n / |T v_n|.
class Beams {
 public:
  struct Peak {
    double sine, power;
  };

  explicit Beams(const Grid& grid);
  void aim(const Whitener& whitener);

  // The length of the path that b_n traces, as an angle between directions in C^N.
  double path_length() const;
  // max_n |b_n' u|^2 for a whitened vector, and where it is.
  Peak peak(const Vector& u) const;
  // The same power for the whitened columns k onwards.
  Pack peak_power(const Columns& u, Index k) const;
  // b_n' u of those columns, for one tile of beams from n on.
  std::array<ComplexPack, tile> outputs(const Columns& u, Index k, Index n) const {
    return adjoint_tile(b_, n, u, k, b_.rows());
  }
  // 1 / |T v_n|^2
  double inverse_gain(Index n) const { return inverse_gain_[n]; }
  Index size() const { return b_.cols(); }

 private:
  const Grid& grid_;
  Columns b_;
  Reals inverse_gain_;
};

}  // namespace hlvm::robust
