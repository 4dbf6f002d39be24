#include "manifold/beams.hpp"

#include "batch/parallel.hpp"
#include "manifold/constants.hpp"

namespace hlvm::manifold {

Beams::Beams(const Grid& grid)
    : grid_(grid),
      b_(grid.steering.rows(), grid.steering.cols()),
      inverse_gain_(padded(b_.cols())) {}

void Beams::aim(const Whitener& whitener) {
  whitener.apply(grid_.steering, b_);
  for (Index n = 0; n < b_.cols(); n += Pack::width) {
    const Pack inverse_gain = Pack(1.0) / max(b_.energy(n), 1e-300), shrink = sqrt(inverse_gain);
    inverse_gain.store(&inverse_gain_[n]);
    for (Index i = 0; i < b_.rows(); ++i) b_.store(i, n, b_.load(i, n) * shrink);
  }
}

Pack Beams::power(const Vector& x, Index n) const {
  ComplexPack output{0.0, 0.0};
  for (Index i = 0; i < b_.rows(); ++i) output.add_conj(b_.load(i, n), broadcast(x(i)));
  return norm(output);
}

template <class Score>
Beams::Peak Beams::best(Score score) const {
  Pack most = -1.0, place = 0.0;
  for (Index n = 0; n < b_.cols(); n += Pack::width) {
    const Pack value = score(n);
    place = where_less(most, value, Pack::ramp() + double(n), place);
    most = max(most, value);
  }
  const auto values = most.lanes();
  const auto lane = std::ranges::max_element(values) - values.begin();
  return {grid_.directions[Index(place[int(lane)])], values[lane]};
}

Beams::Peak Beams::peak(const Vector& u, std::span<const Vector> taken) const {
  if (taken.empty()) return best([&](Index n) { return power(u, n); });
  return best([&](Index n) {
    Pack novelty = 1.0;
    for (const Vector& x : taken) novelty -= power(x, n);
    return power(u, n) / max(novelty, least_wave_novelty);
  });
}

Beams::Peak Beams::peak_apart(const Vector& u, std::span<const Vector> lobes) const {
  return best([&](Index n) {
    Pack overlap = 0.0;
    for (const Vector& x : lobes) overlap = max(overlap, power(x, n));
    return where_less(overlap, lobe_edge, power(u, n), 0.0);
  });
}

Pack Beams::peak_power(const Columns& u, Index k) const {
  if (b_.rows() * b_.cols() > 1 << 16) checkpoint_of_this_thread();
  Pack best = 0.0;
  for (Index n = 0; n < b_.cols(); n += tile) {
    for (const ComplexPack& output : outputs(u, k, n)) best = max(best, norm(output));
  }
  return best;
}

}  // namespace hlvm::manifold
