// What some bins hold beyond the interference of others, and whether that is clutter or targets.
#pragma once

#include "window/constants.hpp"
#include "window/shape.hpp"

namespace hlvm::window {

// The `loud` bins, whitened by the shape of the `quiet` ones.
class Excess {
 public:
  Excess(const manifold::Manifold& manifold, const Columns& z, BinSpan loud, BinSpan quiet,
         const Constants& constants);

  // Most of them are so many times louder even without their best beam, by more than an array's
  // errors would leave of an echo.
  bool is_diffuse(double ratio = patch_ratio) const;
  // Clutter is diffuse, or else fills every bin with a power that fluctuates as noise does.
  bool is_clutter() const {
    return is_diffuse() || (!is_steady() && holders().size() == loud_.size());
  }
  // Their powers spread no wider than those of the quiet bins.
  bool is_level() const;
  // They hold more strong waves than a class of their size has good room for, or a row of them.
  bool is_crowded() const;
  // In some beam they are well above the quiet bins.
  bool is_plain() const;
  // Those that hold the excess: all of them, unless it is sparse.
  Bins holders() const;

 private:
  // Of each bin.
  struct Powers {
    std::vector<double> whole, peak, residual;  // the second is that of its best beam
    std::vector<double> beam;                   // in the beam that the loud bins have in common
  };
  static Powers powers_of(Shape& shape, const Columns& white, const Vector& beam, double factor);
  bool is_steady() const;

  const Constants& constants_;
  const Index N;
  const Bins loud_;
  Powers own_, usual_;
  double nulling_;
};

}  // namespace hlvm::window
