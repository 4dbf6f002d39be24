#include "frame/bursts.hpp"

namespace hlvm::frame {
namespace {

constexpr Index most_level_samples = 256;

// The energy by which each sample of a turn changes from a loop to the next. Static echoes, which
// are most of a frame's power, leave none.
std::vector<float> changes(const Plan& plan, const Cube& samples, Index turn) {
  const Index S = samples.bins;
  std::vector<float> change((samples.rows - 1) * S), parts(2 * S);
  for (Index loop = 0; loop + 1 < samples.rows; ++loop) {
    std::ranges::fill(parts, 0.0f);
    for (Index i = 0; i < plan.N; ++i) {
      if (plan.turns[i] != turn) continue;
      const auto* now = reinterpret_cast<const float*>(samples.line(loop, i));
      const auto* next = reinterpret_cast<const float*>(samples.line(loop + 1, i));
      for (Index n = 0; n < 2 * S; ++n) parts[n] += (next[n] - now[n]) * (next[n] - now[n]);
    }
    for (Index n = 0; n < S; ++n) change[loop * S + n] = parts[2 * n] + parts[2 * n + 1];
  }
  return change;
}

// The samples above the contrast, their skirts, and one more on either side. A synthesiser that
// settles leaves the like at a chirp's ends, so a burst counts only if it passes under a taper too.
Index mark(const std::vector<float>& energy, float level, bool* hit) {
  const Index S = std::ssize(energy);
  Index count = 0;
  for (Index n = 0; n < S; ++n) {
    if (!(energy[n] > burst_contrast * level)) continue;
    Index first = n;
    while (first > 0 && energy[first] > burst_skirt * level) --first;
    while (n + 1 < S && energy[n] > burst_skirt * level) ++n;
    std::fill(hit + first, hit + n + 1, true);
    for (Index m = first; m <= n; ++m) {
      const double sine = std::sin(std::numbers::pi * (double(m) + 0.5) / double(S));
      count += energy[m] * std::min(4 * std::pow(sine, 4), 1.0) > burst_contrast * level;
    }
  }
  return count;
}

}  // namespace

Index find_bursts(const Plan& plan, const Cube& samples, bool* hit) {
  const Index L = samples.rows, S = samples.bins;
  if (L < 3) return 0;
  Index count = 0;
  std::vector<float> energy(S), some;
  for (Index turn = 0; turn < plan.transmitters; ++turn) {
    if (std::ranges::count(plan.turns, turn) == 0) continue;
    const std::vector<float> change = changes(plan, samples, turn);
    some.clear();
    const size_t step = change.size() / most_level_samples | 1;
    for (size_t n = 0; n < change.size(); n += step) some.push_back(change[n]);
    const auto usual = float(median(some));
    if (!(usual > 0)) continue;  // a simulation with no noise

    for (Index loop = 0; loop < L; ++loop) {
      // A burst differs from the loops on both sides, and its neighbours only from one.
      const float* before = &change[std::max<Index>(loop - 1, 0) * S];
      const float* after = &change[std::min(loop, L - 2) * S];
      int loud = 0;
      for (Index n = 0; n < S; ++n) {
        energy[n] = std::min(before[n], after[n]);
        loud += energy[n] > burst_contrast * usual;
      }
      if (loud == 0) continue;
      some = energy;  // an echo that swells and fades raises whole chirps
      const float level = std::max(usual, float(median(some)));
      count += mark(energy, level, hit + (loop * plan.transmitters + turn) * S);
    }
  }
  return count;
}

}  // namespace hlvm::frame
