#include "frame/weights.hpp"

#include <utility>

#include "frame/medians.hpp"

namespace hlvm::frame {
namespace {

using Floats = Eigen::ArrayXf;
using Line = Eigen::Map<Floats>;

// The lengths over which samples are summed: from a spike to a burst that barely shows.
constexpr std::array<Index, 4> spans{1, 4, 16, 64};
// The usual level is this quantile of the sums over so many samples, so most may be hit.
constexpr double quiet_share = 0.3, quiet_sigmas = -0.524;
constexpr Index quiet_span = 16, most_quiet_sums = 256;
constexpr double loud_sigmas = 3.719;  // once in 10,000
// Noise alone is weighted here and there, but never loses as much as this many samples hold.
constexpr double chance_samples = 30;
// What is cut off an echo's sidelobes lands within this share of an axis from its ends.
constexpr Index edge_parts = 16;
// No two transmitters' echoes differ by this much at most speeds.
constexpr double lopsided = 8;
// A chirp counts as hit if it lost this share of what the worst did. Less is the fit's own error.
constexpr float least_hit = 1e-3f;

// Wilson and Hilferty: the mean of so many exponentials, at so many standard deviations.
double gamma_level(double terms, double sigmas) {
  return std::pow(std::max(1 - 1 / (9 * terms) + sigmas / (3 * std::sqrt(terms)), 0.1), 3);
}

// total[n] += the squares of sample n's parts
void add_squares(const float* parts, Index count, bool is_complex, float* total) {
  if (is_complex) {
    for (Index n = 0; n < count; ++n) {
      total[n] += parts[2 * n] * parts[2 * n] + parts[2 * n + 1] * parts[2 * n + 1];
    }
  } else {
    Line(total, count) += Eigen::Map<const Floats>(parts, count).square();
  }
}

// The variance of each sample of a chirp, from its energy over that which is usual there.
class Variances {
 public:
  Variances(Index samples, double terms, double margin)
      : S(samples), sums_(round_up(S, lanes) + 2 * margin_), calm_(S), v_(S), local_(S) {
    for (size_t i = 0; i < spans.size(); ++i) {
      loud_[i] = float(margin * gamma_level(double(spans[i]) * terms, loud_sigmas));
    }
  }

  // Null if all are usual.
  const Floats* of(const Floats& energy) {
    bool is_hit = false;
    start_from(energy);
    for (size_t i = 0; i < spans.size() && spans[i] <= S; ++i) {
      const auto mean = running_mean(spans[i]);
      if (!(mean.maxCoeff() > loud_[i])) continue;
      if (!std::exchange(is_hit, true)) v_.setOnes(), calm_ = energy;
      for (Index n = 0; n < S; ++n) {
        const bool is_loud = mean(n) > loud_[i];
        v_(n) = is_loud ? std::max(v_(n), mean(n)) : v_(n);
        calm_(n) = is_loud ? 1 : calm_(n);  // or a spike would pass for a long burst too
      }
      start_from(calm_);
    }
    if (!is_hit) return nullptr;
    // A burst begins a sample before it shows, and a loud sample in it is louder than its span.
    start_from(energy);
    local_ = running_mean(4).max(energy).max(v_);
    calm_ = v_ - 1;
    calm_.head(S - 1) += v_.tail(S - 1) - 1;
    calm_.tail(S - 1) += v_.head(S - 1) - 1;
    v_ = (calm_ > 0).select(local_, 1);
    return &v_;
  }

 private:
  // Beyond the ends the energy is usual.
  void start_from(const Floats& values) {
    sums_.setOnes().segment(margin_, S) = values;
    span_ = 1;
  }
  // The span is a power of two. Each builds on the last, and so may be no shorter.
  Line running_mean(Index span) {
    for (const Index count = sums_.size() - margin_; span_ < span; span_ *= 2) {
      sums_.head(count) = 0.5f * (sums_.head(count) + sums_.segment(span_, count));
    }
    return {&sums_(margin_ - span / 2), S};
  }

