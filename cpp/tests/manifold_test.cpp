#include <algorithm>

#include <numeric>

#include "manifold/waves.hpp"
#include "tests/charts.hpp"
#include "tests/check.hpp"
#include "tests/scene.hpp"

namespace hlvm::tests {
namespace {

using manifold::Chart;
using manifold::Direction;
using manifold::Manifold;
using manifold::View;
using std::numbers::pi;

// The steering vector by its definition, from the unit vector of the direction.
Vector plane_wave(const Chart& chart, const Direction& at) {
  const double azimuth = chart.by_sine ? std::asin(at[0]) : at[0], level = std::cos(at[1]);
  Vector v(std::ssize(chart.places));
  for (Index i = 0; i < v.size(); ++i) {
    const auto [x, y, z] = chart.places[i];
    const double path =
        level * (x * std::sin(azimuth) + y * std::cos(azimuth)) + z * std::sin(at[1]);
    v(i) = std::polar(1.0, 2 * pi * path);
  }
  return v;
}

Matrix jammed(const Chart& chart) {
  const Vector jammer = plane_wave(chart, {0.62, 0});
  return Matrix::Identity(jammer.size(), jammer.size()) + 1000.0 * jammer * jammer.adjoint();
}

struct Case {
  std::string name;
  Chart chart;
  std::array<Direction, 3> directions;  // beamwidths apart, and on no grid
};

std::vector<Case> cases() {
  std::vector<Case> all;
  for (const Index n : {8, 9, 17, 33}) {
    const std::string size = " of " + std::to_string(n);
    all.push_back({"line" + size, line_chart(n, -0.7, 0.7), {{{0.31, 0}, {-0.13, 0}, {-0.6, 0}}}});
    all.push_back(
        {"ring" + size, ring_chart(n, 0.07 * double(n)), {{{3.13, 0}, {-1, 0}, {1.7, 0}}}});
    if (n < 12) continue;
    all.push_back({"plane" + size, plane_chart(n), {{{0.31, 0.42}, {-0.43, 0.05}, {0.2, -0.45}}}});
  }
  return all;
}

TEST(steering_and_its_derivatives_follow_the_geometry) {
  constexpr double h = 1e-6;
  for (const auto& [name, chart, directions] : cases()) {
    set_case(name);
    const Manifold manifold(chart);
    Split steering(manifold.N);
    std::vector<Split> slopes(chart.dimensions, steering);
    for (const Direction& at : directions) {
      manifold.steer(at, steering, slopes);
      const Vector v = steering.vector();
      CHECK((v - plane_wave(chart, at)).norm() < 1e-11);
      for (int axis = 0; axis < chart.dimensions; ++axis) {
        Direction above = at, below = at;
        above[axis] += h, below[axis] -= h;
        const Vector d = slopes[axis].vector();
        const Vector gap = d - (plane_wave(chart, above) - plane_wave(chart, below)) / (2 * h);
        CHECK((gap - v * v.dot(gap) / v.squaredNorm()).norm() < 1e-6 * d.norm());
      }
    }
  }
}

// B-splines whose coefficients are the means of their inner knots add up to x itself.
TEST(a_spline_of_the_knots_means_is_the_product_of_the_coordinates) {
  manifold::Spline spline;
  spline.axes = {{{{0, 0, 1, 3, 3}, 1},
                  {{-1, -1, -1, -1, 0.5, 2, 2, 2, 2}, 3},
                  {{1, 1, 1, 1, 1, 1, 2, 4, 4, 4, 4, 4, 4}, 5}}};
  const auto mean = [&](int axis, Index i) {
    const auto& [knots, degree] = spline.axes[axis];
    return std::accumulate(&knots[i + 1], &knots[i + 1] + degree, 0.0) / degree;
  };
  for (Index i = 0; i < spline.axes[0].size(); ++i) {
    for (Index j = 0; j < spline.axes[1].size(); ++j) {
      for (Index k = 0; k < spline.axes[2].size(); ++k) {
        spline.coefficients.push_back(mean(0, i) * mean(1, j) * mean(2, k));
      }
    }
  }
  Split v(spline.channels());
  for (const Direction& at :
       {Direction{0.3, -1, 4}, Direction{3, 0.5, 1}, Direction{1, 1.7, 2.2}}) {
    spline.evaluate(at, v);
    CHECK(std::abs(v[0] - at[0] * at[1] * at[2]) < 1e-12);
    for (int axis = 0; axis < 3; ++axis) {
      spline.evaluate(at, v, axis);
      CHECK(std::abs(v[0] - at[(axis + 1) % 3] * at[(axis + 2) % 3]) < 1e-12);
    }
  }
}

// In white noise, ds is the standard deviation over the channels of the change in phase. A coarse
// grid gives noise fewer chances, and is measured as smaller, so these grids are fine.
TEST(a_sector_has_the_extent_of_its_closed_form) {
  const auto extent_of = [](const Chart& chart) {
    const Manifold manifold(chart);
    View view(manifold);
    CHECK(view.set(Matrix::Identity(manifold.N, manifold.N)));
    return view.extent();
  };
  const auto pace = [](Index n) { return pi * std::sqrt(double(n * n - 1) / 12); };
  for (const Index n : {2, 5, 8, 17, 33}) {
    set_case("line of " + std::to_string(n));
    const laws::Extent line = extent_of(line_chart(n, -0.2, 0.6, 0.02));
    CHECK(line.pieces == 1 && line.area == 0 && close(line.length, 0.8 * pace(n), 0.005));
  }
  set_case("ring");
  const laws::Extent ring = extent_of(ring_chart(9, 0.6, 1000));
  CHECK(ring.pieces == 0 && close(ring.length, 2 * pi * (2 * pi * 0.6 / std::sqrt(2.0)), 0.005));
  set_case("plane");
  const double in_cosines = 1.4 * (0.6 + std::sin(1.2) / 2);  // the integral of cos^2(elevation)
  CHECK(close(extent_of(plane_chart(12, 8)).area, in_cosines * pace(4) * pace(3), 0.005));
}

TEST(a_singular_matrix_gives_no_view) {
  const Manifold manifold(line_chart(5, -0.7, 0.7));
  View view(manifold);
  CHECK(!view.set(Matrix::Ones(5, 5)));
  CHECK(!view.set(Matrix::Zero(5, 5)));
}

TEST(the_best_beam_is_that_of_a_plain_search) {
  for (const auto& [name, chart, directions] : cases()) {
    set_case(name);
    const Manifold manifold(chart);
    View view(manifold);
    CHECK(view.set(jammed(chart)));
    Split u(manifold.N), b(manifold.N);
    view.whitener().apply(plane_wave(chart, directions[0]) + plane_wave(chart, directions[1]), u);
    double best = 0;
    for (const Direction& at : chart.inside) {
      view.whitener().apply(plane_wave(chart, at), b);
      best = std::max(best, std::norm(b.dot(u)) / b.energy());
    }
    CHECK(close(view.inside().peak(u).power, best, 1e-9));
  }
}

TEST(one_to_three_waves_are_resolved_under_a_jammer) {
  constexpr std::array<Complex, 3> amplitudes{{{3000, 0}, {0, -2000}, {-1000, 1000}}};
  constexpr manifold::Noise noise{100, 100};
  for (const auto& [name, chart, directions] : cases()) {
    const Manifold manifold(chart);
    View view(manifold);
    CHECK(view.set(jammed(chart)));
    manifold::WaveFitter fitter(manifold);
    Scene clutter({manifold.N, 1}, 1);
    Vector z = Eigen::Map<const Vector>(clutter.z.data(), manifold.N);
    Split u(manifold.N);
    for (int count = 1; count <= manifold::max_waves; ++count) {
      set_case(name + ", waves " + std::to_string(count));
      z += amplitudes[count - 1] * plane_wave(chart, directions[count - 1]);
      view.whitener().apply(z, u);
      const manifold::Waves waves =
          fitter.resolve(view, u, fitter.fit_one(view, u, noise), noise, view.extent(), 8, 100);
      CHECK(waves.count == count);
      for (int j = 0; j < count; ++j) {
        const Direction truth = directions[j];
        CHECK(std::ranges::any_of(waves, [&](const manifold::Wave& wave) {
          return std::abs(std::remainder(wave.direction[0] - truth[0], 2 * pi)) < 2e-3 &&
                 std::abs(wave.direction[1] - truth[1]) < 2e-3 && !wave.outside &&
                 close(wave.amplitude, amplitudes[j], 0.01);
        }));
      }
    }
  }
}

TEST(a_wave_from_beyond_the_sector_is_marked) {
  const Manifold manifold(line_chart(8, -0.2, 0.6));
  View view(manifold);
  CHECK(view.set(Matrix::Identity(8, 8)));
  manifold::WaveFitter fitter(manifold);
  const Split u(100.0 * plane_wave(manifold.chart, {-0.5, 0}));
  const manifold::Wave wave = fitter.fit_one(view, u, {100, 100}).wave[0];
  CHECK(wave.outside && close(wave.direction[0], -0.5, 1e-4));
}

}  // namespace
}  // namespace hlvm::tests
