#include "frame/sharpness.hpp"

namespace hlvm::frame {
namespace {

constexpr Index judged = 2;  // bins either side
constexpr size_t most_reflectors = 8;
constexpr int sweeps = 4;

struct Reflector {
  Index doppler_bin, bin;  // of its top
  double doppler, range;
  Complex amplitude = 0;
};

}  // namespace

bool is_sharp(const Plan& plan, const Cube& cube, const Peak& peak,
              const std::vector<Peak>& echoes) {
  const auto reflector = [&](const Peak& at) {
    const auto row = double(plan.doppler_of(at.row));
    return Reflector{plan.doppler_of(at.row), at.bin,
                     row + plan.doppler.wrapped(at.doppler.bins - row), at.range.bins};
  };
  std::vector<Reflector> model{reflector(peak)};
  for (const Peak& other : echoes) {
    const Index rows = plan.doppler.distance(peak.row, other.row);
    const Index bins = plan.range.distance(peak.bin, other.bin);
    const double share = plan.doppler.envelope[std::max<Index>(rows - judged, 0)] *
                         plan.range.envelope[std::max<Index>(bins - judged, 0)];
    const bool reaches = share * share * other.power() > sharp_misfit / 10 * peak.power();
    if (reaches && std::max(rows, bins) > 1 && model.size() < most_reflectors) {
      model.push_back(reflector(other));
    }
  }

  const auto unexplained = [&](Index doppler_bin, Index bin) {
    Complex y =
        beam(cube, peak.weights, plan.row_at(doppler_bin + plan.rows / 2), plan.bin_at(bin));
    for (const Reflector& each : model) {
      y -= each.amplitude * plan.doppler.response(doppler_bin, each.doppler) *
           plan.range.response(bin, each.range);
    }
    return y;
  };
  // Close points pull each other's positions, so each is fitted in turn to what the others leave.
  for (int sweep = 0; sweep < (model.size() > 1 ? sweeps : 1); ++sweep) {
    for (Reflector& own : model) {
      own.amplitude = 0;
      std::array<double, 3> down, along;
      const Complex top = unexplained(own.doppler_bin, own.bin);
      down[1] = along[1] = std::sqrt(std::norm(top));
      for (const Index i : {0, 2}) {
        down[i] = std::sqrt(std::norm(unexplained(own.doppler_bin + i - 1, own.bin)));
        along[i] = std::sqrt(std::norm(unexplained(own.doppler_bin, own.bin + i - 1)));
      }
      own.doppler = plan.doppler.locate(own.doppler_bin, down);
      own.range = plan.range.locate(own.bin, along);
      own.amplitude = top / (plan.doppler.response(own.doppler_bin, own.doppler) *
                             plan.range.response(own.bin, own.range));
    }
  }

  const Reflector& own = model[0];
  const Index rows = std::min(judged, (plan.rows - 1) / 2);
  double left = 0, allowed = 0;
  for (Index row = own.doppler_bin - rows; row <= own.doppler_bin + rows; ++row) {
    for (Index bin = own.bin - judged; bin <= own.bin + judged; ++bin) {
      const Complex shape =
          plan.doppler.response(row, own.doppler) * plan.range.response(bin, own.range);
      left += std::norm(unexplained(row, bin));
      allowed += sharp_misfit * std::norm(own.amplitude * shape) + 3 * peak.noise;
    }
  }
  return left < allowed;
}

}  // namespace hlvm::frame
