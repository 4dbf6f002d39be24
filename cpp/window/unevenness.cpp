#include "window/unevenness.hpp"

#include <cmath>

#include "laws/tails.hpp"

namespace hlvm::window {
namespace {

using laws::beta_deviance;
using laws::gamma_tail_evidence;

class Examiner {
 public:
  explicit Examiner(const UnevennessJob& job)
      : job_(job),
        N(job.windows.channels),
        K(job.windows.bins),
        z_(N, K),
        white_(N, K),
        unlisted_(padded(K)),
        S_(N, N),
        whitener_(N),
        u_(N),
        v_(N),
        white_v_(N),
        inverse_gains_(Eigen::Map<const Vector>(job.gains.data(), N).cwiseInverse()) {}

  // Rows `first` up to `last` are those of one window.
  bool blamed(size_t first, size_t last) {
    std::fill_n(unlisted_.begin(), K, 1.0);
    for (size_t row = first; row < last; ++row) unlisted_[job_.bin[row]] = 0;
    const Index listed = K - std::ranges::count(unlisted_, 1.0);
    const double n = double(N), m = double(K - listed - N);
    if (m < 2 || !whiten(job_.windows[job_.window[first]])) return false;

    // Level clutter makes 1 - q of an unlisted bin Beta(m, N), so each deviance is about
    // Gamma(1/2).
    Pack deviances = 0.0, worst_lanes = 0.0;
    for (Index k = 0; k < K; k += Pack::width) {
      const Pack deviance =
          Pack::load(&unlisted_[k]) * beta_deviance(Pack(1.0) - leverage(k), m, n);
      deviances += deviance;
      worst_lanes = max(worst_lanes, deviance);
    }
    double total = sum(deviances), worst = std::ranges::max(worst_lanes.lanes());
    const double among_unlisted = gamma_tail_evidence(total, double(K - listed) / 2);

    // Of a listed bin only the residual r counts, and 1 / (1 + r) is Beta(m + 2, N - 1).
    const double usual = (n - 1) / (m + 2), log_bins = std::log(double(K));
    fit_listed(first, last, usual);
    for (const Listed& echo : listed_) {
      const double deviance = beta_deviance(1 / (1 + echo.residual), m + 2, n - 1)[0];
      total += deviance;
      worst = std::max(worst, deviance);
    }
    const auto count_vouched = [&](double level) {
      return std::ranges::count_if(listed_, [&](const Listed& echo) {
        return laws::direction_evidence(echo.odds, n - 1, m + 1, {})[0] > log_bins + level;
      });
    };
    if (among_unlisted > std::max(plain_evidence, pervasive_unevenness * double(K))) {
      return 2 * count_vouched(vouched_if_uneven) < listed;
    }

    // The rest is level, but the listed bins may be a patch of louder clutter.
    const double among_all = std::max(gamma_tail_evidence(total, double(K) / 2), worst - log_bins);
    if (among_all <= plain_evidence || count_vouched(vouched_if_level) > 0) return false;
    double log_scales = 0;
    for (Index k = 0; k < K; k += Pack::width) {
      const Pack q = leverage(k);
      log_scales += sum(Pack::load(&unlisted_[k]) * log(q / (Pack(1.0) - q) * (m / n)));
    }
    for (const Listed& echo : listed_) log_scales += std::log(echo.residual / usual);
    const double loud = patch_ratio * usual * std::exp(log_scales / double(K));
    return 2 * std::ranges::count_if(listed_,
                                     [&](const Listed& echo) { return echo.residual > loud; }) >=
           listed;
  }

 private:
  struct Listed {
    double odds;      // x / r
    double residual;  // r, less what an array's errors spill, and no less than the usual one
  };

  Pack leverage(Index k) const { return min(max(white_.energy(k), 1e-15), 1 - 1e-15); }

  void fit_listed(size_t first, size_t last, double usual) {
    const double spill = error_spill * whitener_.inverse_trace();
    listed_.clear();
    for (size_t row = first; row < last; ++row) {
      if (row > first && job_.bin[row] == job_.bin[row - 1]) {
        // Several waves in one bin are listed only if their directions vouch for them.
        listed_.back() = {1e15, usual};
        continue;
      }
      white_.get_column(job_.bin[row], u_);
      for (Index i = 0; i < N; ++i) v_(i) = job_.steering[row * N + i] * inverse_gains_(i);
      whitener_.apply(v_, white_v_);
      const double gain = white_v_.squaredNorm(), q = u_.squaredNorm();
      const double x = std::norm(white_v_.dot(u_)) / gain;
      listed_.push_back(
          {x / std::max(q - x, 1e-15 * (1 + q)), std::max(q - x - spill * x / gain, usual)});
    }
  }

  // By the scatter matrix of the unlisted bins.
  bool whiten(MatrixView window) {
    z_.assign(window, inspect(window).scale, job_.gains);
    weighted_scatter(z_, unlisted_, S_);
    if (!whitener_.compute(S_)) return false;
    whitener_.apply(z_, white_);
    return true;
  }

  const UnevennessJob& job_;
  const Index N, K;
  Columns z_, white_;
  Reals unlisted_;
  Matrix S_;
  Whitener whitener_;
  Vector u_, v_, white_v_, inverse_gains_;
  std::vector<Listed> listed_;
};

}  // namespace

void blame_unevenness(const UnevennessJob& job, const Execution& execution) {
  std::vector<size_t> starts;
  for (size_t row = 0; row < job.window.size(); ++row) {
    if (row == 0 || job.window[row] != job.window[row - 1]) starts.push_back(row);
  }
  const Index count = std::ssize(starts);
  starts.push_back(job.window.size());
  run_parallel(count, execution, [&](Tasks& tasks) {
    Examiner examiner(job);
    for (Index i; tasks.take(i);) {
      job.blamed[job.window[starts[i]]] = examiner.blamed(starts[i], starts[i + 1]);
    }
  });
}

}  // namespace hlvm::window
