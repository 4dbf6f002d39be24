#include "manifold/beams.hpp"

#include <numeric>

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

Pack Beams::power(const Split& x, Index n) const {
  return norm(adjoint_product(b_, n, x, 0, b_.rows()));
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

Beams::Peak Beams::peak(const Split& u, std::span<const Split> taken) const {
  if (taken.empty()) return best([&](Index n) { return power(u, n); });
  return best([&](Index n) {
    Pack novelty = 1.0;
    for (const Split& x : taken) novelty -= power(x, n);
    return power(u, n) / max(novelty, least_wave_novelty);
  });
}

std::vector<Beams::Pair> Beams::pairs(const Split& u) const {
  Reals alone(padded(size()));
  for (Index n = 0; n < size(); n += Pack::width) power(u, n).store(&alone[n]);
  std::vector<Index> firsts(size());
  std::iota(firsts.begin(), firsts.end(), 0);
  std::ranges::stable_sort(firsts, std::greater{}, [&](Index n) { return alone[n]; });
  firsts.resize(std::min(size(), Index(paired_beams)));

  std::vector<Pair> pairs;
  Split b(u.size()), rest(u.size());
  for (const Index n : firsts) {
    b_.get_column(n, b);
    rest = u;
    rest.subtract(b.dot(u), b);
    const Peak partner = peak(rest, {&b, 1});
    // A pair is found from both ends, and rounding must not decide its order.
    const auto [first, second] = std::minmax(grid_.directions[n], partner.direction);
    pairs.push_back({first, second, alone[n] + partner.power});
  }
  std::ranges::stable_sort(pairs, std::greater{}, &Pair::power);
  return pairs;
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
