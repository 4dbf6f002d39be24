// From a frame's samples to the cube that the detector searches.
#pragma once

#include "frame/interference.hpp"
#include "frame/peak.hpp"
#include "frame/spectra.hpp"

namespace hlvm::frame {

struct Prepared {
  Cube cube;
  double scale;  // the cube's unit, in that of the samples
  Floor floor;
  Hits hits;
  std::vector<Sample> removed;  // from remove_static, if that was done
  // Under Doppler division: what `cube.made` points to, and the peaks whose band is unknown.
  std::vector<Made> made;
  std::vector<Peak> overlaps;
};

// It keeps its buffers between frames, so each thread needs one of its own.
class FrontEnd {
 public:
  FrontEnd(const Plan& plan, bool is_real);
  FrontEnd(const FrontEnd&) = delete;

  const bool is_real;

  // Whether the cube can take the samples' own place.
  bool works_in_place() const;
  // The samples have the plan's channels, or under Doppler division its receivers. They are
  // overwritten, and `cells` has room for the cube.
  Prepared prepare(const Samples& samples, Sample* cells);

 private:
  const Plan& plan_;
  Spectra spectra_;
  Eigen::ArrayXcf received_;  // the cube of real samples
};

}  // namespace hlvm::frame
