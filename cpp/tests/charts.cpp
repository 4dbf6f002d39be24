#include "tests/charts.hpp"

#include <limits>

#include "tests/scene.hpp"

namespace hlvm::tests {
namespace {

using manifold::Chart;
using std::numbers::pi;

void make_path(Chart& chart) {
  chart.dimensions = 1;
  chart.rim_shares.assign(chart.inside.size(), 1.0);
  chart.rim_shares.back() = 0;
}

}  // namespace

Chart line_chart(Index channels, double low, double high, double step_angle) {
  const double step = step_angle / double(channels);
  const auto span = [&](double from, double to) {
    return even_grid(from, to, Index(std::ceil((to - from) / step)) + 1);
  };
  Chart chart{};
  for (Index i = 0; i < channels; ++i) chart.places.push_back({double(i) / 2, 0, 0});
  chart.by_sine = true;
  chart.pieces = 1;
  chart.sector = {{low, 0}, {high, 0}};
  chart.view = {{-2, 0}, {2, 0}};
  chart.reach = {step, step};
  for (const double sine : span(low, high)) chart.inside.push_back({sine, 0});
  for (const double sine : span(-1, 1)) {
    if (sine < low || sine > high) chart.outside.push_back({sine, 0});
  }
  make_path(chart);
  return chart;
}

Chart plane_chart(Index channels, Index steps_in_a_tenth) {
  const double step = 0.1 / double(steps_in_a_tenth);
  Chart chart{};
  for (Index i = 0; i < channels; ++i) {
    chart.places.push_back({double(i % 4) / 2, 0, double(i / 4) / 2});
  }
  chart.by_sine = true;
  chart.pieces = 1;
  chart.dimensions = 2;
  chart.sector = {{-0.7, -0.6}, {0.7, 0.6}};
  chart.view = {{-2, -1.5}, {2, 1.5}};
  chart.reach = {step, step};
  chart.outside = {{-0.9, 0}, {0.9, 0}, {0, 0.9}};
  for (const double elevation : even_grid(-0.6, 0.6, 12 * steps_in_a_tenth + 1)) {
    for (const double sine : even_grid(-0.7, 0.7, 14 * steps_in_a_tenth + 1)) {
      chart.inside.push_back({sine, elevation});
      const int edges = (std::abs(sine) == 0.7) + (std::abs(elevation) == 0.6);
      chart.cell_areas.push_back(step * step / (1 << edges));
    }
  }
  chart.rim = {{-0.7, -0.6}, {0.7, -0.6}, {0.7, 0.6}, {-0.7, 0.6}, {-0.7, -0.6}};
  chart.rim_shares = {0.5, 0.5, 0.5, 0.5, 0};
  return chart;
}

Chart ring_chart(Index channels, double radius, Index steps) {
  constexpr double endless = std::numeric_limits<double>::infinity();
  Chart chart{};
  for (Index i = 0; i < channels; ++i) {
    const double azimuth = 2 * pi * double(i) / double(channels);
    chart.places.push_back({radius * std::sin(azimuth), radius * std::cos(azimuth), 0});
  }
  chart.sector = chart.view = {{-endless, 0}, {endless, 0}};
  chart.reach = {2 * pi / double(steps), 2 * pi / double(steps)};
  for (const double azimuth : even_grid(-pi, pi, steps + 1)) chart.inside.push_back({azimuth, 0});
  make_path(chart);
  return chart;
}

}  // namespace hlvm::tests
