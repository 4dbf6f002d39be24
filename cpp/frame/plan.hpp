// What stays the same from frame to frame.
#pragma once

#include "frame/axis.hpp"
#include "frame/constants.hpp"
#include "frame/cube.hpp"
#include "manifold/view.hpp"

namespace hlvm::frame {

// A direction's components across and up, in which a flat array's beams all have one shape.
using Cosines = std::array<double, 2>;

// hlvm.radar._processing.plan lays it out, and says what each means.
struct Settings {
  Axis doppler, range;
  Index bins;
  std::vector<Index> turns, senders;
  Index slots;
  std::vector<double> band_rows;
  std::vector<Complex> unmixing;
  std::vector<Complex> gains;
  bool has_images;
  double evidence, fold_misfit;
  std::array<double, 2> range_limits, leakage_bins;
  double range_bias, range_per_doppler;
  std::array<std::vector<double>, 2> scan;
  Constants tuned{};
};

// Threads share it.
class Plan : public Settings {
 public:
  Plan(Settings settings, manifold::Chart chart);

  const manifold::Manifold manifold;
  const Index N, rows;
  Axis notched;                      // the Doppler axis, as it is without the static echoes
  std::vector<Index> sender_starts;  // the first channel of each transmitter in use, and then N
  // The scan's steering vectors, with the gains: a run of N for each `lanes` directions.
  std::vector<ComplexLanes> scan_steering;
  Cosines centre{};  // of the array, to which their phases refer
  laws::Extent
      white_extent;  // of a large array's sector, which is too costly to measure each frame

  bool is_large() const { return N > most_joint_channels; }
  Index scan_size() const { return std::ssize(scan[0]) * std::ssize(scan[1]); }
  Index doppler_of(Index row) const { return row - rows / 2; }
  // Within the main lobe of the echoes at rest.
  bool is_static(Index row) const { return std::abs(doppler_of(row)) < doppler.lobe; }
  // Rows go round. Removing the static echoes mirrors a slow one across zero, so a step skips that.
  Index row_at(Index row) const { return holds(row, rows) ? row : (row % rows + rows) % rows; }
  Index row_beside(Index row, Index step) const {
    return row_at(row + (doppler.notch && row + step == rows / 2 ? 2 * step : step));
  }
  Index mirrored(Index row) const { return row_at(rows / 2 - doppler_of(row)); }
  // Bins go round if all of them are ranges. Otherwise the last stands for those beyond it.
  Index bin_at(Index bin) const {
    if (holds(bin, bins)) return bin;
    return bins == range.length ? (bin % bins + bins) % bins : std::clamp<Index>(bin, 0, bins - 1);
  }
  // The phase that an echo at this Doppler gains from one turn to the next.
  Complex turn_step(double doppler_bins) const;
  // Each channel's gain, times that phase up to its turn.
  void respond(double doppler_bins, Vector& response) const;
  // For turns that were decoded as if every echo lay on the Doppler axis: what puts that right for
  // one that is faster by so many of the axis's lengths.
  Eigen::Map<const Matrix> unmix(Index fold) const {
    return {&unmixing[size_t((fold + slots) * N * N)], N, N};
  }
  // The beat frequency holds the Doppler shift too, which would pass for range.
  double true_range(double beat, double doppler_bins) const {
    return beat - doppler_bins * range_per_doppler - range_bias;
  }
  // An even line of length A has the moment A^2 / 12, and its first null at 1 / A.
  double beamwidths_apart(const Cosines& a, const Cosines& b) const {
    const double x = a[0] - b[0], z = a[1] - b[1];
    return std::sqrt(12 *
                     std::abs(moments_[0] * x * x + 2 * moments_[1] * x * z + moments_[2] * z * z));
  }

 private:
  static bool holds(Index at, Index count) { return 0 <= at && at < count; }

  std::array<double, 3> moments_{};  // of the places: xx, xz and zz
};

inline Cosines cosines_of(const manifold::Direction& at) {
  if (at[1] == 0) return {at[0], 0};
  return {at[0] * std::cos(at[1]), std::sin(at[1])};
}

inline manifold::Direction direction_of(const Cosines& u) {
  if (u[1] == 0) return {u[0], 0};
  return {u[0] / std::sqrt(std::max(1 - u[1] * u[1], 1e-6)), std::asin(u[1])};
}

}  // namespace hlvm::frame
