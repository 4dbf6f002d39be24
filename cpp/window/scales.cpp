#include "window/scales.hpp"

#include <algorithm>
#include <cmath>

namespace hlvm::window {
namespace {

constexpr double largest_log = 600;  // e^this is still a number

// Of the first `count` values, which it reorders.
double median(Reals& values, Index count) {
  std::nth_element(values.begin(), values.begin() + count / 2, values.begin() + count);
  return values[count / 2];
}

}  // namespace

Scales::Scales(const Job& job)
    : constants_(job.constants),
      N(job.windows.channels),
      K(job.windows.bins),
      spread_(job.prior_of_evidence(), constants_, N, double(K - job.training) / double(K)) {
  for (Reals* each :
       {&odds_, &witness_, &log_scale_, &floor_, &loudness_, &log_share_, &scratch_}) {
    each->resize(padded(K) + Pack::width);
  }
}

// A bin that looks like a plane wave is no witness. In interference, scale and direction are
// independent, so leaving it out biases nothing, and a rough law for the odds will do:
// P(x / r > c) = chances x (1 + c)^-(n m / (n + m)).
void Scales::choose_witnesses(const Powers& powers, const Extent& extent) {
  const double log_chances = std::log(laws::chances(extent, 2 * constants_.suspect_evidence)[0]);
  const auto odds_with = [&](double evidence) {
    return std::expm1((evidence + log_chances) * (1 / double(N - 1) + 1 / powers.m));
  };
  const double suspect_odds = odds_with(constants_.suspect_evidence);
  sure_odds_ = odds_with(constants_.sure_evidence);
  for (Index k = 0; k < K; k += Pack::width) {
    const Pack x = Pack::load(&powers.x[k]);
    const Pack odds = x / max(Pack::load(&powers.q[k]) - x, x * 1e-15 + 1e-290);
    odds.store(&odds_[k]);
    where_less(odds, suspect_odds, 1.0, 0.0).store(&witness_[k]);
  }
  std::fill(witness_.begin() + K, witness_.end(), 0.0);
  if (2 * std::ranges::count(witness_, 1.0) < K) std::fill_n(witness_.begin(), K, 1.0);
}

void Scales::read(const Powers& powers) {
  for (Index k = 0; k < K; k += Pack::width) {
    Reading::of(Pack::load(&powers.q[k]), double(N), powers.m).log_scale.store(&log_scale_[k]);
  }
  Index count = 0;
  for (Index k = 0; k < K; ++k) {
    scratch_[count] = log_scale_[k];
    count += witness_[k] > 0;
  }
  const double centre = median(scratch_, count);
  for (Index k = 0; k < K; ++k) log_scale_[k] -= centre;
}

void Scales::learn(double m) {
  spread_.learn(log_scale_, witness_, Reading::variance_of(double(N), m)[0]);
}

bool Scales::reweigh(Reals& weight, double m) {
  if (spread_.is_surely_even()) return false;
  Reals& change = scratch_;
  for (Index k = 0; k < K; k += Pack::width) {
    const Reading reading{Pack::load(&log_scale_[k]), Reading::variance_of(double(N), m)};
    (-spread_.log_scale(reading) - log(max(Pack::load(&weight[k]), 1e-300))).store(&change[k]);
  }
  // A change that all weights share is none.
  const auto [low, high] = std::minmax_element(change.begin(), change.begin() + K);
  if (*high - *low < 2 * constants_.settled_scale) return false;
  // With few bins to spare the readings answer the weights so strongly that whole steps overshoot.
  const double step = std::min(1.0, 1.3 * m / double(K));
  for (Index k = 0; k < K; k += Pack::width) {
    const Pack factor = exp(min(max(Pack::load(&change[k]) * step, -largest_log), largest_log));
    (Pack::load(&weight[k]) * factor).store(&weight[k]);
  }
  return true;
}

// A neighbour counts only with what this bin's vector does not explain, since a patch of clutter
// has full rank and an extended target has not. One that is a suspect counts only with its
// residual. As either fit becomes sure, what is left is the array's errors, and counts for nothing.
void Scales::compare_neighbours(const Columns& z, const Columns& white, double m) {
  const auto left_by = [&](Pack odds) {
    return max(Pack(1.0) - odds * (1 / sure_odds_), 1e-300) / (odds + 1.0);
  };
  const auto floor_from = [&](Index j, Pack unlike, double discount) {
    const Pack own = where_less(Pack::load(&witness_[j]), 0.5, left_by(Pack::load(&odds_[j])), 1.0);
    return Pack::load(&log_scale_[j]) + log(min(own, unlike)) - discount;
  };
  std::ranges::fill(floor_, 0.0);
  // A taper leaks a patch's edge into the next bin, where it looks like a lone echo. So the bins
  // beyond the nearest count too.
  for (const Index gap : {1, 2}) {
    const double discount = gap == 1 ? 0 : constants_.second_neighbour;
    for (Index k = 0; k + gap < K; k += Pack::width) {
      const Index j = k + gap;
      const Pack louder = max(Pack::load(&log_scale_[k]), Pack::load(&log_scale_[j]));
      if (!any_less(discount, louder)) continue;
      ComplexPack overlap{0.0, 0.0};
      for (Index i = 0; i < N; ++i) overlap.add_conj(white.load(i, k), white.load(i, j));
      const Pack alike =
          norm(overlap) / max(white.energy(k), 1e-290) / max(white.energy(j), 1e-290);
      const Pack unlike = left_by(alike / max(Pack(1.0) - alike, 1e-15));
      for (const auto& [to, from] : {std::pair{k, j}, std::pair{j, k}}) {
        const Pack floor = where_less(Pack::ramp() + double(j), double(K),
                                      floor_from(from, unlike, discount), 0.0);
        max(Pack::load(&floor_[to]), floor).store(&floor_[to]);
      }
    }
  }
  find_loud_bins(z, m);
}

// Whitened power sees past a jammer, and raw power sees bins that hide each other.
void Scales::find_loud_bins(const Columns& z, double m) {
  const double loud = constants_.loud_ratio, log_loud = std::log(loud);
  Reals& raw = loudness_;
  for (Index k = 0; k < K; k += Pack::width) z.energy(k).store(&raw[k]);
  const double bar = std::ranges::max(raw) / loud;
  const Index below =
      std::count_if(raw.begin(), raw.begin() + K, [&](double p) { return p < bar; });
  // Where no bin is loud in raw power the median is not needed, unless another bin is in whitened.
  const bool any =
      below > K / 2 || *std::max_element(log_scale_.begin(), log_scale_.begin() + K) > log_loud;
  if (!any) {
    std::ranges::fill(loudness_, 0.0);
    return;
  }

  const double usual_power = median(scratch_ = raw, K), n = double(N);
  for (Index k = 0; k < K; ++k) {
    const double ratio =
        std::max(raw[k] / usual_power, std::exp(std::min(log_scale_[k], largest_log)));
    const double above = ratio * std::exp(-floor_[k]);
    const bool is_loud = above > loud && laws::beta_tail_evidence(m / (m + above * n), m, n)[0] >
                                             constants_.loud_evidence + std::log(double(K));
    loudness_[k] = is_loud ? ratio : 0;
  }
}

// Scale and direction are independent in interference, so the rate stays as it is for any texture.
void Scales::share_rate(double m) {
  const double n = double(N), room = 1 - fewest_sharing * n / double(K);
  if (room <= 0) return;
  Reals& sorted = scratch_ = log_scale_;
  std::sort(sorted.begin(), sorted.begin() + K);
  const double even_spread = std::sqrt(1 / n + 1 / m);
  const double spread = std::max((sorted[3 * K / 4] - sorted[K / 4]) / 1.349, even_spread);
  const double trust = std::pow(even_spread / spread, 2) * room;

  // A poor covariance raises a bin's q and its odds together: given q, a false alarm is about
  // (1 + q)^(N - 1) times as likely. The shares are normalised under that risk.
  double risks = 0, shared_risks = 0;
  for (Index k = 0; k < K; ++k) {
    const double y = log_scale_[k], u = std::max(y / spread, -100.0);
    const double share =
        even_share / double(K) + trust / (1 + std::exp(share_steepness * (share_step - u)));
    const double q = n / m * std::exp(std::min(y, std::log(largest_accident)));
    const double risk = std::pow((1 + q) / (1 + n / m * largest_accident), n - 1) + 1e-300;
    log_share_[k] = share;
    risks += risk;
    shared_risks += risk * share;
  }
  for (Index k = 0; k < K; ++k) log_share_[k] = std::log(log_share_[k] * risks / shared_risks);
}

}  // namespace hlvm::window
