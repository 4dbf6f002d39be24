// A grid's steering vectors, whitened and brought to unit length: b_n = T v_n / |T v_n|.
#pragma once

#include "manifold/manifold.hpp"

namespace hlvm::manifold {

class Beams {
 public:
  struct Peak {
    Direction direction;
    double power;
  };
  struct Pair {
    Direction first, second;
    double power;
  };

  explicit Beams(const Grid& grid);
  void aim(const Whitener& whitener);

  // max_n |b_n' u|^2 for a whitened vector, and where it is. The grid must not be empty. If u is
  // orthogonal to some unit vectors, `taken`, each beam counts only with its part beyond them.
  Peak peak(const Split& u, std::span<const Split> taken = {}) const;
  // Each of the strongest beams with its best partner, in order of the power that the two take.
  std::vector<Pair> pairs(const Split& u) const;
  // The peak's power for the whitened columns k onwards.
  Pack peak_power(const Columns& u, Index k) const;
  // b_n' u of those columns, for one tile of beams from n on.
  std::array<ComplexPack, tile> outputs(const Columns& u, Index k, Index n) const {
    return adjoint_tile(b_, n, u, k, b_.rows());
  }
  const Columns& vectors() const { return b_; }
  // 1 / |T v_n|^2
  const Reals& inverse_gains() const { return inverse_gain_; }
  Index size() const { return b_.cols(); }
  const Direction& direction(Index n) const { return grid_.directions[n]; }
  // |b_n' x|^2 of beams n onwards.
  Pack power(const Split& x, Index n) const;

 private:
  template <class Score>
  Peak best(Score score) const;

  const Grid& grid_;
  Columns b_;
  Reals inverse_gain_;
};

}  // namespace hlvm::manifold
