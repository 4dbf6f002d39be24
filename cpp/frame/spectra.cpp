#include "frame/spectra.hpp"

#include <numeric>

namespace hlvm::frame {
namespace {

// A round takes 9 dB off the floor, so these are enough for any converter.
constexpr int most_rounds = 12;
// A gap that covers half of one such part of an axis is wide.
constexpr Index gap_parts = 16;

// Adds the most that the losses along an axis leave at each distance or beyond. Only wide gaps
// count, since the echoes bridge the others.
void add_scatter(const std::vector<float>& loss, const std::vector<double>& taper,
                 std::vector<double>& scatter) {
  const Index n = std::ssize(taper), width = std::max<Index>(n / gap_parts, 1);
  Eigen::ArrayXXcf gaps(n, 1);
  for (Index k = 0; k < n; ++k) {
    const auto at = [&](Index place) { return loss.begin() + std::clamp<Index>(place, 0, n); };
    const Index first = k - width / 2;
    const bool is_gap = 2 * std::accumulate(at(first), at(first + width), 0.0) > double(width);
    gaps(k) = is_gap ? loss[k] * float(taper[k]) : 0;
  }
  fourier::Line(n).transform_columns(gaps, false);
  std::vector<double> most(n / 2 + 2);
  for (Index k = n / 2; k >= 0; --k) most[k] = std::max(most[k + 1], double(std::abs(gaps(k))));
  for (Index k = 0; k < n; ++k) scatter.push_back(most[std::min(k, n - k)]);
}

}  // namespace

Spectra::Spectra(Tapers tapers, bool is_real, const Constants& tuned)
    : tapers_(std::move(tapers)),
      tuned_(tuned),
      parts_(is_real ? 1 : 2),
      spikes_(tapers_, is_real),
      plane_(tapers_.by_loop, tapers_.by_sample, is_real) {}

void Spectra::transform(const Samples& samples, const Cube& cube) {
  for (Index i = 0; i < cube.channels; ++i) {
    plane_.transform(samples.of(i), [cube, i](Index row, Index bin, ComplexFloatPack cells) {
      cube.store(row, i, bin, cells);
    });
  }
}

void Spectra::invert(const Cube& cube, const Samples& samples) {
  for (Index i = 0; i < cube.channels; ++i) {
    plane_.invert([cube, i](Index row, Index bin) { return cube.load(row, i, bin); },
                  samples.of(i));
  }
}

void Spectra::leave_out(const Echoes& echoes, const Cube& cube, std::span<const Index> channels,
                        const Samples& rest) {
  for (Index n = 0; n < rest.channels; ++n) {
    const auto kept = [&echoes, cube, i = channels[n]](Index row, Index bin) {
      return cube.load(row, i, bin) * echoes.kept(row, bin);
    };
    plane_.invert(kept, rest.of(n));
  }
}

bool Spectra::needs_weights(const Cube& cube, std::span<const Index> slots) {
  std::vector<Index> channels, own_slots;
  for (Index i = 0; i < cube.channels; ++i) {
    if (i == 0 || slots[i] != slots[i - 1]) channels.push_back(i), own_slots.push_back(slots[i]);
  }
  looked_at_.resize(shaped(nullptr, std::ssize(channels)).size());
  const Samples rest = shaped(looked_at_.data(), std::ssize(channels));
  const Echoes echoes(tuned_, tapers_.lobe, cube, channels, own_slots, true, 0);
  leave_out(echoes, cube, channels, rest);
  return weigh(tuned_, tapers_, rest, own_slots, echoes.share, nullptr).is_needed;
}

Hits Spectra::weigh_down(const Cube& cube, std::span<const Index> slots) {
  Hits hits;
  spikes_.remove(cube, hits.spikes);
  if (!needs_weights(cube, slots)) return hits;

  const Weighing last = take_rounds(cube, slots);
  hits.chirps = last.chirps_hit, hits.lift = last.lift;
  add_scatter(last.by_loop, tapers_.by_loop, hits.scatter);
  add_scatter(last.by_sample, tapers_.by_sample, hits.scatter);
  spikes_.remove(cube, hits.spikes);  // those that the bursts hid
  return hits;
}

Weighing Spectra::take_rounds(const Cube& cube, std::span<const Index> slots) {
  std::vector<Index> channels(cube.channels);
  std::iota(channels.begin(), channels.end(), 0);
  Eigen::ArrayXf rest_parts(shaped(nullptr, cube.channels).size()),
      removed_parts(rest_parts.size());
  const Samples rest = shaped(rest_parts.data(), cube.channels);
  Removed removed{shaped(removed_parts.data(), cube.channels)};
  double floor = 0;
  for (int round = 1;; ++round) {
    const Echoes echoes(tuned_, tapers_.lobe, cube, channels, slots, false, floor);
    floor = echoes.floor;
    leave_out(echoes, cube, channels, rest);
    const Weighing found = weigh(tuned_, tapers_, rest, slots, echoes.share, &removed);
    for (const Index i : channels) {
      if (removed.changed[i].empty()) continue;
      plane_.transform_some(rest.of(i), removed.changed[i],
                            [cube, i](Index row, Index bin, ComplexFloatPack more) {
                              cube.store(row, i, bin, cube.load(row, i, bin) - more);
                            });
    }
    const bool is_settled = found.change < tuned_.settled_change && !echoes.is_held;
    if (is_settled || round == most_rounds) return found;
  }
}

}  // namespace hlvm::frame
