// The EM on one window, by Eigen's matrix products. paper/em.hpp derives the form used here.
#include <limits>

#include "core/eigen.hpp"
#include "paper/em.hpp"

namespace hlvm::paper {
namespace {

using Eigen::ArrayXd, Eigen::ArrayXXd, Eigen::Lower, Eigen::MatrixXcd, Eigen::VectorXcd;
using RowMajor = Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// Angles and bins in one product: enough for its speed, and few for memory and for Ctrl-C.
constexpr Index angle_block = 16;
constexpr Index bin_block = 1024;

// Exactly zero near underflow, where Eigen's own exp stops at its smallest result.
ArrayXd exp_or_zero(const ArrayXd& x) {
  const ArrayXd clamped = x.max(-708.0).exp();
  return (x < -708.0).select(0.0, clamped);
}

// log(e^a + e^b)
ArrayXd log_add(double a, const ArrayXd& b) {
  return b.max(a) + (1.0 + exp_or_zero(b.min(a) - b.max(a))).log();
}

class Cholesky {
 public:
  void compute(const MatrixXcd& lower) { llt_.compute(lower); }
  MatrixXcd triangle() const { return llt_.matrixL(); }
  MatrixXcd whiten(MatrixXcd x) const {
    llt_.matrixL().solveInPlace(x);
    return x;
  }
  double log_determinant() const {
    return 2 * llt_.matrixLLT().diagonal().real().array().log().sum();
  }
  bool succeeded() const { return llt_.info() == Eigen::Success; }
  double inverse_trace() const {
    if (!succeeded()) return std::numeric_limits<double>::infinity();
    return whiten(MatrixXcd::Identity(llt_.rows(), llt_.rows())).squaredNorm();
  }
  // A^-1 v / (v' A^-1 v)
  VectorXcd distortionless(const VectorXcd& v) const {
    const VectorXcd x = llt_.solve(v);
    return x / v.dot(x).real();
  }

 private:
  Eigen::LLT<MatrixXcd, Lower> llt_;
};

// Hermitian matrices are kept by their lower triangles.
class MatrixKernel {
 public:
  static constexpr int width = 1;

  MatrixKernel(const Job& job, Tasks& tasks)
      : job_(job),
        tasks_(tasks),
        N(job.windows.channels),
        K(job.windows.bins),
        G(job.steering.cols),
        W_(N, G),
        H_(N, G),
        density_(K, G),
        r_(K, G) {}

  std::array<Inspection, 1> start(Index window, int) {
    const Inspection found = inspect(job_.windows[window]);
    if (found.status != Status::ok) return {found};
    Z_ = Eigen::Map<const RowMajor>(job_.windows[window].data, N, K) * (1 / found.scale);
    V_ = Eigen::Map<const RowMajor>(job_.steering.data, N, G);

    const MatrixXcd sample = scatter(ArrayXd::Ones(K)) / double(K);
    whitener_.compute(sample);
    if (!(sample.trace().real() * whitener_.inverse_trace() / N < max_condition)) {
      return {Inspection{Status::singular, found.scale}};
    }
    Z_ = whitener_.whiten(std::move(Z_));
    V_ = whitener_.whiten(std::move(V_));
    now_.offset = {likelihood_offset(job_.windows, found.scale, whitener_.log_determinant())};

    S_ = total_ = scatter(ArrayXd::Ones(K));
    covariance_.compute(S_ / double(K));
    now_.null = {-double(K) * (covariance_.log_determinant() + double(N))};
    for (Index n = 0; n < G; ++n) W_.col(n) = covariance_.distortionless(V_.col(n));
    p_ = ArrayXd::Constant(G, 1.0 / G);
    log_pi0_ = log_pi1_ = std::log(0.5);
    sweep_succeeded_ = true;
    return {found};
  }

  // Step 1. Leaves density_(k, n) proportional to p_n f_kn, and log_odds_(k) = log(F_k / f0_k).
  Likelihoods<1> evaluate_densities() {
    covariance_.compute(S_ / double(K));
    now_.invertible = {sweep_succeeded_ && covariance_.inverse_trace() < max_condition};
    if (!now_.invertible[0]) return now_;

    const MatrixXcd Z_white = covariance_.whiten(Z_), V_white = covariance_.whiten(V_);
    log_odds_ = ArrayXd::Constant(K, -std::numeric_limits<double>::infinity());
    for_angle_blocks([&](Index first, Index count) {
      // log(f_kn / f0_k) = 2 Re(conj(a_kn) v_n' M^-1 z_k) - |a_kn|^2 v_n' M^-1 v_n
      const MatrixXcd a = adjoint_product(Z_, W_.middleCols(first, count));
      const MatrixXcd y = adjoint_product(Z_white, V_white.middleCols(first, count));
      for (Index j = 0, n = first; j < count; ++j, ++n) {
        density_.col(n) = 2 * (a.col(j).array().conjugate() * y.col(j).array()).real() -
                          a.col(j).array().abs2() * V_white.col(n).squaredNorm() + std::log(p_(n));
        log_odds_ = log_odds_.max(density_.col(n));
      }
    });
    density_sum_ = ArrayXd::Zero(K);
    for (Index n = 0; n < G; ++n) {
      tasks_.checkpoint();
      density_.col(n) = exp_or_zero(density_.col(n) - log_odds_);
      density_sum_ += density_.col(n);
    }
    log_odds_ += density_sum_.log();
    now_.mixture = {log_add(log_pi0_, log_pi1_ + log_odds_).sum() - Z_white.squaredNorm() -
                    double(K) * covariance_.log_determinant()};
    return now_;
  }

