#include "paper/echoes.hpp"

#include "linalg/columns.hpp"

namespace hlvm::paper {
namespace {

constexpr double least_information = 1e-200;

class Describer {
 public:
  Describer(const Job& job, const Grid& grid)
      : job_(job), grid_(grid), N(job.windows.channels), M_(N, N), whitener_(N), x_(N), v_(N) {
    for (Vector& d : derivatives_) d.resize(N);
  }

  void load(Index window) {
    const Complex* const M = job_.results.covariance + window * N * N;
    M_ = Eigen::Map<const Matrix>(M, N, N).transpose();
    // Whitening in two steps can fit a covariance that is singular to working precision.
    for (double load = 1e-15; !whitener_.compute(M_) && load < 1; load *= 10) {
      M_.diagonal() *= 1 + load;
    }
  }

  // With v and its derivatives D whitened, and A = v' v, the information on the angles is
  // 2 SINR Re(D' D / A - D' v v' D / A^2).
  void describe(Echo& echo) {
    for (Index i = 0; i < N; ++i) x_(i) = job_.steering(i, echo.direction);
    whitener_.apply(x_, v_);
    const double gain = v_.squaredNorm();
    echo.sinr = std::norm(echo.amplitude / job_.results.scale[echo.window]) * gain;

    // Each coordinate keeps what the others cannot mimic. They are taken out one by one.
    const Index A = grid_.axes;
    std::array<std::array<double, max_axes>, max_axes> information{};
    for (Index a = 0; a < A; ++a) {
      x_ = Eigen::Map<const Vector>(&grid_.derivatives[(echo.direction * A + a) * N], N);
      Vector& d = derivatives_[a];
      whitener_.apply(x_, d);
      d -= v_ * (v_.dot(d) / gain);
      for (Index b = 0; b <= a; ++b) {
        information[a][b] = information[b][a] = derivatives_[b].dot(d).real() / gain;
      }
    }
    for (Index a = 0; a < A; ++a) {
      auto left = information;
      for (Index other = 0; other < A; ++other) {
        if (other == a) continue;
        const auto pivot = left[other];
        for (Index i = 0; i < A; ++i) {
          const double share = pivot[i] / std::max(pivot[other], least_information);
          for (Index j = 0; j < A; ++j) left[i][j] -= share * pivot[j];
        }
      }
      const double own = 2 * echo.sinr * std::max(left[a][a], least_information);
      const double step = grid_.steps[echo.direction * A + a];
      echo.variance[a] = 1 / own + step * step / 12;
    }
  }

 private:
  const Job& job_;
  const Grid& grid_;
  const Index N;
  Matrix M_;
  Whitener whitener_;
  Vector x_, v_;
  std::array<Vector, max_axes> derivatives_;
};

}  // namespace

void fit_and_list(const ListingJob& job, const Execution& execution) {
  paper::fit(job.fit, execution);
  const Results& fit = job.fit.results;
  const Index K = job.fit.windows.bins;
  std::vector<Echo>& echoes = job.echoes;
  std::vector<size_t> starts;
  for (Index w = 0; w < job.fit.windows.count; ++w) {
    if (fit.status[w] != Status::ok || !(fit.statistic[w] > job.threshold)) continue;
    const size_t start = echoes.size();
    for (Index k = 0, at = w * K; k < K; ++k, ++at) {
      if (fit.target_probability[at] > map_level) {
        echoes.push_back({w, k, fit.best_angle[at], fit.best_amplitude[at], 0, {}});
      }
    }
    if (echoes.size() > start) starts.push_back(start);
  }
  if (echoes.empty()) return;

  const Index count = std::ssize(starts);
  starts.push_back(echoes.size());
  run_parallel(count, execution, [&](Tasks& tasks) {
    Describer describer(job.fit, job.grid);
    for (Index i; tasks.take(i);) {
      describer.load(echoes[starts[i]].window);
      for (size_t row = starts[i]; row < starts[i + 1]; ++row) describer.describe(echoes[row]);
    }
  });
}

}  // namespace hlvm::paper
