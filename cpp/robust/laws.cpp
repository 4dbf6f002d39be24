#include "robust/laws.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace hlvm::robust {
namespace {

// The shares of the false-alarm rate that the three fallback tests may use, as -log. Each rests on
// a bound, and uses far less.
constexpr double energy_handicap = 7.0;
constexpr double group_handicap = 2.0;
constexpr double crowding_handicap = 7.0;

// Chernoff's bound on the lower tail of a Beta(a, b) variable at x; 0 above its mean.
Pack beta_tail_evidence(Pack x, Pack a, Pack b) { return beta_deviance(min(x, a / (a + b)), a, b); }

// Stirling's series, good to 0.003. (std::lgamma writes a global, so threads cannot share it.)
double log_factorial(double n) {
  if (n < 1) return 0;
  return (n + 0.5) * std::log(n) - n + 0.5 * std::log(2 * std::numbers::pi) + 1 / (12 * n);
}

double log_choose(double n, double k) {
  return log_factorial(n) - log_factorial(k) - log_factorial(n - k);
}

// For the choice of a group's size, and of its bins.
double search_cost(double members, double bins) {
  return log_choose(bins, members) + std::log(members * (members + 1)) + group_handicap;
}

Pack gaussian_evidence(const Standing& standing, double path_length, Index channels) {
  const Pack t = min(standing.match, 1 - 1e-15), m = max(standing.dof, 0.25);
  // Kelly's law at one angle, times Rice's count of the chances that the sector gives.
  const Pack chances = sqrt(t * (m - 0.25) * std::numbers::inv_pi) * path_length + 1.0;
  const Pack directed = -(m * log(Pack(1.0) - t)) - log(chances);
  // A strong echo that fits no steering vector well still stands out by its energy.
  // Most bins are ruled out without a logarithm, since log x <= x - 1.
  const Pack bound = m * max(m / ((m + double(channels)) * standing.slack) - 1.0, 0.0);
  if (!any_less(directed + energy_handicap, bound)) return directed;
  const Pack energy = beta_tail_evidence(standing.slack, m, double(channels));
  return max(directed, energy - energy_handicap);
}

// At one angle the ACE statistic t passes the odds c = t / (1 - t) with the chance
// 2F1(N - 1, m; N + m; -c). This is Butler and Wood's Laplace approximation of it.
Pack compound_evidence(const Standing& standing, double path_length, Index channels) {
  const Pack c = standing.match / max(Pack(1.0) - standing.slack - standing.match, 1e-15);
  const Pack m = max(standing.dof, 0.25), n = double(channels - 1);
  const Pack a = min(m, n), b = max(m, n), whole = a + b + 1.0, rest = b + 1.0;
  const Pack tau = c * (b - a) + whole;
  const Pack y = a * 2.0 / (sqrt(tau * tau + a * (a + 1.0) * c * 4.0) + tau);  // the saddle point
  const Pack lift = c * y + 1.0, pull = c / lift;
  const Pack low = y * y / a, high = (Pack(1.0) - y) * (Pack(1.0) - y) / rest;
  const Pack curvature = whole * (low + high - b * pull * pull * low * high);
  const Pack at_one_angle =
      b * log(lift) - a * log(y * whole / a) - rest * log((Pack(1.0) - y) * whole / rest);
  // Rice's count again, from the law's hazard rate in t.
  const Pack hazard = b * y * (c + 1.0) / lift;
  const Pack chances = hazard * sqrt(c * std::numbers::inv_pi / (n - 0.25)) * path_length + 1.0;
  return at_one_angle - log(chances / sqrt(curvature));
}

}  // namespace

Pack beta_deviance(Pack x, Pack a, Pack b) {
  const Pack mean = a / (a + b);
  return a * log(mean / x) + b * log((Pack(1.0) - mean) / (Pack(1.0) - x));
}

double gamma_tail_evidence(double x, double shape) {
  const double ratio = std::max(x / shape, 1.0);
  return shape * (ratio - 1 - std::log(ratio));
}

Pack bin_evidence(Model model, const Standing& standing, double path_length, Index channels) {
  return model == Model::gaussian ? gaussian_evidence(standing, path_length, channels)
                                  : compound_evidence(standing, path_length, channels);
}

double pooled_evidence(double excess, Index most_members) {
  // Entrants arrive as a Poisson count, each with a unit exponential excess.
  const double rate = std::exp(-pool_entry);
  if (excess < 0) return -std::log(-std::expm1(-rate * std::exp(-excess)));
  // P(sum > x) = e^-x sum_i P(count > i) x^i / i!
  double poisson = std::exp(-rate), more = 1, power = 1, total = 0;
  for (int i = 0; i < most_members; ++i) {
    more -= poisson;
    total += more * power;
    poisson *= rate / (i + 1);
    power *= excess / (i + 1);
  }
  return excess - std::log(total);
}

double group_evidence(double total, Index members, Index bins) {
  const double j = double(members);
  return gamma_tail_evidence(total, j) - search_cost(j, double(bins));
}

double common_angle_evidence(double gain_ratio, double path_length, Index members, Index bins,
                             Index channels) {
  // At one angle, 1 / gain_ratio is Beta(m, members).
  const double j = double(members), m = double(bins - members - channels + 1);
  const double tail = beta_tail_evidence(1 / gain_ratio, m, j)[0];
  const double chances = 1 + path_length * std::sqrt(m * std::numbers::inv_pi);
  return tail - std::log(chances) - search_cost(j, double(bins));
}

double least_evenness(Index bins) {
  // The mean and standard deviation are those of exponential powers, which spread the most. The
  // wide margin allows for the least of many outputs, and for a receiver's uneven floor.
  return 1 - std::exp(-1.0) - 4.5 * 0.243 / std::sqrt(double(bins));
}

double evenness(std::span<const double> power) {
  const double total = std::reduce(power.begin(), power.end()), mean = total / double(power.size());
  double kept = 0;
  for (const double p : power) kept += std::min(p, mean);
  return kept / total;
}

double crowding_evidence(std::span<double> power, Index capacity) {
  // A bin's power spreads most when one source dominates, and then it is exponential. So a bin
  // below the reference falls under a fraction f of it with a chance of at most f x / (1 - e^-x),
  // where x is the reference over the mean.
  const Index bins = std::ssize(power), below = bins - capacity - 1;
  const Index fewest = std::max<Index>(3, bins / 8);
  double best = no_evidence;
  if (below < fewest) return best;
  std::nth_element(power.begin(), power.begin() + below, power.end());
  const double quantile = double(below + 1) / double(bins + 1);
  const double per_power = -std::log1p(-quantile) / quantile / power[below];

  // Only the faintest can give evidence, so only they are sorted.
  const auto weak_end = std::partition(power.begin(), power.begin() + below,
                                       [&](double p) { return p * per_power < 0.5; });
  const Index weak = weak_end - power.begin();
  if (weak < fewest) return best;
  std::sort(power.begin(), weak_end);
  for (Index i = fewest; i <= weak; ++i) {
    const double chance = std::max(power[i - 1] * per_power, 1e-300);
    const double tail = beta_tail_evidence(chance, double(i), double(below - i) + 1e-9)[0];
    best = std::max(best, tail);
  }
  return best - crowding_handicap;
}

}  // namespace hlvm::robust
