#include "manifold/manifold.hpp"

#include <cmath>
#include <numbers>

#include "batch/parallel.hpp"

namespace hlvm::manifold {
namespace {

constexpr double two_pi = 2 * std::numbers::pi;

Place mean(const std::vector<Place>& places) {
  Place centre{};
  for (const Place& p : places) {
    for (size_t i = 0; i < 3; ++i) centre[i] += p[i] / double(places.size());
  }
  return centre;
}

std::array<Reals, 3> by_axis(const std::vector<Place>& places) {
  std::array<Reals, 3> lists;
  for (size_t axis = 0; axis < 3; ++axis) {
    for (const Place& p : places) lists[axis].push_back(p[axis]);
    lists[axis].resize(padded(std::ssize(places)));
  }
  return lists;
}

// The same in every lane.
struct Angle {
  Pack cos, sin;
};
Angle angle(double radians) {
  if (radians == 0) return {1.0, 0.0};
  const auto [cos, sin] = phasor(radians * (1 / two_pi));
  return {cos, sin};
}

}  // namespace

Manifold::Manifold(Chart layout)
    : chart(std::move(layout)),
      N(chart.table.empty() ? std::ssize(chart.places) : chart.table.channels()),
      centre_(mean(chart.places)),
      places_(by_axis(chart.places)),
      inside_(grid_of(chart.inside)),
      outside_(grid_of(chart.outside)),
      rim_(grid_of(chart.rim)),
      tangents_{tangents_along(0), tangents_along(1), tangents_along(2)} {}

void Manifold::steer(const Direction& at, Split& v, std::span<Split> slopes) const {
  if (!chart.table.empty()) {
    for (int axis = 0; axis < std::ssize(slopes); ++axis)
      chart.table.evaluate(at, slopes[axis], axis);
    return chart.table.evaluate(at, v);
  }
  // An array that goes by the sine has no depth, so the cosine plays no part.
  const Angle az = chart.by_sine ? Angle{0.0, at[0]} : angle(at[0]), el = angle(at[1]);
  for (Index i = 0; i < N; i += Pack::width) {
    const auto place = [&](int axis) { return Pack::load(&places_[axis][i]); };
    const Pack is_channel = where_less(Pack::ramp(), double(N - i), 1.0, 0.0);
    const ComplexPack entries =
        phasor((place(0) * az.sin + place(1) * az.cos) * el.cos + place(2) * el.sin) * is_channel;
    v.store(i, entries);

    const Pack x = place(0) - centre_[0], y = place(1) - centre_[1], z = place(2) - centre_[2];
    for (size_t axis = 0; axis < slopes.size(); ++axis) {
      const Pack rate = axis == 1       ? z * el.cos - (x * az.sin + y * az.cos) * el.sin
                        : chart.by_sine ? x * el.cos
                                        : (x * az.cos - y * az.sin) * el.cos;
      slopes[axis].store(i, ComplexPack{-entries.im, entries.re} * (rate * two_pi));
    }
  }
}

Grid Manifold::grid_of(std::span<const Direction> directions) const {
  Grid grid{directions, Columns(N, std::ssize(directions))};
  Split v(N);
  for (Index n = 0; n < grid.steering.cols(); ++n) {
    if (N > 128) checkpoint_of_this_thread();
    steer(directions[n], v);
    grid.steering.set_column(n, v);
  }
  return grid;
}

Columns Manifold::tangents_along(int axis) const {
  Columns tangents(N, axis < chart.dimensions ? std::ssize(chart.cell_areas) : 0);
  Split v(N);
  std::vector<Split> slopes(axis + 1, v);
  for (Index n = 0; n < tangents.cols(); ++n) {
    if (N > 128) checkpoint_of_this_thread();
    steer(chart.inside[n], v, slopes);
    tangents.set_column(n, slopes[axis]);
  }
  return tangents;
}

}  // namespace hlvm::manifold
