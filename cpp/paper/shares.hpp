// P_n = sum_k Q_kn z_k z_k' of one window. Over all n, that is a real (G x K) (K x N^2) product.
#pragma once

#include "linalg/triangle.hpp"
#include "paper/mixture.hpp"

namespace hlvm::paper {

class Shares {
 public:
  // If all of the P_n do not fit in this, each run of angles is formed when it is asked for.
  static constexpr double most_bytes = 16 << 20;

  Shares(const TriangleAlgebra& algebra, Index channels, Index bins, Index angles, Tasks& tasks);

  void load(const Columns& z) { z_rows_.assign_transposed(z); }
  // To be called when Q has changed.
  void forget() { first_ = -held_; }
  bool holds_all() const { return held_ >= G; }
  double* of(Index n, const Mixture& mixture) {
    if (n < first_ || n >= first_ + held_) form(n, mixture);
    return &P_[(n - first_) * stride_];
  }

 private:
  void form(Index first, const Mixture& mixture);

  const TriangleAlgebra& algebra_;
  Tasks& tasks_;
  const Index K, G, stride_, held_, run_;
  Index first_ = 0;
  Columns z_rows_;
  Reals P_, Q_, outer_;
};

}  // namespace hlvm::paper
