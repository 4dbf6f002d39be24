#include "frame/front_end.hpp"

#include "frame/bands.hpp"

namespace hlvm::frame {
namespace {

// Single precision holds the squares of samples between these.
constexpr float smallest = 1e-9f, largest = 1e9f;

}  // namespace

FrontEnd::FrontEnd(const Plan& plan, bool real)
    : is_real(real),
      plan_(plan),
      spectra_({plan.doppler.taper, plan.range.taper, plan.doppler.lobe}, real, plan.tuned),
      received_(real ? plan.rows * plan.recorded_channels() * spectra_.bins() : 0) {}

bool FrontEnd::works_in_place() const {
  return !is_real && plan_.bins == spectra_.bins() && plan_.band_rows.empty();
}

Prepared FrontEnd::prepare(const Samples& samples, Sample* cells) {
  Prepared frame{{cells, plan_.rows, plan_.N, plan_.bins}, 1, {}, {}, {}, {}, {}};
  const auto chirp = Eigen::ArrayXf::Map(samples.line(samples.loops / 2, 0), samples.length());
  bool is_whole = std::ranges::all_of(chirp, [](float x) { return x == std::trunc(x); });
  if (const float most = chirp.abs().maxCoeff(); !(smallest < most && most < largest)) {
    auto all = Eigen::ArrayXf::Map(samples.data, samples.size());
    frame.scale = all.abs().maxCoeff(), is_whole = false;
    for (float& x : all) x = float(x / frame.scale);
  }

  const Cube received{is_real ? received_.data() : reinterpret_cast<Sample*>(samples.data),
                      plan_.rows, samples.channels, spectra_.bins()};
  spectra_.transform(samples, received);
  frame.hits = spectra_.weigh_down(received, plan_.slots);

  Cube& cube = frame.cube;
  if (cube.data != received.data) demodulate(plan_, received, cube);
  if (!plan_.band_rows.empty()) {
    frame.made.resize(cube.rows * cube.bins, Made::nothing);
    cube.made = frame.made.data();
    frame.overlaps = separate_bands(plan_, cube, find_floor(plan_, cube, is_whole).power);
  }
  frame.floor = find_floor(plan_, cube, is_whole);
  if (plan_.doppler.notch) frame.removed = remove_static(plan_, cube);
  return frame;
}

}  // namespace hlvm::frame
