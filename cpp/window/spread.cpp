#include "window/spread.hpp"

#include <algorithm>
#include <cmath>

namespace hlvm::window {
namespace {

constexpr size_t learned_levels = 8;
constexpr double boundless = 1e12;  // a variance beside which that of any reading vanishes

// The density of N(0, variance).
class Normal {
 public:
  explicit Normal(Pack variance)
      : rate_(Pack(-0.5) / variance), peak_(sqrt(rate_ * -std::numbers::inv_pi)) {}
  Pack operator()(Pack y) const { return max(exp(y * y * rate_), 1e-200) * peak_; }

 private:
  Pack rate_, peak_;
};

}  // namespace

Spread::Spread(Prior prior, const Constants& constants, Index channels, double tested_share)
    : N(channels),
      levels_(prior == Prior::learned ? learned_levels : 1),
      outlier_density_(prior == Prior::learned ? constants.outlier_density : 0),
      faint_density_(prior == Prior::learned ? constants.faint_density : 0),
      patch_density_(prior == Prior::learned ? constants.patch_density : 0),
      patch_sign_(constants.patch_sign),
      floor_doubt_(constants.floor_doubt),
      even_bonus_(constants.even_bonus),
      most_bonus_(constants.most_bonus),
      tested_share_(tested_share) {
  prior_.resize(padded(levels_));
  variance_.resize(padded(levels_));
  prior_[0] = prior == Prior::learned ? constants.even_prior : 1;
  variance_[0] = prior == Prior::unbounded ? boundless : 0;
  for (size_t h = 1; h < levels_; ++h) {
    prior_[h] = (1 - prior_[0]) / double(levels_ - 1);
    variance_[h] =
        std::pow(constants.least_sigma * std::pow(constants.sigma_ratio, double(h - 1)), 2);
  }
  posterior_ = prior_;
  summarise();
}

void Spread::learn(const Reals& log_scale, const Reals& witness, double variance) {
  if (levels_ == 1) return;
  constexpr size_t run = 32 * Pack::width;  // a product of so many densities stays in range
  double best = no_evidence;
  for (size_t h = 0; h < levels_; ++h) {
    const Normal normal(variance_[h] + variance);
    Pack log_likelihood = 0.0;
    for (size_t first = 0; first < witness.size(); first += run) {
      Pack likelihood = 1.0;
      for (size_t k = first; k < std::min(first + run, witness.size()); k += Pack::width) {
        const Pack y = Pack::load(&log_scale[k]);
        likelihood *= where_less(Pack::load(&witness[k]), 0.5, 1.0, normal(y) + outlier_density(y));
      }
      log_likelihood += log(likelihood);
    }
    best = std::max(best, posterior_[h] = sum(log_likelihood));
  }
  double total = 0;
  for (size_t h = 0; h < levels_; ++h) {
    total += posterior_[h] = prior_[h] * std::exp(std::max(posterior_[h] - best, -200.0));
  }
  for (double& chance : posterior_) chance /= total;
  summarise();
  count_outliers(log_scale, witness, variance);
}

// Training bins with no loud outlier among them show that those are rarer than the prior says.
void Spread::count_outliers(const Reals& log_scale, const Reals& witness, double variance) {
  if (tested_share_ == 1) return;
  Pack outliers = 0.0;
  for (size_t k = 0; k < witness.size(); k += Pack::width) {
    const Pack y = Pack::load(&log_scale[k]), counts = Pack::load(&witness[k]);
    const auto [even, uneven, outlier] = cases({y, variance}, outlier_density_);
    outliers += where_less(y, 0.0, 0.0, counts * outlier / (even + uneven + outlier));
  }
  rarity_ = std::min(tested_share_ + sum(outliers), 1.0);
}

void Spread::summarise() {
  double uneven = 0, moment = 0;
  for (size_t h = 0; h < levels_; ++h) {
    if (variance_[h] > 0) uneven += posterior_[h];
    moment += posterior_[h] * variance_[h];
  }
  even_ = variance_[0] == 0 ? posterior_[0] : 0;
  uneven_variance_ = uneven > 0 ? moment / uneven : 0;
}

Spread::Cases Spread::cases(const Reading& reading, Pack outlier_density) const {
  const auto& [y, variance] = reading;
  return {Normal(variance)(y) * even_, Normal(variance + uneven_variance_)(y) * (1 - even_),
          outlier_density};
}

double Spread::belief(double reading_variance) const {
  return (1 - even_) * uneven_variance_ / (uneven_variance_ + reading_variance);
}

Pack Spread::log_scale(const Reading& reading) const {
  const auto [even, uneven, outlier] = cases(reading, outlier_density(reading.log_scale));
  const Pack belief = Pack(uneven_variance_) / (reading.variance + uneven_variance_);
  return reading.log_scale * (uneven * belief + outlier) / (even + uneven + outlier);
}

double Spread::usual_log_scale(const Reading& reading) const {
  return reading.log_scale[0] * belief(reading.variance[0]);
}

Pack Spread::beam_evidence(Pack x, Pack r, Pack m, Pack floor, const Extent& extent) const {
  r = max(r, x * 1e-15);
  if (is_surely_even()) return laws::kelly_evidence(x / (x + r + 1.0), m, extent);
  const Pack own_scale = Reading::scale_of(r, double(N - 1), m);
  const Reading reading{log(own_scale), Reading::variance_of(double(N - 1), m)};

  // Given tau, P(x > y) = (1 + y / (tau + r))^-m. What is left unknown of tau adds to the variance
  // of log(tau + r), which fewer degrees of freedom stand for. To believe none of the reading is
  // exactly Kelly's law, and to believe all of it is close to ACE's.
  const auto chance = [&](Pack belief, Pack tau) {
    const Pack inverse = Pack(1.0) / (tau + r), share = tau * inverse;
    const Pack widening = (m - 0.5) * belief * reading.variance * share * share + 1.0;
    const Pack dof = (m - 0.5) / widening + 0.5, odds = x * inverse * widening;
    const Pack level = (dof - 0.25) * odds / ((Pack(1.0) - belief) * odds + 1.0);
    return laws::chances(extent, level) * exp(-min(dof * log(odds + 1.0), 600.0));
  };
  if (levels_ == 1) return -log(chance(1.0, own_scale));

  // A neighbour that is an outlier makes a loud patch likely. Only loud outliers count here: a
  // residual that is small by chance would flatter its beam.
  const Pack usual = Normal(reading.variance + variance())(floor);
  const double sign = patch_sign_ * rarity_;
  const Pack density = Pack(patch_density_ * sign) / (usual + sign) + outlier_density_ * rarity_;
  const auto [even, uneven, outlier] = cases(reading, where_less(own_scale, 1.0, 0.0, density));
  const Pack belief = Pack(uneven_variance_) / (reading.variance + uneven_variance_);
  const Pack total = even * chance(0.0, 1.0) +
                     uneven * chance(belief, exp(belief * reading.log_scale)) +
                     outlier * chance(1.0, own_scale);
  const Pack bonus = min(reading.variance * reading.variance * even_bonus_, most_bonus_);
  return bonus * even_ - log(max(total / (even + uneven + outlier), 1e-300));
}

// Here log tau is given the heavier tail of an inverse gamma law with the same variance. The higher
// the floor, the less sure it is.
double Spread::energy_evidence(double power, double n, double m, double floor) const {
  const double doubt = std::pow(floor_doubt_ * floor, 2);
  Pack chance = 0.0;
  for (size_t h = 0; h < levels_; h += Pack::width) {
    const Pack widening = (Pack::load(&variance_[h]) + doubt) * m + 1.0;
    const Pack slack = Pack(1.0) / (widening * (power * std::exp(-floor)) + 1.0);
    const Pack evidence = laws::beta_tail_evidence(slack, Pack(m) / widening, n);
    if (levels_ == 1) return evidence[0];
    chance += exp(-evidence) * Pack::load(&posterior_[h]);
  }
  return -std::log(std::max(sum(chance), 1e-300));
}

}  // namespace hlvm::window
