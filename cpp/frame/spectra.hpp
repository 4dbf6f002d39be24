// A frame's transforms, with the rounds of the EM in weights.hpp that mitigate its interference.
#pragma once

#include "frame/spikes.hpp"
#include "frame/weights.hpp"

namespace hlvm::frame {

// What interference did to a frame.
struct Hits {
  Index chirps = 0;
  double lift = 1;            // the floor without the weights, over that with them
  std::vector<Index> spikes;  // the samples at which every chirp has one
  // What zeros in place of the weights would leave of an echo so many rows away, and then so many
  // bins away. It is empty if there are no weights.
  std::vector<double> scatter;
};

// Its cubes have all the bins of the transform. It keeps its buffers, so each thread needs one of
// its own.
class Spectra {
 public:
  Spectra(Tapers tapers, bool is_real, const Constants& tuned);

  Index bins() const { return plane_.bins(); }
  Samples shaped(float* data, Index channels) const {
    return {data, std::ssize(tapers_.by_loop), channels, std::ssize(tapers_.by_sample), parts_};
  }

  // The cube may take the place of complex samples.
  void transform(const Samples& samples, const Cube& cube);
  // The samples stay tapered.
  void invert(const Cube& cube, const Samples& samples);
  // Draws each noisy sample towards the echoes that the others predict. The channels of one slot
  // are side by side. A frame with no interference pays only for a look at the first of each.
  Hits weigh_down(const Cube& cube, std::span<const Index> slots);

 private:
  void leave_out(const Echoes& echoes, const Cube& cube, std::span<const Index> channels,
                 const Samples& rest);
  bool needs_weights(const Cube& cube, std::span<const Index> slots);
  Weighing take_rounds(const Cube& cube, std::span<const Index> slots);

  const Tapers tapers_;
  const Constants tuned_;
  const Index parts_;
  const Spikes spikes_;
  fourier::Plane plane_;
  Eigen::ArrayXf looked_at_;
};

}  // namespace hlvm::frame
