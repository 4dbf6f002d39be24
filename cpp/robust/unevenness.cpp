#include "robust/unevenness.hpp"

#include <cmath>

#include "robust/beams.hpp"
#include "robust/laws.hpp"

namespace hlvm::robust {
namespace {

// Evidence of unevenness that counts as plain: level clutter gives it about once in a thousand.
constexpr double plain = 5.0;
// The share of an echo's power that an array's errors may spill into other directions.
constexpr double spill = 0.02;
// A bin is loud when its floor, the power beside its echo, is this many times the typical one.
constexpr double loud = 2.0;
// Evidence for each bin at which the unevenness is the rule, and not a few bins or a gentle tilt.
constexpr double pervasive = 0.7;
// Evidence beyond log(K) by which its direction alone vouches for an echo: in a level window, and
// in an uneven one, whose few loud bins rule the scatter matrix and flatter the rest.
constexpr double vouched_if_level = 7.0, vouched_if_uneven = 12.0;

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
        white_v_(N) {}

  // Rows `first` up to `last` are those of one window.
  bool blamed(size_t first, size_t last) {
    const Index listed = Index(last - first);
    const double n = double(N), m = double(K - listed - N);
    if (m < 2 || !whiten(first, last)) return false;

    // Level clutter makes 1 - q of an unlisted bin Beta(m, N).
    Pack deviances = 0.0, worst_lanes = 0.0, log_floors = 0.0;
    for (Index k = 0; k < K; k += Pack::width) {
      const Pack counted = Pack::load(&unlisted_[k]);
      const Pack q = min(max(white_.energy(k), 1e-15), 1 - 1e-15);
      const Pack deviance = counted * beta_deviance(Pack(1.0) - q, m, n);
      deviances += deviance;
      worst_lanes = max(worst_lanes, deviance);
      log_floors += counted * log(q / (Pack(1.0) - q) * (m / n));
    }
    double total = sum(deviances), worst = std::ranges::max(worst_lanes.lanes());
    double log_floor = sum(log_floors);

    // Each deviance is about Gamma(1/2).
    const double among_unlisted = gamma_tail_evidence(total, double(K - listed) / 2);

    // Of a listed bin only the residual r counts, and 1 / (1 + r) is Beta(m + 2, N - 1).
    const double usual = (n - 1) / (m + 2), log_bins = std::log(double(K));
    std::vector<double> floors, by_direction;
    for (size_t row = first; row < last; ++row) {
      white_.get_column(job_.bin[row], u_);
      steer(job_.positions, job_.sine[row], v_);
      whitener_.apply(v_, white_v_);
      const double gain = white_v_.squaredNorm(), q = u_.squaredNorm();
      const double x = std::norm(white_v_.dot(u_)) / gain;
      const double r = std::max(q - x - spill * x / gain * whitener_.inverse_trace(), usual);
      const double deviance = beta_deviance(1 / (1 + r), m + 2, n - 1)[0];
      total += deviance;
      worst = std::max(worst, deviance);
      log_floor += std::log(r / usual);
      const Standing standing{x / (1 + q), 1 / (1 + q), m + 1};
      floors.push_back(r / usual);
      by_direction.push_back(bin_evidence(Model::compound, standing, 0, N)[0] - log_bins);
    }

    const auto half_pass = [&](const std::vector<double>& values, double level) {
      return 2 * std::ranges::count_if(values, [&](double x) { return x > level; }) >= listed;
    };
    if (among_unlisted > std::max(plain, pervasive * double(K))) {
      return !half_pass(by_direction, vouched_if_uneven);
    }
    // The rest is level, but the listed bins may be a patch of louder clutter.
    const double among_all = std::max(gamma_tail_evidence(total, double(K) / 2), worst - log_bins);
    return among_all > plain && half_pass(floors, loud * std::exp(log_floor / double(K))) &&
           std::ranges::max(by_direction) < vouched_if_level;
  }

 private:
  // By the scatter matrix of the unlisted bins.
  bool whiten(size_t first, size_t last) {
    const MatrixView window = job_.windows[job_.window[first]];
    z_.assign(window, inspect(window).scale, job_.gains);
    std::fill_n(unlisted_.begin(), K, 1.0);
    for (size_t row = first; row < last; ++row) unlisted_[job_.bin[row]] = 0;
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
  Vector u_, v_, white_v_;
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

}  // namespace hlvm::robust
