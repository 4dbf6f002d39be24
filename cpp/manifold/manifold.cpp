#include "manifold/manifold.hpp"

#include <cmath>
#include <numbers>

#include "batch/parallel.hpp"

namespace hlvm::manifold {
namespace {

constexpr double two_pi = 2 * std::numbers::pi;

double dot(const Place& a, const Place& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
Place operator-(const Place& a, const Place& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }

Place mean(const std::vector<Place>& places) {
  Place centre{};
  for (const Place& p : places) {
    for (size_t i = 0; i < 3; ++i) centre[i] += p[i] / double(places.size());
  }
  return centre;
}

struct Angle {
  double sin, cos;
};
Angle angle(double radians) {
  return radians == 0 ? Angle{0, 1} : Angle{std::sin(radians), std::cos(radians)};
}
// An array that goes by the sine has no depth, so the cosine plays no part.
Angle azimuth(const Chart& chart, const Direction& at) {
  return chart.by_sine ? Angle{at[0], 0} : angle(at[0]);
}

}  // namespace

Manifold::Manifold(Chart layout)
    : chart(std::move(layout)),
      N(chart.table.empty() ? std::ssize(chart.places) : chart.table.channels()),
      centre_(mean(chart.places)),
      inside_(grid_of(chart.inside)),
      outside_(grid_of(chart.outside)),
      rim_(grid_of(chart.rim)),
      tangents_{tangents_along(0), tangents_along(1), tangents_along(2)} {}

void Manifold::steer(const Direction& at, Vector& v) const {
  if (!chart.table.empty()) return chart.table.evaluate(at, v);
  const Angle az = azimuth(chart, at), el = angle(at[1]);
  const Place u{el.cos * az.sin, el.cos * az.cos, el.sin};
  const auto turn_over = [&](const Place& gap) {
    const double turns = dot(gap, u);
    return turns == 0 ? Complex(1) : std::polar(1.0, two_pi * turns);
  };
  // Equal gaps are equal turns, so a uniform line needs one sine and cosine.
  Place gap{};
  Complex turn = 1, entry = v(0) = turn_over(chart.places[0]);
  for (Index i = 1; i < N; ++i) {
    const Place next = chart.places[i] - chart.places[i - 1];
    if (next != gap) turn = turn_over(gap = next);
    v(i) = entry *= turn;
  }
}

void Manifold::derive(const Direction& at, int axis, const Vector& v, Vector& d) const {
  if (!chart.table.empty()) return chart.table.evaluate(at, d, axis);
  const Angle az = azimuth(chart, at), el = angle(at[1]);
  const Place du = axis == 1       ? Place{-el.sin * az.sin, -el.sin * az.cos, el.cos}
                   : chart.by_sine ? Place{el.cos, 0, 0}
                                   : Place{el.cos * az.cos, -el.cos * az.sin, 0};
  for (Index i = 0; i < N; ++i) {
    const double rate = two_pi * dot(chart.places[i] - centre_, du);
    d(i) = {-rate * v(i).imag(), rate * v(i).real()};
  }
}

Grid Manifold::grid_of(std::span<const Direction> directions) const {
  Grid grid{directions, Columns(N, std::ssize(directions))};
  Vector v(N);
  for (Index n = 0; n < grid.steering.cols(); ++n) {
    if (N > 128) checkpoint_of_this_thread();
    steer(directions[n], v);
    grid.steering.set_column(n, v);
  }
  return grid;
}

Columns Manifold::tangents_along(int axis) const {
  Columns tangents(N, axis < chart.dimensions ? std::ssize(chart.cell_areas) : 0);
  Vector v(N), d(N);
  for (Index n = 0; n < tangents.cols(); ++n) {
    if (N > 128) checkpoint_of_this_thread();
    inside_.steering.get_column(n, v);
    derive(chart.inside[n], axis, v, d);
    tangents.set_column(n, d);
  }
  return tangents;
}

}  // namespace hlvm::manifold
