// Interference as noise whose variance differs from sample to sample.
//
// The tapered samples are echoes, which are sparse in the map, plus noise of variance v. EM takes
// two steps in turn, with a Fourier transform between them:
//   the echoes s are the map's strong cells, and
//   the samples x become s + (x - s) / v, where v is measured in x - s over its usual level.
#pragma once

#include "frame/constants.hpp"
#include "frame/cube.hpp"

namespace hlvm::frame {

struct Echoes {
  double share;  // of the map's cells
  double floor;  // the usual power of a cell, over which they were told
  bool is_held;  // that floor is the least that was allowed, and not the map's own
};

// Copies these channels of the cube, which have these turns, to `rest`, with zeros for the echoes.
// A first look also takes down the ranges that are louder than most, since the variance of a narrow
// band swells and fades by itself.
Echoes leave_out_echoes(const Cube& cube, std::span<const Index> channels,
                        std::span<const Index> turns, Index lobe, bool is_look, double last_floor,
                        const Constants& tuned, const Cube& rest);

// Tapered samples: loops by channels by samples by parts, of which a real sample has one.
struct Chirps {
  float* data;
  Index loops, channels, samples, parts;

  Index length() const { return samples * parts; }
  float* line(Index loop, Index channel) const {
    return data + (loop * channels + channel) * length();
  }
};

struct Weighing {
  double lift = 1;    // the floor without the weights, over that with them
  double change = 0;  // of what they take out, since the last round, over the noise
  Index chirps_hit = 0;
  bool is_needed = false;
  std::vector<float> by_loop, by_sample;  // the mean of one less the weight
};

// `rest` is the transform of what `leave_out_echoes` left, and `share` what it gave. The channels
// of a turn share their weights. `removed` holds what the weights have taken out of the samples so
// far, and is brought up to date; its data may be null, for a first look.
Weighing weigh(const Chirps& rest, std::span<const Index> turns, std::span<const double> loop_taper,
               std::span<const double> sample_taper, double share, const Constants& tuned,
               const Chirps& removed);

}  // namespace hlvm::frame
