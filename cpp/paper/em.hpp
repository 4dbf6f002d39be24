// The EM's loop, and the two kernels that it can drive.
//
// Both kernels whiten a window by its sample covariance first, which changes no result and takes
// strong interference out of the rounding errors. Both keep the amplitudes of angle n as a filter,
// a_kn = w_n' z_k. Then angle n's share of the scatter matrix is
//
//   D_n = sum_k Q_kn e_kn e_kn' = P_n - h v_n' - v_n h',
//   P_n = sum_k Q_kn z_k z_k',   h = h(P_n) = P_n w_n - (w_n' P_n w_n / 2) v_n,
//
// and since 1 - q_k + sum_n Q_kn = 1, the whole is S = Z Z' - sum_n (P_n - D_n). Step 4 takes
// B_n = S - D_n. Its new filter has w_n' v_n = 1, so the new residuals are (I - v_n w_n') times the
// old ones, and S loses h(D_n) v_n' + v_n h(D_n)'.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "paper/fit.hpp"

namespace hlvm::paper {

// Where every lane of a kernel stands after an E-step. Likelihoods are those of the whitened data
// without the constant -K N log(pi); `offset` turns them into those of z.
template <int Width>
struct Likelihoods {
  std::array<double, Width> mixture, null, offset;
  std::array<bool, Width> invertible;
};

inline double likelihood_offset(const Windows& windows, double scale, double log_det_whitener) {
  const double per_channel = std::log(std::numbers::pi) + 2 * std::log(scale);
  return -double(windows.bins) * (double(windows.channels) * per_channel + log_det_whitener);
}

inline void restore_unit(const Job& job, Index window) {
  const Index entries = job.windows.channels * job.windows.channels;
  const double scale = job.results.scale[window];
  Complex* const M = job.results.covariance + window * entries;
  for (Index e = 0; e < entries; ++e) M[e] = M[e] * scale * scale;
}

// Fits the windows from `first` on, as many as the kernel has lanes. A lane's results are written
// when it stops, so what the other lanes do afterwards cannot touch them.
template <class Kernel>
void run_em(Kernel& kernel, const Job& job, Index first) {
  constexpr int width = Kernel::width;
  const auto& [iterations, penalty, tolerance] = job.options;
  const Results& out = job.results;
  const int used = int(std::min<Index>(width, job.windows.count - first));

  const std::array<Inspection, width> inspections = kernel.start(first, used);
  std::array<bool, width> running{};
  for (int lane = 0; lane < used; ++lane) {
    out.status[first + lane] = inspections[lane].status;
    out.scale[first + lane] = inspections[lane].scale;
    running[lane] = inspections[lane].status == Status::ok;
  }

  for (int m = 0; std::ranges::count(running, true) > 0; ++m) {
    if (m > 0) {
      kernel.update_posteriors_and_priors(penalty);
      kernel.update_amplitudes_and_covariance();
    }
    const Likelihoods<width> now = kernel.evaluate_densities();

    std::array<bool, width> finished{};
    for (int lane = 0; lane < used; ++lane) {
      if (!running[lane]) continue;
      const Index w = first + lane;
      if (!now.invertible[lane] || !std::isfinite(now.mixture[lane])) {
        out.status[w] = Status::collapsed;
        running[lane] = false;
        continue;
      }
      double* history = out.log_likelihood + w * (iterations + 1);
      history[m] = now.mixture[lane] + now.offset[lane];
      if (m == 0) continue;
      const bool settled = std::abs(history[m] - history[m - 1]) < tolerance * std::abs(history[m]);
      if (!settled && m < iterations) continue;
      std::fill(history + m + 1, history + iterations + 1, history[m]);
      out.iterations[w] = m;
      out.statistic[w] = now.mixture[lane] - now.null[lane];
      finished[lane] = true;
      running[lane] = false;
    }
    if (std::ranges::count(finished, true) > 0) kernel.write(first, finished);
    for (int lane = 0; lane < used && !out.covariance_is_scaled; ++lane) {
      if (finished[lane]) restore_unit(job, first + lane);
    }
  }
}

// A window in each SIMD lane: for small matrices, which cannot fill a vector by themselves.
void fit_in_lanes(const Job& job, const Execution& execution);
double lane_workspace_bytes(double channels, double bins, double angles);

// A window at a time: for large matrices, and for a window that comes alone.
void fit_by_columns(const Job& job, const Execution& execution);
double column_workspace_bytes(double channels, double bins, double angles);

}  // namespace hlvm::paper
