// What stays the same from frame to frame.
#pragma once

#include "frame/axis.hpp"
#include "frame/constants.hpp"
#include "frame/lattice.hpp"
#include "manifold/view.hpp"

namespace hlvm::frame {

// hlvm.radar._processing.plan lays it out, and says what each means.
struct Settings {
  Axis doppler, range;
  Index bins;
  std::vector<Index> slots, senders;
  Index slot_count;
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
  const Lattice lattice;
  const Split channel_gains;         // `gains`, for the vectors of a fit
  Axis notched;                      // the Doppler axis, as it is without the static echoes
  std::vector<Index> sender_starts;  // the first channel of each transmitter in use, and then N
  // Of a large array's sector, which is too costly to measure each frame.
  laws::Extent white_extent;

  bool is_large() const { return N > most_joint_channels; }
  // Under Doppler division, every transmitter's channels are in those of the receivers.
  Index recorded_channels() const { return N / std::max<Index>(std::ssize(band_rows), 1); }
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
  // The phase that an echo at this Doppler gains from one slot to the next.
  Complex slot_step(double doppler_bins) const;
  // That phase up to the slots of channels i onwards.
  ComplexPack slot_phases(double doppler_bins, Index i) const {
    return phasor(Pack::load(&delays_[i]) * doppler_bins);
  }
  // Each channel's gain, times its phase.
  void respond(double doppler_bins, Split& response) const {
    response.fill([&](Index i) { return channel_gains.load(i) * slot_phases(doppler_bins, i); });
  }
  // For slots that were decoded as if every echo lay on the Doppler axis: what puts that right for
  // one that is faster by so many of the axis's lengths.
  Eigen::Map<const Matrix> unmix(Index fold) const {
    return {&unmixing[size_t((fold + slot_count) * N * N)], N, N};
  }
  // The beat frequency holds the Doppler shift too, which would pass for range.
  double true_range(double beat, double doppler_bins) const {
    return beat - doppler_bins * range_per_doppler - range_bias;
  }
  // The square of how many beamwidths apart two directions are. An even line of length A has the
  // moment A^2 / 12, and its first null at 1 / A.
  double squared_beamwidths(const Cosines& a, const Cosines& b) const {
    const double x = a[0] - b[0], z = a[1] - b[1];
    return 12 * (moments_[0] * x * x + 2 * moments_[1] * x * z + moments_[2] * z * z);
  }
  bool are_within(double beamwidths, const Cosines& a, const Cosines& b) const {
    return squared_beamwidths(a, b) < beamwidths * beamwidths;
  }

 private:
  static bool holds(Index at, Index count) { return 0 <= at && at < count; }

  std::array<double, 3> moments_{};  // of the places: xx, xz and zz
  Reals delays_;                     // of each channel's slot, as a share of the frame
};

}  // namespace hlvm::frame
