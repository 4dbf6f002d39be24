#include "robust/texture.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace hlvm::robust {
namespace {

// A bin stands out from this many spreads above the median, and the step is this steep.
constexpr double outlier = 2.2, steepness = 4.0;
// What all of the bins get in any case, in units of one outlier's share.
constexpr double even_part = 1.5;
// A scale more than this many times the median is no accident of the estimated covariance.
constexpr double largest_accident = 2.5;
// With fewer bins than this for each channel, such accidents leave nothing to be gained.
constexpr double fewest_bins = 6.0;

}  // namespace

void share_by_texture(std::span<const double> log_scale, Index channels,
                      std::span<double> log_share) {
  const size_t K = log_scale.size();
  const double n = double(channels), m = double(K) - n;
  std::vector<double> sorted(log_scale.begin(), log_scale.end());
  std::ranges::sort(sorted);
  const double median = sorted[K / 2], gaussian_spread = std::sqrt(1 / n + 1 / m);
  const double spread = std::max((sorted[3 * K / 4] - sorted[K / 4]) / 1.349, gaussian_spread);
  const double trust =
      std::pow(gaussian_spread / spread, 2) * std::max(1 - fewest_bins * n / double(K), 0.0);

  // A poor covariance raises a bin's whitened power q and its ACE statistic together: given q, a
  // false alarm is about (1 + q)^(N - 1) times as likely. The shares are normalised under that
  // risk.
  double risk_sum = 0, shared_risk_sum = 0;
  for (size_t k = 0; k < K; ++k) {
    const double above = log_scale[k] - median, u = std::max(above / spread, -100.0);
    log_share[k] = even_part / double(K) + trust / (1 + std::exp(steepness * (outlier - u)));
    const double q = n / m * std::exp(std::min(above, std::log(largest_accident)));
    const double risk = std::pow((1 + q) / (1 + n / m * largest_accident), n - 1) + 1e-300;
    risk_sum += risk;
    shared_risk_sum += risk * log_share[k];
  }
  for (size_t k = 0; k < K; ++k) log_share[k] = std::log(log_share[k] * risk_sum / shared_risk_sum);
}

}  // namespace hlvm::robust
