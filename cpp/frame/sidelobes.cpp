#include "frame/sidelobes.hpp"

namespace hlvm::frame {
namespace {

constexpr double negligible = 0.1;  // of the noise's amplitude

// The most that a point in this bin leaves in each run of `side` bins.
void reach_by_tile(const Axis& axis, const std::vector<double>& envelope, Index top, Index bins,
                   Index side, std::vector<double>& most) {
  for (Index tile = 0, first = 0; first < bins; ++tile, first += side) {
    const Index last = std::min(first + side, bins) - 1;
    const Index apart = std::min(axis.distance(top, first), axis.distance(top, last));
    // Without its taper's zeros, an envelope falls all the way.
    most[tile] = apart <= 1 ? 1 : envelope[apart];
  }
  most[top / side] = 1;
}

}  // namespace

Sidelobes::Sidelobes(const Plan& plan, const Cube& cube, std::span<const double> scatter)
    : plan_(plan),
      cube_(cube),
      across_(round_up(plan.bins, side) / side),
      down_(plan.doppler.envelope),
      along_(plan.range.envelope),
      down_tiles_(round_up(plan.rows, side) / side),
      along_tiles_(across_),
      tiles_(std::ssize(down_tiles_) * across_) {
  for (double& most : along_) most = std::max(most, plan.tuned.least_sidelobe);
  for (Index n = 0; n < std::ssize(scatter); ++n) {
    double& most = n < plan.rows ? down_[n] : along_[n - plan.rows];
    most = std::max(most, plan.tuned.kept_scatter * scatter[n]);
  }
}

void Sidelobes::add(const Peak& echo) {
  std::vector<double>&down = down_tiles_, &along = along_tiles_;
  reach_by_tile(plan_.doppler, down_, echo.row, plan_.rows, side, down);
  reach_by_tile(plan_.range, along_, echo.bin, plan_.bins, side, along);
  const double least = std::min(negligible / std::sqrt(echo.sinr()), 1.0);
  for (Index i = 0; i < std::ssize(down); ++i) {
    for (Index j = 0; j < across_ && down[i] >= least; ++j) {
      if (down[i] * along[j] >= least) tiles_.add(i * across_ + j, echo);
    }
  }
}

// A moving body may lie anywhere within its row. An echo at rest lies where it was measured, which
// is so near to the tapers' zeros that it leaves far less.
double Sidelobes::doppler_share(const Peak& peak, const Peak& echo) const {
  const Axis& axis = plan_.doppler;
  const Index rows = axis.distance(peak.row, echo.row);
  const bool is_scattered = down_[rows] > axis.envelope[rows];
  if (echo.moves() || axis.notch || rows < axis.lobe || is_scattered) return down_[rows];
  double most = 0;
  for (const double errors : {-3, 3}) {
    const double at = echo.doppler.bins + errors * echo.doppler.deviation;
    most = std::max(most, std::norm(axis.response(plan_.doppler_of(peak.row), at)) /
                              std::norm(axis.response(plan_.doppler_of(echo.row), at)));
  }
  return std::min(std::sqrt(most), axis.envelope[rows]);
}

double Sidelobes::at(const Peak& peak) const {
  double total = 0;
  tiles_.for_each(tile_of(peak.row, peak.bin), [&](const Peak& echo) {
    const Index rows = plan_.doppler.distance(peak.row, echo.row);
    const Index bins = plan_.range.distance(peak.bin, echo.bin);
    const double along = along_[bins], most = down_[rows] * along;
    if (rows <= 1 && bins <= 1) return;  // another direction, which the weights null
    if (most * most * echo.power() < negligible * negligible * peak.noise) return;
    const double there = std::norm(cube_.beam(peak.weights, echo.row, echo.bin));
    const bool is_main =
        rows <= plan_.doppler.lobe && bins <= plan_.range.lobe && std::min(rows, bins) <= 1;
    const double margin = is_main ? 1 : plan_.tuned.sidelobe_margin;
    if (there > peak.power())
      total += margin * along * doppler_share(peak, echo) * std::sqrt(there);
  });
  return total;
}

}  // namespace hlvm::frame
