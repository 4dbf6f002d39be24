// Interference as noise whose variance differs from sample to sample.
//
// The tapered samples are echoes, which are sparse in the map, plus noise of variance v. EM takes
// two steps in turn, with a Fourier transform between them:
//   the echoes s are the map's strong cells, and
//   the samples x become s + (x - s) / v, where v is measured in x - s over its usual level.
#pragma once

#include "frame/constants.hpp"
#include "frame/cube.hpp"
#include "frame/samples.hpp"

namespace hlvm::frame {

// The map's strong cells: those whose power passes the limit of their bin.
struct Echoes {
  // Of these channels of the cube, which have these slots. A first look also takes down the ranges
  // that are louder than most, since the variance of a narrow band swells and fades by itself.
  Echoes(const Constants& tuned, Index lobe, const Cube& cube, std::span<const Index> channels,
         std::span<const Index> slots, bool is_look, double last_floor);

  // The factors that leave the echoes out of a vector of cells.
  FloatPack kept(Index row, Index bin) const {
    return where_less(FloatPack::load(&limit(bin)), FloatPack::load(&power(bin, row)), 0,
                      FloatPack::load(&gain(bin)));
  }

  Eigen::ArrayXXf power;       // bins by rows, with room for whole vectors
  Eigen::ArrayXf limit, gain;  // by bin
  double share;                // of the map's cells
  double floor;                // the usual power of a cell, over which they were told
  bool is_held;                // that floor is the least that was allowed, and not the map's own
};

// What the weights have taken out of the tapered samples so far.
struct Removed {
  Samples samples;
  // Loops by slots: the chirps that hold any. The others' samples may be anything.
  std::vector<char> is_used = {};
  // For each channel, the loops in which the last round changed that.
  std::vector<std::vector<Index>> changed = {};
};

struct Weighing {
  double lift = 1;    // the floor without the weights, over that with them
  double change = 0;  // of what they take out, since the last round, over the noise
  Index chirps_hit = 0;
  bool is_needed = false;
  std::vector<float> by_loop, by_sample;  // the mean of one less the weight
};

// `rest` has the tapered samples less the echoes, which fill this share of the map. The channels of
// a slot share their weights. A first look has no `removed`. Otherwise that is brought up to date,
// and its change is left in the changed chirps of `rest`.
Weighing weigh(const Constants& tuned, const Tapers& tapers, const Samples& rest,
               std::span<const Index> slots, double share, Removed* removed);

}  // namespace hlvm::frame
