// What one bin's echo is, judged against a scatter matrix that leaves the bin out.
#pragma once

#include "linalg/columns.hpp"
#include "robust/beams.hpp"
#include "robust/detect.hpp"
#include "robust/laws.hpp"

namespace hlvm::robust {

// Thrown when the bins that are left give no invertible scatter matrix.
struct Collapsed {};

struct Echo {
  Index bin;
  double evidence;
  bool outside;  // it comes from beyond the sector
  double sine, sine_std, sinr;
  Complex amplitude;
  double residual;  // the whitened power of z - a v
  double weight;  // of that residual in the covariance: below 1 if it is too large for interference
};

class Estimator {
 public:
  Estimator(const Geometry& geometry, Model model, const Grid& inside, const Grid& outside);

  // Sets the scatter matrix R, and its degrees of freedom, for the calls that follow.
  void set_background(const Matrix& R, double dof);

  double path_length() const { return path_length_; }
  // v' R^-1 v
  double gain(const Vector& v);
  double evidence(const Vector& z);
  Echo estimate(Index bin, const Vector& z);

 private:
  // One metric: R itself, or R with a diagonal load.
  struct View {
    View(const Grid& inside_grid, const Grid& outside_grid);
    void set(const Matrix& R);
    Whitener whitener;
    Beams inside, outside;
  };
  // The least-squares fit of a v(sine) to a whitened vector u.
  struct Fit {
    double sine;
    Complex amplitude;
    double gain;       // |v|^2
    double residual;   // |u - a v|^2
    double slope;      // -d residual / d sine
    double curvature;  // of the residual, by Gauss and Newton
  };
  struct Location {
    Fit fit;
    bool outside;
    double least_residual;  // on either side
  };

  // The bin's power over the background's: 1, or in the compound model what its residual shows.
  double scale(double residual) const;
  Location locate(const View& view, const Vector& z);
  Fit refine(const View& view, double start, double low, double high);
  Fit fit_at(const View& view, double sine);

  const Geometry& geometry_;
  const Model model_;
  const Index N;
  View plain_, loaded_;
  Matrix R_, R_loaded_;
  double dof_ = 0, path_length_ = 0;
  Vector rate_, raw_, u_, v_, d_;
};

}  // namespace hlvm::robust
