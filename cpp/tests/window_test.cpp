#include <algorithm>
#include <memory>

#include "tests/charts.hpp"
#include "tests/check.hpp"
#include "tests/scene.hpp"
#include "window/detect.hpp"
#include "window/unevenness.hpp"

namespace hlvm::tests {
namespace {

using window::Prior;
constexpr Prior priors[] = {Prior::none, Prior::learned, Prior::unbounded};
constexpr double usual_threshold = 9.2;  // -log(1e-4)

struct Search {
  explicit Search(manifold::Chart layout)
      : chart(std::move(layout)), gains(chart.places.size(), 1.0) {}
  Search(Index channels, double low, double high) : Search(line_chart(channels, low, high)) {}

  manifold::Chart chart;
  std::vector<Complex> gains;
};

// Symmetric, lopsided, the whole view with nothing outside it, and a single angle.
struct Sector {
  double low, high;
};
constexpr Sector sectors[] = {{-0.7, 0.7}, {-0.2, 0.6}, {-1, 1}, {0.3, 0.3}};

void describe(Shape shape, Sector sector, Prior prior) {
  set_case(shape.name() + " from " + std::to_string(sector.low) +
           (" prior " + std::to_string(int(prior))));
}

struct Found {
  Found(Windows windows, const Search& search, Prior prior, double threshold = usual_threshold,
        const Execution& execution = on_threads(1)) {
    const manifold::Manifold manifold(search.chart);
    std::vector<hlvm::window::Verdict> verdicts(windows.count);
    hlvm::window::detect({windows, manifold, search.gains, prior, threshold, verdicts}, execution);
    Split v(windows.channels);
    for (Index w = 0; w < windows.count; ++w) {
      status.push_back(verdicts[w].status);
      statistic.push_back(verdicts[w].statistic);
      for (const hlvm::window::Target& target : verdicts[w].targets) {
        window.push_back(w);
        bin.push_back(target.bin);
        sine.push_back(target.direction[0]);
        elevation.push_back(target.direction[1]);
        amplitude.push_back(target.amplitude);
        manifold.steer(target.direction, v);
        for (Index i = 0; i < v.size(); ++i) steering.push_back(v[i]);
      }
    }
  }
  bool operator==(const Found&) const = default;

