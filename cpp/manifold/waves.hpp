// The least-squares fit of one to three plane waves to a whitened vector u.
#pragma once

#include <cmath>
#include <functional>
#include <optional>

#include "manifold/constants.hpp"
#include "manifold/view.hpp"

namespace hlvm::manifold {

inline constexpr int max_waves = 3;

struct Wave {
  Direction direction;
  Direction spread;  // of each coordinate: the diagonal of the inverse curvature of the residual
  Complex amplitude;
  double gain;   // |T v|^2
  bool outside;  // it comes from beyond the sector
};

struct Waves {
  std::array<Wave, max_waves> wave;
  int count = 0;
  double residual;  // |u - sum_j a_j T v_j|^2
  double evidence;  // of the last wave, if `resolve` added it
  double novelty;   // the least share of a wave's power outside the span of those before it

  Wave* begin() { return wave.data(); }
  Wave* end() { return wave.data() + count; }
  const Wave* begin() const { return wave.data(); }
  const Wave* end() const { return wave.data() + count; }
};

// A residual r has the log-likelihood -dof log(scale + r). Against a scatter matrix with m degrees
// of freedom to spare, that is {1, m}. Where u is whitened by a covariance from m cells, so that
// noise has unit power in each channel, it is {m, m}.
struct Noise {
  double scale, dof;

  // How much better the second residual fits than the first.
  double lead(double worse, double better) const {
    return dof * std::log((scale + worse) / (scale + better));
  }
  // Of a coordinate, and of a wave.
  double deviation(double spread, double residual) const {
    return std::sqrt((scale + residual) * spread / std::max(dof - 1, 0.25));
  }
  double sinr(const Wave& wave) const {
    return std::norm(wave.amplitude) * wave.gain * std::max(dof - 0.5, 0.25) / scale;
  }
};

// How hard a fit tries. A frame has hundreds of cells to fit, most of them too crowded to gain.
struct Care {
  double tolerance = 1e-11;  // a fit ends when a step promises less than this share of the residual
  int most_steps = 40;
  // A further wave has one start and no restarts, and a fit's last small step goes unchecked.
  bool hurries = false;
  // A further wave is fitted only if the grid promises that those left take this share of the
  // residual.
  double least_promise = 0;
  double least_share = least_wave_share;
  // The evidence that a further wave gains by leaving nothing but noise.
  double clean_fit_ease = 0;
  // If set, it finds the best beam for a whitened vector, or leaves that to the view's grids.
  std::function<std::optional<Direction>(const Split&)> scan = nullptr;
};

class WaveFitter {
 public:
  explicit WaveFitter(const Manifold& manifold, const Care& care = {});

  // The one wave that fits best, anywhere in the view.
  Waves fit_one(View& view, const Split& u, const Noise& noise);
  // The one in the sector that fits best about a direction.
  Waves fit_near(const View& view, const Split& u, const Direction& near);
  // Adds waves to a fit while the evidence for each passes `level`. A further wave must stand out
  // from the noise, and from what it leaves over: an array's errors fit no direction well. That
  // second test is eased where only improbably large errors would do, and where the wave leaves
  // only noise. It is eased by at most `sure_of_scale`: the evidence that the residual is too large
  // to be the bin's own, louder clutter.
  Waves resolve(View& view, const Split& u, const Waves& first, const Noise& noise,
                const laws::Extent& extent, double level, double sure_of_scale);
  // The best fit near these directions. Waves that are not marked as outside stay in the sector.
  Waves refine(const View& view, const Split& u, const Waves& start);

 private:
  static constexpr int max_unknowns = max_axes * max_waves;
  using Unknowns = std::array<double, max_unknowns>;
  using Curvature = std::array<Unknowns, max_unknowns>;
  struct Fit {
    Waves waves;
    Unknowns slope{};     // of the residual, downhill
    Curvature curvature;  // of the residual, by Gauss and Newton
  };

  // It gives back `known` if no beam takes `least_power` of what they leave.
  Waves add_wave(View& view, const Split& u, const Waves& known, const Noise& noise,
                 double least_power = 0);
  Waves search_again(View& view, const Split& u, Waves waves, const Noise& noise);
  Waves settle(const View& view, const Split& u, Waves start, const Noise& noise);
  Waves confine(const View& view, const Split& u, Waves waves, const Noise& noise);
  // Fits the amplitudes at the waves' directions, and leaves the whitened residual in e_.
  void project(const View& view, const Split& u, Waves& waves, bool with_slopes);
  // The same, with the slope and the curvature.
  void evaluate(const View& view, const Split& u, Fit& fit);
  // What one beam takes of that residual.
  double power_towards(const View& view, const Direction& direction);

  const Manifold& manifold_;
  const Care care_;
  const int D;
  Split e_, raw_;
  std::vector<Split> basis_, slopes_, tangents_;
  std::array<double, max_waves> inverse_energy_;  // of the basis
};

}  // namespace hlvm::manifold
