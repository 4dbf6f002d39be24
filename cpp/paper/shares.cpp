#include "paper/shares.hpp"

namespace hlvm::paper {
namespace {

using Algebra = TriangleAlgebra;
constexpr Index W = Pack::width;

// A block of the product whose sums stay in registers, and a run of bins that stays in cache.
constexpr Index angle_block = 3, cell_block = Pack::registers / 8;
constexpr Index block_size = cell_block * Algebra::cell_size;
constexpr Index longest_run = 96;
constexpr Index cells_between_checks = 4096;

// P += Q outer, for one block; or if `fresh`, P = Q outer.
void accumulate(const double* Q, Index run, const double* outer, Index bins, double* P,
                Index stride, bool fresh) {
  constexpr Index vectors = block_size / W;
  Pack sums[angle_block][vectors];
  for (Index a = 0; a < angle_block; ++a) {
    for (Index b = 0; b < vectors; ++b)
      sums[a][b] = fresh ? 0.0 : Pack::load(P + a * stride + b * W);
  }
  for (Index k = 0; k < bins; ++k) {
    Pack weights[angle_block];
    for (Index a = 0; a < angle_block; ++a) weights[a] = Q[a * run + k];
    for (Index b = 0; b < vectors; ++b) {
      const Pack entry = Pack::load(outer + k * block_size + b * W);
      for (Index a = 0; a < angle_block; ++a) sums[a][b] += weights[a] * entry;
    }
  }
  for (Index a = 0; a < angle_block; ++a) {
    for (Index b = 0; b < vectors; ++b) sums[a][b].store(P + a * stride + b * W);
  }
}

}  // namespace

Shares::Shares(const Algebra& algebra, Index channels, Index bins, Index angles, Tasks& tasks)
    : algebra_(algebra),
      tasks_(tasks),
      K(bins),
      G(angles),
      stride_(round_up(algebra.doubles(), block_size)),
      held_(round_up(std::min(G, Index(most_bytes) / (stride_ * 8) + 1), angle_block)),
      run_(std::min(padded(K), longest_run)),
      z_rows_(K, channels),
      P_(held_ * stride_),
      Q_(held_ * run_),
      outer_(run_ * block_size) {}

void Shares::form(Index first, const Mixture& mixture) {
  first_ = first;
  const Index angles = std::min(held_, G - first), cells = std::ssize(algebra_.cells());
  for (Index start = 0; start < K; start += run_) {
    tasks_.checkpoint();
    const Index bins = std::min(run_, K - start);
    for (Index n = 0; n < angles; ++n) {
      for (Index k = 0; k < bins; k += W) {
        mixture.weight(first + n, start + k).store(&Q_[n * run_ + k]);
      }
    }
    for (Index cell = 0; cell < cells; cell += cell_block) {
      if (cell % cells_between_checks == 0 && cell > 0) tasks_.checkpoint();
      for (Index c = 0; c < std::min(cell_block, cells - cell); ++c) {
        const auto [i, j] = algebra_.cells()[cell + c];
        double* outer = &outer_[c * Algebra::cell_size];
        ConstRow z = z_rows_[start];
        for (Index k = 0; k < bins; ++k, outer += block_size, z = z.next()) {
          Algebra::store(outer, conj(z.load(j)) * z.broadcast(i));
        }
      }
      for (Index n = 0; n < angles; n += angle_block) {
        double* P = &P_[n * stride_ + cell * Algebra::cell_size];
        accumulate(&Q_[n * run_], run_, outer_.data(), bins, P, stride_, start == 0);
      }
    }
  }
}

}  // namespace hlvm::paper
