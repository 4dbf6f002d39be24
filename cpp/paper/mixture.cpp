#include "paper/mixture.hpp"

#include <cmath>
#include <limits>

namespace hlvm::paper {
namespace {

constexpr Index W = Pack::width;
constexpr double minus_infinity = -std::numeric_limits<double>::infinity();
constexpr Index angles_between_checks = 64;

}  // namespace

Mixture::Mixture(Index bins, Index angles, Tasks& tasks)
    : K(bins),
      G(angles),
      stride_(padded(K)),
      tasks_(tasks),
      density_(G * stride_),
      r_(G * stride_),
      present_(stride_),
      log_odds_(stride_),
      density_sum_(stride_),
      q_(stride_),
      p_(padded(G)),
      log_p_(padded(G)) {
  std::fill_n(present_.begin(), K, 1.0);
}

void Mixture::reset() {
  std::ranges::fill(log_p_, -std::log(double(G)));
  log_pi0_ = log_pi1_ = std::log(0.5);
}

// Leaves density_ proportional to p_n f_kn, and log_odds_ = log(F_k / f0_k).
double Mixture::sum_densities() {
  std::ranges::fill(log_odds_, minus_infinity);
  std::ranges::fill(density_sum_, 0.0);
  const Index bins = K;
  double *const peak = log_odds_.data(), *const total = density_sum_.data();
  for (Index n = 0; n < G; ++n) {
    const double* const row = density(n);
    for (Index k = 0; k < bins; k += W)
      max(Pack::load(peak + k), Pack::load(row + k)).store(peak + k);
  }
  for (Index n = 0; n < G; ++n) {
    if ((n + 1) % angles_between_checks == 0) tasks_.checkpoint();
    double* const row = density(n);
    for (Index k = 0; k < bins; k += W) {
      const Pack relative = exp(Pack::load(row + k) - Pack::load(peak + k));
      relative.store(row + k);
      (Pack::load(total + k) + relative).store(total + k);
    }
  }
  Pack likelihood = 0.0;
  for (Index k = 0; k < K; k += W) {
    const Pack log_odds = Pack::load(peak + k) + log(Pack::load(total + k));
    log_odds.store(&log_odds_[k]);
    likelihood += Pack::load(&present_[k]) * log_add(log_pi0_, log_odds + log_pi1_);
  }
  return sum(likelihood);
}

// The q_k are summed relative to their largest, since all of them may underflow.
void Mixture::update(double penalty) {
  Pack peaks = minus_infinity, clutter = 0.0, targets = 0.0;
  for (Index k = 0; k < K; k += W) {
    const Pack present = Pack::load(&present_[k]);
    const Pack odds = Pack::load(&log_odds_[k]) + (log_pi1_ - log_pi0_ - penalty);
    const Pack normaliser = log_add(0.0, odds);
    const Pack log_q = where_less(0.5, present, odds - normaliser, minus_infinity);
    clutter += present * exp(-normaliser);
    peaks = max(peaks, log_q);
    log_q.store(&q_[k]);
  }
  const double peak = std::ranges::max(peaks.lanes());
  for (Index k = 0; k < K; k += W) {
    const Pack relative = exp(Pack::load(&q_[k]) - peak);
    relative.store(&q_[k]);
    targets += relative;
    (Pack(1.0) / Pack::load(&density_sum_[k])).store(&density_sum_[k]);
  }
  const double total = sum(targets), largest = std::exp(peak);
  for (Index n = 0; n < G; ++n) {
    Pack mass = 0.0;
    for (Index k = 0; k < K; k += W) {
      const Pack r = Pack::load(density(n) + k) * Pack::load(&density_sum_[k]);
      r.store(&r_[n * stride_ + k]);
      mass += Pack::load(&q_[k]) * r;
    }
    p_[n] = sum(mass) / total;
  }
  for (Index n = 0; n < G; n += W) log(Pack::load(&p_[n])).store(&log_p_[n]);
  for (double& q : q_) q *= largest;
  log_pi1_ = peak + std::log(total / double(K));
  log_pi0_ = std::log(sum(clutter) / double(K));
}

void Mixture::write(const Results& out, Index window) const {
  out.target_prior[window] = std::exp(log_pi1_);
  std::copy_n(p_.data(), G, out.angle_prior + window * G);
  std::copy_n(q_.data(), K, out.target_probability + window * K);
  for (Index k = 0; k < K; ++k) {
    Index best = 0;
    for (Index n = 0; n < G && q_[k] > map_level; ++n) {
      if (r_[n * stride_ + k] > r_[best * stride_ + k]) best = n;
    }
    for (Index n = 0; n < G && out.angle_probability != nullptr; ++n) {
      out.angle_probability[(window * K + k) * G + n] = r_[n * stride_ + k];
    }
    out.best_angle[window * K + k] = std::int32_t(best);
  }
}

}  // namespace hlvm::paper