  static constexpr Index margin_ = spans.back() / 2;
  const Index S;
  Index span_ = 1;
  std::array<float, spans.size()> loud_;
  Floats sums_, calm_, v_, local_;
};

// The energy of each chirp's samples, over the channels of its slot: (loop, slot) by samples.
struct Energies {
  Energies(const Samples& rest, std::span<const Index> slots, Removed* removed) {
    for (Index i = 0; i <= rest.channels; ++i) {
      if (i == 0 || i == rest.channels || slots[i] != slots[i - 1]) starts.push_back(i);
    }
    const Index T = std::ssize(starts) - 1;
    whole.setZero(rest.count, rest.loops * T);
    if (removed) removed->is_used.resize(whole.cols());
    for (Index loop = 0, chirp = 0; loop < rest.loops; ++loop) {
      for (Index t = 0; t < T; ++t, ++chirp) {
        const bool is_used = removed && removed->is_used[chirp];
        const Index channels = starts[t + 1] - starts[t];
        for (Index i = starts[t]; i < starts[t + 1]; ++i) {
          Line line(rest.line(loop, i), rest.length());
          if (is_used) {
            left += double(line.square().sum()) / double(channels);
            line += Line(removed->samples.line(loop, i), rest.length());
          }
          add_squares(line.data(), rest.count, rest.parts == 2, &whole(0, chirp));
        }
        if (channels > 1) whole.col(chirp) *= 1 / float(channels);
        if (removed && !is_used) left += double(whole.col(chirp).sum());
      }
    }
    left /= double(whole.size());
  }