  std::vector<Status> status;
  std::vector<double> statistic;
  std::vector<std::int64_t> window, bin;  // these and the rest have a row for each listed bin
  std::vector<double> sine, elevation;
  std::vector<Complex> amplitude, steering;
};

std::vector<bool> blame(const Scene& scene, const Search& search, const Found& found, int threads) {
  const auto blamed = std::make_unique<bool[]>(scene.count);
  window::blame_unevenness(
      {scene.windows(), search.gains, found.window, found.bin, found.steering, blamed.get()},
      on_threads(threads));
  return std::vector<bool>(blamed.get(), blamed.get() + scene.count);
}

TEST(planted_targets_are_listed_through_channel_gains) {
  const Complex amplitude{600, -800};
  for (const Index n : {2, 3, 5, 8, 9, 17, 33}) {
    const Shape shape{n, 4 * n + 29};
    Scene scene(shape, 1);
    scene.add_echo(scene.K - 1, 0.3, amplitude);
    const Complex gain{0.3, 1.2};
    for (Index k = 0; k < scene.K; ++k) scene.at(0, 1, k) *= gain;
    for (const Sector sector : sectors) {
      Search search(n, sector.low, sector.high);
      search.gains[1] = gain;
      for (const Prior prior : priors) {
        // There, direction is all the evidence, and a few channels give too little of it.
        if (prior == Prior::unbounded && n < 5) continue;
        describe(shape, sector, prior);
        const Found found(scene.windows(), search, prior);
        CHECK(found.status[0] == Status::ok && found.statistic[0] > usual_threshold);
        CHECK(found.bin == std::vector<std::int64_t>{scene.K - 1} &&
              close(found.sine[0], 0.3, 2e-3) && close(found.amplitude[0], amplitude, 0.01));
      }
    }
  }
}

TEST(targets_that_hide_each_other_are_listed_and_one_outside_is_not) {
  for (const Index n : {5, 8, 9, 17}) {
    Scene scene({n, 5 * n + 2}, 1);
    const std::vector<std::int64_t> bins{0, 7, 8, 9, scene.K - 1};
    for (const Index k : bins) scene.add_echo(k, 0.3, std::polar(100.0, double(k)));
    scene.add_echo(3, -0.8, 100.0);
    describe({n, scene.K}, sectors[1], Prior::none);
    CHECK(Found(scene.windows(), Search(n, -0.2, 0.6), Prior::none).bin == bins);
  }
}

TEST(two_waves_in_a_bin_are_placed_in_both_angles) {
  for (const Index n : {8, 12, 17}) {
    Scene scene({n, 4 * n + 1}, 2);
    const Search search(plane_chart(n));
    const manifold::Manifold manifold(search.chart);
    Split first(n), second(n);
    manifold.steer({0.3, 0.2}, first);
    manifold.steer({-0.4, -0.3}, second);
    for (Index i = 0; i < n; ++i) scene.at(1, i, 5) += 300.0 * first[i] + 100.0 * second[i];
    for (const Prior prior : priors) {
      describe({n, scene.K}, sectors[0], prior);
      const Found found(scene.windows(), search, prior);
      CHECK(found.bin == std::vector<std::int64_t>({5, 5}) && found.window[0] == 1 &&
            std::abs(found.sine[0] - 0.3) < 0.02 && std::abs(found.elevation[1] + 0.3) < 0.02);
    }
  }
}

TEST(empty_windows_of_any_shape_give_little_evidence) {
  for (const Shape shape : awkward_shapes()) {
    const Scene scene(shape, shape.channels > 9 ? 1 : 3);
    for (const Sector sector : sectors) {
      const Search search(shape.channels, sector.low, sector.high);
      for (const Prior prior : priors) {
        describe(shape, sector, prior);
        // So low a threshold takes most windows through the listing too.
        const Found found(scene.windows(), search, prior, 0.1);
        CHECK(found.status == std::vector(scene.count, Status::ok));
        CHECK(std::ranges::all_of(found.statistic, [](double s) { return 0 <= s && s < 12; }));
        CHECK(std::ranges::all_of(found.sine,
                                  [&](double s) { return sector.low <= s && s <= sector.high; }));
        CHECK(std::ranges::count(blame(scene, search, found, 1), true) == 0);
      }
    }
  }
}

TEST(the_scan_of_a_symmetric_sector_agrees_with_the_plain_one) {
  for (const Shape shape : awkward_shapes()) {
    Scene scene(shape, 2);
    scene.add_echo(1, -0.4, 2.0);
    const Search symmetric(shape.channels, -0.7, 0.7);
    Search nudged = symmetric;
    nudged.chart.inside[0][0] -= 1e-13;
    for (const Prior prior : priors) {
      describe(shape, sectors[0], prior);
      const Found a(scene.windows(), symmetric, prior), b(scene.windows(), nudged, prior);
      CHECK(close(a.statistic[0], b.statistic[0], 1e-8));
      CHECK(close(a.statistic[1], b.statistic[1], 1e-8));
      CHECK(a.bin == b.bin);
    }
  }
}

TEST(an_edge_a_run_and_training_bins_at_awkward_sizes) {
  for (const Index n : {4, 5, 8, 9, 17}) {
    const Index edge = 6 * n + 21;
    Scene scene({n, 11 * n + 42}, 1);
    for (Index k = edge; k < scene.K; ++k) scene.scale_bin(k, 100);
    const std::vector<Index> bins{3, 4, 5, 6, 7};
    for (const Index k : bins) scene.add_echo(k, 0.3, std::polar(20.0, double(k * k)));
    const Search search(n, -0.2, 0.6);
    const manifold::Manifold manifold(search.chart);
    for (const Index training : {Index(0), scene.K - 9}) {
      set_case(std::to_string(n) + " channels, training " + std::to_string(training));
      window::Verdict verdict;
      window::detect({scene.windows(),
                      manifold,
                      search.gains,
                      Prior::learned,
                      usual_threshold,
                      {&verdict, 1},
                      {},
                      training},
                     on_threads(1));
      CHECK(std::ranges::equal(verdict.targets, bins, {}, &window::Target::bin));
      CHECK(verdict.edges == std::vector<Index>(training == 0, edge));
    }
  }
}

TEST(a_detection_depends_on_no_neighbour_and_no_thread_count) {
  for (const Index n : {2, 5, 8, 17}) {
    Scene scene({n, 3 * n + 5}, 12);
    scene.add_echo(2, 0.1, 30.0);
    scene.add_echo(4, 0.1, 30.0);
    const std::vector<Status> deserved = scene.spoil();
    const Search search(n, -0.7, 0.7);
    for (const Prior prior : priors) {
      describe({n, scene.K}, sectors[0], prior);
      const Found found(scene.windows(), search, prior);
      CHECK(found.status == deserved);
      CHECK(found == Found(scene.windows(), search, prior, usual_threshold, on_threads(3)));
      for (Index w = 0; w < scene.count; ++w) {
        CHECK(Found(scene.only(w), search, prior).statistic[0] == found.statistic[w]);
      }
    }
  }
}

TEST(bins_of_wildly_different_power_give_a_number_or_a_status) {
  for (const Index n : {2, 3, 8, 9}) {
    for (const Index bins : {n + 1, n + 3, 3 * n + 1}) {
      for (const double factor : {0.0, 1e-200, 1e-155, 1e-9, 1e5, 1e9}) {
        Scene scene({n, bins}, 4);
        scene.scale_bin(0, factor);
        scene.scale_bin(bins - 1, factor);
        scene.add_echo(1, 0.3, 1e4);
        for (const Prior prior : priors) {
          describe({n, bins}, sectors[0], prior);
          const Found found(scene.windows(), Search(n, -0.7, 0.7), prior, 1.0);
          CHECK(std::ranges::all_of(found.statistic, [](double s) { return std::isfinite(s); }));
          CHECK(std::ranges::all_of(found.sine, [](double s) { return std::abs(s) <= 0.7; }));
        }
      }
    }
  }
}

TEST(loud_clutter_is_blamed_and_a_target_is_not) {
  for (const Index n : {5, 8, 9, 17}) {
    const Shape shape{n, 8 * n + 3};
    describe(shape, sectors[0], Prior::none);
    const Search search(n, -0.7, 0.7);
    Scene level(shape, 5), uneven(shape, 5);
    level.add_echo(6, 0.3, 30.0);
    for (Index k = 0; k < shape.bins; ++k) uneven.scale_bin(k, k == 6 ? 100 : k % 3 ? 1 : 5);
    for (const int threads : {1, 3}) {
      const Found targets(level.windows(), search, Prior::none);
      CHECK(std::ranges::count(targets.bin, 6) == level.count);
      CHECK(blame(level, search, targets, threads) == std::vector(level.count, false));
      const Found alarms(uneven.windows(), search, Prior::none);
      std::vector<bool> alarmed(uneven.count);
      for (const Index w : alarms.window) alarmed[w] = true;
      CHECK(!alarms.window.empty() && blame(uneven, search, alarms, threads) == alarmed);
    }
  }
}

TEST(a_poll_stops_a_long_search) {
  const Scene scene({8, 128}, 500);
  const Search search(line_chart(8, -0.7, 0.6, 1.3e-3));
  for (const Prior prior : priors) {
    for (const int threads : {1, 2}) {
      CHECK(is_interrupted(threads, [&](const Execution& execution) {
        Found(scene.windows(), search, prior, usual_threshold, execution);
      }));
    }
  }
}

}  // namespace
}  // namespace hlvm::tests
