// The noise and interference of a frame: one covariance, and a level that follows range.
#pragma once

#include "frame/plan.hpp"

namespace hlvm::frame {

struct Floor {
  double power;      // in a channel: the least noise that the arithmetic and the tapers allow
  bool hides_noise;  // the frame has less noise than that
};

// `is_whole` says that the samples were whole numbers.
Floor find_floor(const Plan& plan, const Cube& cube, bool is_whole);
// The same as subtracting the tapered mean of the loops. It gives the row of zero Doppler as it
// was, channels by bins.
std::vector<Sample> remove_static(const Plan& plan, const Cube& cube);

// A cell at range bin k has the covariance level[k] R. Its channels are as the radar gave them:
// correcting them for the slots would give each row a covariance of its own.
struct Interference {
  struct Block {
    Index first, size;
  };

  // A range's own level counts up to `most_raise` times that of its neighbours.
  Interference(const Plan& plan, const Cube& cube, double floor, double most_raise);

  std::vector<Block> blocks;  // of R, which is zero outside them
  Matrix R, whitener;         // and the lower triangle T, with T R T' = I
  Columns precision;          // R^-1
  std::vector<float> energy;  // q = z' R^-1 z, rows by bins
  std::vector<double> level;
  double dof;        // as if R and the level came from this many cells
  double inflation;  // of a beam's mean power, by the errors of R

  // out = R^-1 z
  template <class Entries>
  void solve(const Entries& z, Split& out) const {
    out.fill([&](Index i) { return product(precision, z, i); });
  }
  void solve(const Vector& z, Vector& out) const;
  // out = T^-1 white, which has the covariance R
  void colour(const Vector& white, Vector& out) const;
  // w' R w
  double power_under(const Split& weights) const;
  // How much of each channel's noise the others predict, as a ratio: 1 if they are independent.
  double coherence() const;

 private:
  // Entries i onwards of A z, where A is Hermitian and has the blocks of R.
  template <class Entries>
  ComplexPack product(const Columns& A, const Entries& z, Index i) const {
    const Block reach = reach_[i / Pack::width];
    return adjoint_product(A, i, z, reach.first, reach.first + reach.size);
  }

  Columns covariance_;        // R again
  std::vector<Block> reach_;  // the blocks that each vector of channels touches
};

}  // namespace hlvm::frame