  std::vector<Index> starts;  // of each slot's channels, and then their count
  Eigen::ArrayXXf whole;      // of x - s, in a channel
  double left = 0;            // the mean energy that the last round's weights left
};

// The variance of a sample that is not hit, for a mean square taper of 1.
double usual_level(const Eigen::ArrayXXf& energy, const Floats& down, const Floats& along,
                   float spill, double terms) {
  const Index S = energy.rows(), T = energy.cols() / down.size();
  const Index span = std::clamp<Index>(S / 4, 1, quiet_span), places = S - span + 1;
  const Index all = energy.cols() * places, step = all / (3 * most_quiet_sums) | 1;
  std::vector<float> levels;
  for (Index at = 0; at < all; at += step) {
    const Index chirp = at / places, first = at % places;
    const float shape = down(chirp / T) * along.segment(first, span).mean();
    if (shape > 0.5f)
      levels.push_back(energy.col(chirp).segment(first, span).mean() / (shape + spill));
  }
  if (levels.empty()) return 0;
  return quantile(levels, quiet_share) / gamma_level(double(span) * terms, quiet_sigmas);
}

// A ridge at one range is a body, an echo's own skirt, or a tone in every chirp, and the map's
// level deals with those. But if it is far stronger in one slot, it is a tone in a few chirps.
bool is_lopsided(const Cube& cube, std::span<const Index> channels, std::span<const Index> slots,
                 Index bin) {
  std::vector<double> energies;
  for (size_t n = 0; n < channels.size(); ++n) {
    if (n > 0 && slots[n] == slots[n - 1]) continue;
    std::vector<float> powers;
    for (Index row = 0; row < cube.rows; row += cube.rows / 32 + 1) {
      powers.push_back(std::norm(cube.line(row, channels[n])[bin]));
    }
    energies.push_back(median(powers));
  }
  const auto [least, most] = std::ranges::minmax(energies);
  return most > lopsided * least;
}

// Takes this share of each part of a line, and leaves in the line how much more that is than what
// was taken before. It gives the energy of that.
double take_share(const float* shares, float* line, float* taken, bool had_taken, Index length) {
  FloatPack energy = 0;
  for (Index at = 0; at < length; at += FloatPack::width) {
    const auto load = [&](const float* parts) { return FloatPack::load(parts + at, length - at); };
    const FloatPack now = load(shares) * load(line), more = had_taken ? now - load(taken) : now;
    now.store(taken + at, length - at), more.store(line + at, length - at);
    energy += more * more;
  }
  return sum(energy);
}

Floats squared_to_a_mean_of_one(std::span<const double> taper) {
  const Eigen::ArrayXd squares =
      Eigen::Map<const Eigen::ArrayXd>(taper.data(), std::ssize(taper)).square();
  return (squares / squares.mean()).cast<float>();
}

}  // namespace

Echoes::Echoes(const Constants& tuned, Index lobe, const Cube& cube,
               std::span<const Index> channels, std::span<const Index> slots, bool is_look,
               double last_floor)
    : power(round_up(cube.bins, FloatPack::width), cube.rows),
      limit(Floats::Zero(power.rows())),
      gain(limit) {
  const Index K = cube.bins;
  for (Index row = 0; row < cube.rows; ++row) {
    for (Index k = 0; k < K; k += FloatPack::width) {
      FloatPack total = 0;
      for (const Index i : channels) total += norm(cube.load(row, i, k));
      total.store(&power(k, row));
    }
  }
  const RangeMedians medians(power.data(), K, power.rows(), quiet_rows(cube.rows, lobe, false));
  std::vector<float> sorted = medians.pooled;
  const auto usual = float(median(sorted));
  // The last round's echoes were wrong by as much as its floor, and the weights have scattered that
  // error about them. It would pass for echoes, and stay, if the floor fell at once.
  const auto least = float(last_floor / tuned.echo_contrast);
  // A burst in the same samples of every chirp makes whole rows stronger than others, so the first
  // round asks more of an echo.
  const auto contrast = float(tuned.echo_contrast * (!is_look && last_floor == 0 ? 3 : 1));
  for (Index k = 0; k < K; ++k) {
    const float own = medians.own[k], pooled = medians.pooled[k];
    const bool is_ridge = own > tuned.most_raise * pooled && !is_lopsided(cube, channels, slots, k);
    limit(k) = is_ridge ? -1 : contrast * std::max({own, pooled, least});
    gain(k) = is_look && pooled > usual ? std::sqrt(usual / pooled) : 1;
  }

  double echoes = 0;
  for (Index k = 0; k < K; k += FloatPack::width) {
    FloatPack count = 0;
    for (Index row = 0; row < cube.rows; ++row) {
      count += where_less(FloatPack::load(&limit(k)), FloatPack::load(&power(k, row)), 1, 0);
    }
    echoes += sum(count);
  }
  share = echoes / double(cube.rows * K);
  floor = std::max(usual, least), is_held = least > usual;
}

Weighing weigh(const Constants& tuned, const Tapers& tapers, const Samples& rest,
               std::span<const Index> slots, double share, Removed* removed) {
  const Energies energies(rest, slots, removed);
  if (removed) removed->changed.assign(rest.channels, {});
  const Index S = rest.count, T = std::ssize(energies.starts) - 1;
  const double terms = double(rest.channels / T * rest.parts) / 2;
  const Floats down = squared_to_a_mean_of_one(tapers.by_loop);
  const Floats along = squared_to_a_mean_of_one(tapers.by_sample);
  const double spill = tuned.spill * share + 1e-6;
  const double level = usual_level(energies.whole, down, along, float(spill), terms);
  Weighing found{.by_loop = std::vector<float>(rest.loops), .by_sample = std::vector<float>(S)};
  if (!(level > 0)) return found;  // a simulation with no noise
  // While the samples still hold interference, the echoes are wrong by as much, and everywhere.
  const auto doubt = float(level * spill + std::max(energies.left - level, 0.0));

  Variances variances(S, terms, tuned.loud_margin);
  Floats relative(S), loss(S), losses(rest.length());
  Floats excess = Floats::Zero(rest.loops * T);
  const Index edge = S / edge_parts, edge_loops = rest.loops / edge_parts;
  double lost = 0, lost_inside = 0, change = 0;
  for (Index chirp = 0; chirp < rest.loops * T; ++chirp) {
    const Index loop = chirp / T, first = energies.starts[chirp % T],
                end = energies.starts[chirp % T + 1];
    const auto energy = energies.whole.col(chirp);
    relative = energy / (float(level) * down(loop) * along + doubt);
    const Floats* const v = variances.of(relative);
    if (v) {
      loss = 1 - v->inverse();
      found.by_loop[loop] += (loss * along).mean() / float(T);
      Line(found.by_sample.data(), S) += loss * (down(loop) / float(rest.loops * T));
      lost += (loss * energy).sum();
      if (edge_loops <= loop && loop < rest.loops - edge_loops) {
        lost_inside += (loss * energy).segment(edge, S - 2 * edge).sum();
      }
      excess(chirp) = (loss * relative).segment(edge, S - 2 * edge).sum();
    }
    if (!removed || !(v || removed->is_used[chirp])) continue;
    if (!v) loss.setZero();
    for (Index n = 0; n < S && rest.parts == 2; ++n) losses(2 * n) = losses(2 * n + 1) = loss(n);
    const bool was_used = std::exchange(removed->is_used[chirp], v != nullptr);
    for (Index i = first; i < end; ++i) {
      float *const line = rest.line(loop, i), *const taken = removed->samples.line(loop, i);
      const float* const factors = rest.parts == 2 ? losses.data() : loss.data();
      change += take_share(factors, line, taken, was_used, rest.length()) / double(end - first);
      removed->changed[i].push_back(loop);
    }
  }
  const double noise = level * double(energies.whole.size());
  const double evident = std::max(lost_inside, lost - 4 * spill * noise);
  const double by_chance = chance_samples * level * down.maxCoeff() * along.maxCoeff();
  found.chirps_hit =
      (excess > std::max(float(chance_samples), least_hit * excess.maxCoeff())).count();
  found.lift = 1 + lost / noise;
  found.change = change / noise;
  found.is_needed = evident > std::max(tuned.least_lift * noise, by_chance);
  return found;
}

}  // namespace hlvm::frame
