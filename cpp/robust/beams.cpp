#include "robust/beams.hpp"

#include <cmath>
#include <numbers>

namespace hlvm::robust {

void steer(std::span<const double> positions, double sine, Vector& v) {
  // Equal gaps are equal turns, so a uniform line needs one sine and cosine.
  const auto turn_over = [&](double x) {
    return x == 0 ? Complex(1) : std::polar(1.0, 2 * std::numbers::pi * x * sine);
  };
  double gap = 0;
  Complex turn = 1, entry = v(0) = turn_over(positions[0]);
  for (Index i = 1; i < v.size(); ++i) {
    if (positions[i] - positions[i - 1] != gap)
      turn = turn_over(gap = positions[i] - positions[i - 1]);
    v(i) = entry *= turn;
  }
}

Grid::Grid(std::span<const double> positions, std::span<const double> grid_sines)
    : sines(grid_sines), steering(std::ssize(positions), std::ssize(grid_sines)) {
  Vector v(positions.size());
  for (Index n = 0; n < steering.cols(); ++n) {
    steer(positions, sines[n], v);
    steering.set_column(n, v);
  }
}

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

double Beams::path_length() const {
  // A step of angle d adds erf(sqrt(g) tan(d / 2)) chances at evidence g: d sqrt(g / pi) while it
  // is short, and never more than one. This bends the same way, at a typical g of 8.
  constexpr double bend = 8 * 2.0 / 3;
  Pack length = 0.0;
  for (Index n = 0; n + 1 < b_.cols(); n += Pack::width) {
    ComplexPack overlap{0.0, 0.0};
    for (Index i = 0; i < b_.rows(); ++i) overlap.add_conj(b_.load(i, n), b_.load(i, n + 1));
    const Pack cosine = min(sqrt(norm(overlap)), 1.0);
    const Pack tangent2 = (Pack(1.0) - cosine) / (cosine + 1.0);
    const Pack step = sqrt(tangent2 / (tangent2 * bend + 1.0)) * 2.0;
    length += where_less(Pack::ramp() + double(n + 1), double(b_.cols()), step, 0.0);
  }
  return sum(length);
}

Beams::Peak Beams::peak(const Vector& u) const {
  Pack best = -1.0, place = 0.0;
  for (Index n = 0; n < b_.cols(); n += Pack::width) {
    ComplexPack output{0.0, 0.0};
    for (Index i = 0; i < b_.rows(); ++i) output.add_conj(b_.load(i, n), broadcast(u(i)));
    place = where_less(best, norm(output), Pack::ramp() + double(n), place);
    best = max(best, norm(output));
  }
  const auto powers = best.lanes();
  const auto lane = std::ranges::max_element(powers) - powers.begin();
  return {grid_.sines[Index(place[int(lane)])], powers[lane]};
}

Pack Beams::peak_power(const Columns& u, Index k) const {
  Pack best = 0.0;
  for (Index n = 0; n < b_.cols(); n += tile) {
    for (const ComplexPack& output : outputs(u, k, n)) best = max(best, norm(output));
  }
  return best;
}

}  // namespace hlvm::robust
