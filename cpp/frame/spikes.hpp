// A spike that is the same in every chirp, as a converter's fault makes.
//
// It is sparse in the map as well as in time: it fills the row of zero Doppler, and so would pass
// for echoes at rest. Within that row, though, it is flat where the echoes are uneven.
#pragma once

#include "frame/cube.hpp"
#include "frame/samples.hpp"

namespace hlvm::frame {

class Spikes {
 public:
  Spikes(const Tapers& tapers, bool is_real);

  // Fits them by reweighted least squares, takes them out of the cube, and adds their samples to
  // those that were `found`. The cube has all the bins of its transform.
  void remove(const Cube& cube, std::vector<Index>& found) const;

 private:
  using Lines = Eigen::ArrayXXcf;  // bins or samples, by channels

  Lines to_samples(const Lines& bins, const Eigen::ArrayXf& weights) const;
  bool is_in_every_row(const Cube& cube, const Eigen::ArrayXf& weights, Index at,
                       float energy) const;

  const Index lobe_;
  const bool is_real_;
  const fourier::Line line_;
  Eigen::ArrayXf shape_;  // of the echoes' energy along a chirp
  Lines shares_;          // of each row in what is the same in every loop
};

}  // namespace hlvm::frame
