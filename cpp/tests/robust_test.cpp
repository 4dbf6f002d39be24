#include <algorithm>
#include <memory>

#include "robust/detect.hpp"
#include "robust/unevenness.hpp"
#include "tests/check.hpp"
#include "tests/scene.hpp"

namespace hlvm::tests {
namespace {

using robust::Model;
constexpr Model models[] = {Model::gaussian, Model::compound};
constexpr double usual_threshold = 9.2;  // -log(1e-4)

// A half-wavelength line, and a sector from the sine `low` to `high`.
struct Search {
  Search(Index channels, double low, double high)
      : positions(even_grid(0, double(channels - 1) / 2, channels)),
        gains(channels, 1.0),
        step((channels < 8 ? 0.06 : 0.27) / double(channels)),  // as the compound model needs
        inside(span(low, high)) {
    for (const double sine : span(-1, 1)) {
      if (sine < low || sine > high) outside.push_back(sine);
    }
  }
  std::vector<double> span(double low, double high) const {
    return even_grid(low, high, Index(std::ceil((high - low) / step)) + 1);
  }

  std::vector<double> positions;
  std::vector<Complex> gains;
  double step;
  std::vector<double> inside, outside;
};

// Symmetric, lopsided, the whole view with nothing outside it, and a single angle.
struct Sector {
  double low, high;
};
constexpr Sector sectors[] = {{-0.7, 0.7}, {-0.2, 0.6}, {-1, 1}, {0.3, 0.3}};

void describe(Shape shape, Sector sector, Model model) {
  set_case(shape.name() + " from " + std::to_string(sector.low) +
           (model == Model::compound ? " compound" : ""));
}

// Every array has its exact size, so that a sanitizer sees a write past its end.
struct Found {
  Found(Windows windows, const Search& search, Model model, double threshold = usual_threshold,
        const Execution& execution = on_threads(1))
      : status(windows.count), statistic(windows.count) {
    const Index cells = windows.count * windows.bins;
    const auto is_saturated = std::make_unique<bool[]>(windows.count);
    const auto listed = std::make_unique<bool[]>(cells);
    std::vector<double> sines(cells), sine_stds(cells), sinrs(cells);
    std::vector<Complex> amplitudes(cells);
    robust::detect({windows,
                    {search.positions, search.gains, search.inside, search.outside, search.step},
                    model,
                    threshold,
                    {status.data(), statistic.data(), is_saturated.get(), listed.get(),
                     sines.data(), sine_stds.data(), amplitudes.data(), sinrs.data()}},
                   execution);
    for (Index at = 0; at < cells; ++at) {
      if (!listed[at]) continue;
      window.push_back(at / windows.bins);
      bin.push_back(at % windows.bins);
      sine.push_back(sines[at]);
      amplitude.push_back(amplitudes[at]);
    }
  }
  bool operator==(const Found&) const = default;

  std::vector<Status> status;
  std::vector<double> statistic;
  std::vector<std::int64_t> window, bin;  // these and the rest have a row for each listed bin
  std::vector<double> sine;
  std::vector<Complex> amplitude;
};

std::vector<bool> blame(const Scene& scene, const Search& search, const Found& found, int threads) {
  const auto blamed = std::make_unique<bool[]>(scene.count);
  robust::blame_unevenness({scene.windows(), search.positions, search.gains, found.window,
                            found.bin, found.sine, blamed.get()},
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
      for (const Model model : models) {
        // There, direction is all the evidence, and a few channels give too little of it.
        if (model == Model::compound && n < 5) continue;
        describe(shape, sector, model);
        const Found found(scene.windows(), search, model);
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
    describe({n, scene.K}, sectors[1], Model::gaussian);
    CHECK(Found(scene.windows(), Search(n, -0.2, 0.6), Model::gaussian).bin == bins);
  }
}

TEST(empty_windows_of_any_shape_give_little_evidence) {
  for (const Shape shape : awkward_shapes()) {
    const Scene scene(shape, shape.channels > 9 ? 1 : 3);
    for (const Sector sector : sectors) {
      const Search search(shape.channels, sector.low, sector.high);
      for (const Model model : models) {
        describe(shape, sector, model);
        // So low a threshold takes most windows through the listing too.
        const Found found(scene.windows(), search, model, 0.1);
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
    nudged.inside[0] -= 1e-13;
    for (const Model model : models) {
      describe(shape, sectors[0], model);
      const Found a(scene.windows(), symmetric, model), b(scene.windows(), nudged, model);
      CHECK(close(a.statistic[0], b.statistic[0], 1e-8));
      CHECK(close(a.statistic[1], b.statistic[1], 1e-8));
      CHECK(a.bin == b.bin);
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
    for (const Model model : models) {
      describe({n, scene.K}, sectors[0], model);
      const Found found(scene.windows(), search, model);
      CHECK(found.status == deserved);
      CHECK(found == Found(scene.windows(), search, model, usual_threshold, on_threads(3)));
      for (Index w = 0; w < scene.count; ++w) {
        CHECK(Found(scene.only(w), search, model).statistic[0] == found.statistic[w]);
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
        for (const Model model : models) {
          describe({n, bins}, sectors[0], model);
          const Found found(scene.windows(), Search(n, -0.7, 0.7), model, 1.0);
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
    describe(shape, sectors[0], Model::gaussian);
    const Search search(n, -0.7, 0.7);
    Scene level(shape, 5), uneven(shape, 5);
    level.add_echo(6, 0.3, 30.0);
    for (Index k = 0; k < shape.bins; ++k) uneven.scale_bin(k, k == 6 ? 100 : k % 3 ? 1 : 5);
    for (const int threads : {1, 3}) {
      const Found targets(level.windows(), search, Model::gaussian);
      CHECK(std::ranges::count(targets.bin, 6) == level.count);
      CHECK(blame(level, search, targets, threads) == std::vector(level.count, false));
      const Found alarms(uneven.windows(), search, Model::gaussian);
      std::vector<bool> alarmed(uneven.count);
      for (const Index w : alarms.window) alarmed[w] = true;
      CHECK(!alarms.window.empty() && blame(uneven, search, alarms, threads) == alarmed);
    }
  }
}

TEST(a_poll_stops_a_long_search) {
  const Scene scene({8, 128}, 500);
  Search search(8, -0.7, 0.6);
  search.inside = even_grid(-0.7, 0.6, 8000);
  for (const Model model : models) {
    for (const int threads : {1, 2}) {
      CHECK(is_interrupted(threads, [&](const Execution& execution) {
        Found(scene.windows(), search, model, usual_threshold, execution);
      }));
    }
  }
}

}  // namespace
}  // namespace hlvm::tests
