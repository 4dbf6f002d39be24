// What one bin's echo is, judged against a scatter matrix R that leaves the bin out.
#pragma once

#include "manifold/waves.hpp"
#include "window/shape.hpp"
#include "window/spread.hpp"

namespace hlvm::window {

using manifold::Direction;

struct Echo {
  Index bin;
  double evidence;
  bool outside;           // all of it comes from beyond the sector
  bool fits;              // plane waves explain it, but for errors that an array may have
  manifold::Waves waves;  // with their gains against R
  manifold::Noise noise;  // its scale is the bin's own
  double residual;        // the whitened power of z - sum_j a_j v_j
  double trust;  // in that residual as a sample of the interference: below 1 if it is too large

  const Direction& direction() const { return waves.wave[0].direction; }
};

class Estimator {
 public:
  // The spread and the extent are the window's, and change with it.
  Estimator(const Job& job, const Spread& spread, const Extent& extent);

  // Sets R and its degrees of freedom, for the calls that follow.
  void set_background(const Matrix& R, double dof);

  // `floor` is the log scale of the bin's louder neighbour. A loud bin's residual is taken for
  // the array's errors, however far the scales spread. The first wave is sought about `near`, if
  // that is given.
  Echo estimate(Index bin, const Vector& z, double floor, bool loud, const Direction* near);
  // The evidence of a wave from one direction, which was sought over a sector of this extent.
  double evidence_at(const Vector& z, const Direction& direction, double floor,
                     const Extent& extent);
  // The evidence that z is a multiple of another vector, whatever its scale.
  double evidence_of_likeness(const Vector& z, const Vector& other);
  // The evidence of its energy alone.
  double evidence_of_energy(const Vector& z, double floor);

 private:
  double ceiling(double scale_variance) const;
  double patch_log_scale(const Reading& reading, double floor) const;
  bool refit_with_errors(const Vector& z, double excess, Echo& echo);

  const Spread& spread_;
  const Extent& extent_;
  const Constants& constants_;
  const Index N;
  manifold::View plain_, loaded_;
  manifold::WaveFitter fitter_;
  Matrix R_, R_loaded_;
  double dof_ = 0;
  Split u_, v_, e_;
};

}  // namespace hlvm::window
