#include "window/filters.hpp"

#include <cmath>
#include <utility>

namespace hlvm::window {
namespace {

// Fixed beams this many grid steps apart lose about 1 dB between them.
constexpr Index fixed_stride = 4;

// Of filter outputs with unit energy, finds the one that keeps least when each bin's weighted power
// is clipped.
class MostClipped {
 public:
  // The clip is `level` times the mean power. `power` gets the winner's power in each bin.
  MostClipped(const Reals& weight, Index bins, double level, Reals& power)
      : weight_(weight), K(bins), clip_(level / double(bins)), power_(power) {}

  double kept() const { return least_; }

  // outputs(k, n) gives one tile of filters from n on, in bins k onwards.
  template <class Outputs>
  void consider(Index count, Outputs outputs) {
    for (Index first = 0; first < count; first += tile) {
      std::array<Pack, tile> kept;
      kept.fill(0.0);
      for (Index k = 0; k < K; k += Pack::width) {
        const auto values = outputs(k, first);
        for (Index t = 0; t < tile; ++t)
          kept[t] += min(norm(values[t]) * Pack::load(&weight_[k]), clip_);
      }
      Index best = -1;
      for (Index t = 0; t < std::min(tile, count - first); ++t) {
        if (!(sum(kept[t]) < least_)) continue;
        least_ = sum(kept[t]);
        best = t;
      }
      for (Index k = 0; k < K && best >= 0; k += Pack::width) {
        (norm(outputs(k, first)[best]) * Pack::load(&weight_[k])).store(&power_[k]);
      }
    }
  }

  void consider_rows(const Columns& outputs) {
    consider(outputs.rows(), [&](Index k, Index i) {
      std::array<ComplexPack, tile> rows;
      for (Index t = 0; t < tile; ++t) rows[t] = outputs.load(i + t, k);
      return rows;
    });
  }

 private:
  const Reals& weight_;
  const Index K;
  const double clip_;
  Reals& power_;
  double least_ = 2;
};

}  // namespace

Filters::Filters(const Job& job, Tasks& tasks)
    : sparsest(padded(job.windows.bins)),
      faintest(padded(job.windows.bins)),
      constants_(job.constants),
      tasks_(tasks),
      N(job.windows.channels),
      K(job.windows.bins),
      fixed_(N, (job.manifold.inside().steering.cols() + fixed_stride - 1) / fixed_stride),
      fixed_output_(fixed_.cols(), K) {
  Vector v(N);
  for (Index n = 0; n < fixed_.cols(); ++n) {
    job.manifold.inside().steering.get_column(n * fixed_stride, v);
    fixed_.set_column(n, v);
  }
}

// Adaptive beams find echoes that fit the model, but cancel a crowd with the interference and so
// fill its empty bins. Fixed beams do not. Row i of the whitened data is channel i with the i
// strongest sources nulled, which finds echoes that fit no model.
void Filters::look(Background& background) {
  form_fixed_beams(background);
  const Reals& weight = background.own_weights();
  MostClipped sparse(weight, K, 1.0, sparsest), faint(weight, K, 0.1, faintest);
  const manifold::Beams& beams = background.beams();
  const Columns& white = background.whitened();
  sparse.consider(constants_.adaptive_filters > 0 ? beams.size() : 0, [&](Index k, Index n) {
    if (k == 0 && K * N > 8192) tasks_.checkpoint();
    return beams.outputs(white, k, n);
  });
  for (const Columns* outputs : {&std::as_const(fixed_output_), &white}) {
    sparse.consider_rows(*outputs);
    faint.consider_rows(*outputs);
  }
  evenness_ = sparse.kept();
}

// The evenness is the share of the power that is left when each bin's is clipped at the mean. For
// exponential powers, which spread the most, it has the mean 1 - 1/e and the standard deviation
// 0.243 / sqrt(K). The wide margin allows for the least of many filters.
bool Filters::is_even() const {
  return evenness_ > 1 - std::exp(-1.0) - 4.5 * 0.243 / std::sqrt(double(K));
}

// Each with unit energy.
void Filters::form_fixed_beams(const Background& background) {
  for (Index n = 0; n < fixed_.cols(); n += tile) {
    if (K * N > 8192) tasks_.checkpoint();
    std::array<Pack, tile> energy;
    energy.fill(0.0);
    for (Index k = 0; k < K; k += Pack::width) {
      const auto outputs = adjoint_tile(fixed_, n, background.window(), k, N);
      for (Index t = 0; t < tile; ++t) {
        fixed_output_.store(n + t, k, outputs[t]);
        energy[t] += norm(outputs[t]) * Pack::load(&background.own_weights()[k]);
      }
    }
    for (Index t = 0; t < tile; ++t) {
      const Pack shrink = 1 / std::sqrt(std::max(sum(energy[t]), 1e-300));
      for (Index k = 0; k < K; k += Pack::width) {
        fixed_output_.store(n + t, k, fixed_output_.load(n + t, k) * shrink);
      }
    }
  }
}

}  // namespace hlvm::window
