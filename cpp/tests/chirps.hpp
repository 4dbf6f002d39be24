// A simulated FMCW frame, with the plan and the transforms that hlvm.radar would give it.
#pragma once

#include <string>

#include "frame/detect.hpp"

namespace hlvm::tests {

struct Radar {
  Index loops, channels, samples;
  Index transmitters = 1;
  bool planar = false;
  bool notch = false;   // static echoes are removed
  bool halved = false;  // only the lower half of the bins are ranges

  std::string name() const;
};

struct Reflector {
  double bin, doppler, sine, amplitude;
  double elevation = 0;
};

class Chirps {
 public:
  // In noise of about this power in each sample.
  explicit Chirps(const Radar& radar, double noise_power = 1);

  const frame::Plan plan;
  std::vector<frame::Sample> x;

  frame::Cube samples() { return {x.data(), plan.rows, plan.N, plan.range.length}; }
  void add(const Reflector& reflector);
  frame::Tapers tapers() const { return {plan.doppler.taper, plan.range.taper, plan.doppler.lobe}; }
  // By plain sums, to check the core's transforms.
  std::vector<frame::Sample> transformed() const;
  // One round, as if the samples held no echoes.
  frame::Weighing weigh(std::vector<frame::Sample>& removed) const;
  frame::Findings detect(const bool* allowed = nullptr) const;
};

}  // namespace hlvm::tests
