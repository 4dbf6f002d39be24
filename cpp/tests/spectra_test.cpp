#include "frame/spectra.hpp"

#include "tests/check.hpp"
#include "tests/chirps.hpp"

namespace hlvm::tests {
namespace {

using frame::Sample;

double energy_of(const std::vector<Sample>& z) {
  return Eigen::ArrayXcf::Map(z.data(), std::ssize(z)).abs2().sum();
}

// A frame, or its real parts, through the core's transforms.
struct Transformed {
  Transformed(const Chirps& chirps, bool is_real)
      : spectra(chirps.tapers(), is_real, {}),
        z(chirps.plan.rows * chirps.plan.N * spectra.bins()),
        cube{z.data(), chirps.plan.rows, chirps.plan.N, spectra.bins()} {
    for (const Sample x : chirps.x) {
      parts.push_back(x.real());
      if (!is_real) parts.push_back(x.imag());
    }
    spectra.transform(spectra.shaped(parts.data(), cube.channels), cube);
  }

  frame::Spectra spectra;
  std::vector<Sample> z;
  frame::Cube cube;
  std::vector<float> parts;
};

TEST(the_transforms_are_the_plain_sums_and_come_back) {
  for (const auto& [loops, samples] : {std::pair{1, 4}, {3, 101}, {34, 15}, {35, 32}, {103, 6}}) {
    for (const bool is_real : {false, true}) {
      const Radar radar{.loops = loops, .channels = 2, .samples = samples};
      set_case(radar.name() + (is_real ? ", real" : ""));
      Chirps chirps(radar);
      for (Sample& x : chirps.x) x.imag(is_real ? 0 : x.imag());
      Transformed own(chirps, is_real);
      const std::vector<Sample> exact = chirps.transformed();
      double error = 0;
      for (Index n = 0; n < std::ssize(own.z); ++n) {
        error += std::norm(own.z[n] - exact[n / own.cube.bins * samples + n % own.cube.bins]);
      }
      CHECK(error < 1e-12 * energy_of(exact));

      std::vector<float> back(own.parts.size());
      own.spectra.invert(own.cube, own.spectra.shaped(back.data(), 2));
      const frame::Tapers tapers = chirps.tapers();
      for (Index n = 0, parts = is_real ? 1 : 2; n < std::ssize(back); ++n) {
        const Index at = n / parts;
        const double taper = tapers.by_loop[at / samples / 2] * tapers.by_sample[at % samples];
        CHECK(std::abs(back[n] - taper * own.parts[n]) < 1e-4 / double(loops * samples));
      }
    }
  }
}

TEST(bursts_and_a_steady_spike_leave_the_cube_as_it_was_without_them) {
  for (const bool is_real : {false, true}) {
    set_case(is_real ? "real" : "complex");
    Chirps chirps({.loops = 33, .channels = 4, .samples = 70, .transmitters = 2});
    chirps.add({9.3, 4.2, 0.2, 3});
    const Transformed clean(chirps, is_real);
    for (Index loop = 0; loop < 33; ++loop) {
      for (Index i = 0; i < 4; ++i) chirps.samples().line(loop, i)[30] += 50.0f;
      for (Index n = 0; n < 6 && loop % 4 == 1; ++n) {
        for (const Index i : {2, 3}) {
          chirps.samples().line(loop, i)[36 + loop / 2 + n] +=
              std::polar(200.0f, float(n * n + i + loop * loop));
        }
      }
    }
    Transformed hit(chirps, is_real);
    const frame::Hits hits = hit.spectra.weigh_down(hit.cube, chirps.plan.slots);
    CHECK(hits.spikes == std::vector<Index>{30} && hits.lift > 100 && hits.scatter.size() == 103);
    for (size_t n = 0; n < hit.z.size(); ++n) hit.z[n] -= clean.z[n];
    CHECK(energy_of(hit.z) < 0.02 * energy_of(clean.z));
  }
}

TEST(words_are_signed_or_offset_and_lose_their_spare_bits) {
  const unsigned char bytes[] = {0x01, 0x00, 0xff, 0xff, 0x00, 0x80, 0x00, 0x78};
  const Index places[] = {3, 0, 1, 2};
  const auto read = [&](frame::WordFormat format) {
    std::array<float, 4> numbers;
    frame::read_words(bytes, places, format, numbers.data());
    return numbers;
  };
  CHECK((read({false, 0}) == std::array<float, 4>{30720, 1, -1, -32768}));
  CHECK((read({true, 0}) == std::array<float, 4>{-2048, -32767, 32767, 0}));
  CHECK((read({false, 4}) == std::array<float, 4>{-2048, 1, -1, 0}));
}

}  // namespace
}  // namespace hlvm::tests
