#include <algorithm>
#include <memory>

#include "tests/check.hpp"
#include "tests/chirps.hpp"
#include "tests/scene.hpp"

namespace hlvm::tests {
namespace {

using frame::Findings;
using frame::Peak;

bool lists(const Findings& found, const Reflector& r) {
  return std::ranges::any_of(found.points, [&](const Peak& point) {
    return std::abs(point.range.bins - r.bin) < 0.1 &&
           std::abs(point.doppler.bins - r.doppler) < 0.1 &&
           std::abs(point.direction[0] - r.sine) < 0.02 &&
           std::abs(point.direction[1] - r.elevation) < 0.02;
  });
}

// Every number is one, and every index leads somewhere.
bool is_sound(const frame::Plan& plan, const Findings& found) {
  const Index points = std::ssize(found.points);
  const auto sound_point = [&](const Peak& p) {
    const double sum = p.range.bins + p.range.deviation + p.doppler.bins + p.doppler.deviation +
                       p.direction[0] + p.direction[1] + p.deviation[0] + p.sinr();
    return std::isfinite(sum);
  };
  const auto sound_cell = [&](const frame::Cell& c) {
    return std::isfinite(c.sinr) && c.point < points && c.row < plan.rows && c.bin < plan.bins;
  };
  if (std::ssize(found.extents) != points) return false;
  return std::isfinite(found.coherence) && std::ranges::all_of(found.points, sound_point) &&
         std::ranges::all_of(found.rejected, sound_point) &&
         std::ranges::all_of(found.cells, sound_cell) &&
         std::ranges::all_of(found.spectrum, [](double power) { return std::isfinite(power); });
}

// A line, lines with slots, planes, and an array too large for one covariance.
constexpr Radar radars[] = {
    {.loops = 16, .channels = 4, .samples = 32},
    {.loops = 16, .channels = 8, .samples = 33, .transmitters = 2},
    {.loops = 17, .channels = 9, .samples = 64, .transmitters = 3, .halved = true},
    {.loops = 16, .channels = 12, .samples = 32, .transmitters = 3, .planar = true},
    {.loops = 16, .channels = 36, .samples = 32, .transmitters = 3},
    {.loops = 16, .channels = 40, .samples = 32, .planar = true},
};

TEST(each_reflector_is_one_point_at_its_place) {
  for (const Radar& radar : radars) {
    set_case(radar.name());
    const double up = radar.planar ? 0.3 : 0;
    const Reflector reflectors[] = {
        {5.3, 3.4, 0.31, 300, up}, {14, 0, -0.5, 10, 0}, {23.6, -5.5, 0.1, 3, -up}};
    Chirps chirps(radar);
    CHECK(chirps.detect().points.empty());
    for (const Reflector& reflector : reflectors) chirps.add(reflector);
    const Findings found = chirps.detect();
    CHECK(is_sound(chirps.plan, found) && found.points.size() == 3);
    for (const Reflector& reflector : reflectors) CHECK(lists(found, reflector));
  }
}

TEST(two_directions_in_a_cell_are_listed_and_one_outside_the_sector_is_not) {
  for (const Radar& radar : {radars[1], radars[2], radars[4]}) {
    set_case(radar.name());
    const Reflector left{9, 2, -0.4, 20}, right{9, 2, 0.35, 10}, outside{20, -4, 0.9, 20};
    Chirps chirps(radar);
    for (const Reflector& reflector : {left, right, outside}) chirps.add(reflector);
    const Findings found = chirps.detect();
    CHECK(found.points.size() == 2 && lists(found, left) && lists(found, right));
    CHECK(found.rejected.size() == 1 && found.rejected.at(0).cause == frame::Cause::sector);
  }
}

TEST(the_slots_tell_a_speed_past_the_doppler_axis) {
  const Reflector fast{12.2, 11.3, 0.2, 10};
  Chirps chirps(radars[1]);
  chirps.add(fast);
  const Findings found = chirps.detect();
  CHECK(found.points.size() == 1 && lists(found, fast));
}

TEST(the_notch_removes_a_static_echo_and_keeps_a_moving_one) {
  const Reflector wall{12, 0, -0.2, 1000}, walker{12, 2.6, 0.4, 10};
  Chirps chirps({.loops = 16, .channels = 8, .samples = 32, .notch = true});
  chirps.add(wall), chirps.add(walker);
  const Findings found = chirps.detect();
  CHECK(found.points.size() == 1 && lists(found, walker));
}

TEST(only_what_lies_beside_an_allowed_cell_is_a_point) {
  const Reflector near{6, 3, 0.2, 10}, far{22, -4, -0.3, 10};
  Chirps chirps(radars[1]);
  chirps.add(near), chirps.add(far);
  const frame::Plan& plan = chirps.plan;
  const auto allowed = std::make_unique<bool[]>(plan.rows * plan.bins);
  allowed[(plan.rows / 2 - 4) * plan.bins + 22] = true;
  const Findings found = chirps.detect(allowed.get());
  CHECK(found.cells.size() == 1 && found.points.size() == 1 && lists(found, far));
}

TEST(a_burst_is_weighted_down_in_its_own_chirp) {
  for (const Index loop : {5, 7, 10}) {
    for (const Index first : {8, 13, 20}) {
      set_case("loop " + std::to_string(loop) + " from " + std::to_string(first));
      Chirps chirps(radars[1]);
      std::vector<frame::Sample> removed(chirps.x.size());
      CHECK(!chirps.weigh(removed).is_needed);
      for (Index i = 4; i < 8; ++i) {
        for (Index n = first; n < first + 6; ++n) {
          chirps.samples().line(loop, i)[n] += std::polar(100.0f, float(n * n + i));
        }
      }
      const frame::Weighing found = chirps.weigh(removed);
      CHECK(found.is_needed && found.chirps_hit == 1 && found.lift > 10);
      const frame::Cube taken{removed.data(), 16, 8, 33};
      const auto is_taken = [](frame::Sample x) { return x != frame::Sample{}; };
      CHECK(std::ranges::all_of(std::span(taken.line(loop, 6) + first, 6), is_taken));
      CHECK(std::ranges::none_of(std::span(taken.line(loop, 2), 33), is_taken));
    }
  }
}

TEST(the_echoes_are_the_maps_strong_cells) {
  Chirps chirps(radars[1]);
  chirps.add({9, 3, 0.2, 100});
  std::vector<frame::Sample> z = chirps.transformed();
  const Index channels[] = {1, 5}, slots[] = {0, 1};
  const frame::Echoes echoes({}, 2, {z.data(), 16, 8, 33}, channels, slots, false, 0);
  // Its main lobe, and a range or two that so few rows make look like a ridge.
  CHECK(8.5 < echoes.share * 16 * 33 && echoes.share < 0.1 && !echoes.is_held);
  CHECK(echoes.kept(11, 0)[0] == 1 && echoes.kept(11, 9)[0] == 0 && echoes.kept(2, 9)[0] == 1);
}

TEST(frames_of_any_shape_with_echoes_at_their_edges_give_sound_findings) {
  Index count = 0;
  for (const Index loops : {1, 2, 3, 5, 13}) {
    for (const Index samples : {4, 7, 18}) {
      for (const Index channels : {2, 5, 17, 34}) {
        const Radar radar{.loops = loops,
                          .channels = channels,
                          .samples = samples,
                          .transmitters = 1 + count % 2,
                          .planar = channels > 4 && count % 3 == 0,
                          .notch = loops >= 3 && count % 5 < 2,
                          .halved = count % 7 < 2};
        ++count;
        for (const double noise_power : {1.0, 0.0}) {
          set_case(radar.name() + ", noise " + std::to_string(noise_power));
          Chirps chirps(radar, noise_power);
          const double last = double(chirps.plan.bins - 1), fastest = double(loops) / 2;
          chirps.add({0, 0, 0.1, 100});
          chirps.add({last + 0.4, -fastest, 0.7, 1000});
          chirps.add({last / 2, fastest - 0.6, -0.3, 300});
          std::vector<frame::Sample> removed(chirps.x.size());
          CHECK(std::isfinite(chirps.weigh(removed).lift));
          const Findings found = chirps.detect();
          CHECK(is_sound(chirps.plan, found));
          if (loops > 5 && samples > 7) CHECK(!found.points.empty());
        }
      }
    }
  }
}

TEST(a_crowded_frame_gives_sound_findings) {
  for (const Radar& radar : radars) {
    set_case(radar.name());
    Chirps chirps(radar);
    for (Index n = 0; n < 24; ++n) {
      const double t = double(n);
      chirps.add({12 + 5 * std::sin(t), 3 + 3 * std::sin(1.7 * t), 0.6 * std::sin(2.9 * t),
                  std::pow(10.0, 1 + std::sin(0.6 * t))});
    }
    const Findings found = chirps.detect();
    CHECK(is_sound(chirps.plan, found) && found.points.size() > 4);
  }
}

TEST(threads_share_a_plan) {
  Chirps chirps(radars[3]);
  chirps.add({9.4, 2.2, 0.2, 10});
  std::vector<Findings> found(6);
  run_parallel(std::ssize(found), on_threads(3), [&](Tasks& tasks) {
    for (Index n; tasks.take(n);) found[n] = chirps.detect();
  });
  for (const Findings& each : found) {
    CHECK(each.points.size() == 1 && each.points[0].amplitude == found[0].points.at(0).amplitude);
  }
}

}  // namespace
}  // namespace hlvm::tests