  // Steps 2 and 3. The q_k are summed relative to their largest, since all of them may underflow.
  void update_posteriors_and_priors(double penalty) {
    const ArrayXd odds = log_odds_ + (log_pi1_ - log_pi0_ - penalty);
    const ArrayXd normaliser = log_add(0.0, odds), log_q = odds - normaliser;
    const double peak = log_q.maxCoeff();
    const ArrayXd relative = exp_or_zero(log_q - peak);
    for (Index n = 0; n < G; ++n) {
      r_.col(n) = density_.col(n) / density_sum_;
      p_(n) = (relative * r_.col(n)).sum();
    }
    p_ /= relative.sum();
    q_ = relative * std::exp(peak);
    log_pi1_ = peak + std::log(relative.mean());
    log_pi0_ = std::log(exp_or_zero(-normaliser).mean());
  }

  // Steps 4 and 5.
  void update_amplitudes_and_covariance() {
    S_ = total_;
    for (Index n = 0; n < G; ++n) {
      tasks_.checkpoint();
      const VectorXcd conj_a = Z_.adjoint() * W_.col(n);
      const VectorXcd weighted = conj_a.array() * (q_ * r_.col(n));
      H_.col(n) = cross_term(n, Z_ * weighted);
      S_.selfadjointView<Lower>().rankUpdate(H_.col(n), V_.col(n), -1.0);
    }
    Cholesky factor;
    for (Index n = 0; n < G; ++n) {
      const MatrixXcd P = scatter(q_ * r_.col(n));
      MatrixXcd B = S_ - P;
      B.selfadjointView<Lower>().rankUpdate(H_.col(n), V_.col(n), 1.0);
      factor.compute(B);
      sweep_succeeded_ = factor.succeeded();
      if (!sweep_succeeded_) return;
      W_.col(n) = factor.distortionless(V_.col(n));
      H_.col(n) -= cross_term(n, P.selfadjointView<Lower>() * W_.col(n));
      S_.selfadjointView<Lower>().rankUpdate(H_.col(n), V_.col(n), 1.0);
    }
  }

  void write(Index window, const std::array<bool, 1>&) {
    const Results& out = job_.results;
    out.target_prior[window] = std::exp(log_pi1_);
    std::copy_n(p_.data(), G, out.angle_prior + window * G);
    std::copy_n(q_.data(), K, out.target_probability + window * K);
    const MatrixXcd root = whitener_.triangle() * covariance_.triangle();
    MatrixXcd M = MatrixXcd::Zero(N, N);
    M.selfadjointView<Lower>().rankUpdate(root);
    M.diagonal().imag().setZero();
    Eigen::Map<RowMajor>(out.covariance + window * N * N, N, N) = M.selfadjointView<Lower>();

    for (Index k = 0; k < K; ++k) {
      Index best;
      r_.row(k).maxCoeff(&best);
      out.best_angle[window * K + k] = std::int32_t(best);
      out.best_amplitude[window * K + k] = W_.col(best).dot(Z_.col(k)) * out.scale[window];
    }
    if (out.amplitudes == nullptr) return;
    for_angle_blocks([&](Index first, Index count) {
      const MatrixXcd conj_a = adjoint_product(Z_, W_.middleCols(first, count));
      for (Index k = 0; k < K; ++k) {
        for (Index j = 0; j < count; ++j) {
          const Index at = (window * K + k) * G + first + j;
          out.amplitudes[at] = std::conj(conj_a(k, j)) * out.scale[window];
          out.angle_probability[at] = r_(k, first + j);
        }
      }
    });
  }

 private:
  static MatrixXcd adjoint_product(const MatrixXcd& a, const MatrixXcd& b) {
    return a.adjoint() * b;
  }

  template <class Body>
  void for_angle_blocks(Body body) {
    for (Index first = 0; first < G; first += angle_block) {
      tasks_.checkpoint();
      body(first, std::min(angle_block, G - first));
    }
  }

  // sum_k weight_k z_k z_k'
  MatrixXcd scatter(const ArrayXd& weight) {
    MatrixXcd total = MatrixXcd::Zero(N, N), block;
    for (Index first = 0; first < K; first += bin_block) {
      tasks_.checkpoint();
      block.resize(N, std::min(bin_block, K - first));
      for (Index j = 0; j < block.cols(); ++j) {
        block.col(j) = Z_.col(first + j) * std::sqrt(weight(first + j));
      }
      total.selfadjointView<Lower>().rankUpdate(block);
    }
    return total;
  }

  // h_n, given P_n w_n.
  VectorXcd cross_term(Index n, const VectorXcd& Pw) const {
    return Pw - V_.col(n) * (W_.col(n).dot(Pw).real() / 2);
  }

  const Job& job_;
  Tasks& tasks_;
  const Index N, K, G;
  Cholesky whitener_, covariance_;
  MatrixXcd Z_, V_, W_, H_, total_, S_;
  ArrayXXd density_, r_;
  ArrayXd log_odds_, density_sum_, q_, p_;
  double log_pi0_ = 0, log_pi1_ = 0;
  bool sweep_succeeded_ = true;
  Likelihoods<1> now_{};
};

}  // namespace

void fit_by_matrices(const Job& job, const Execution& execution) {
  run_parallel(job.windows.count, execution, [&](Tasks& tasks) {
    MatrixKernel kernel(job, tasks);
    for (Index window; tasks.take(window);) run_em(kernel, job, window);
  });
}

double matrix_workspace_bytes(double channels, double bins, double angles) {
  return sizeof(Complex) * (bins * (angles + 2 * channels + 3 * angle_block) +
                            channels * (4 * angles + 10 * channels + bin_block));
}

}  // namespace hlvm::paper
