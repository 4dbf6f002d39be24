// The EM on one window, with SIMD vectors across its bins or channels. paper/em.hpp derives the
// form.
#include "linalg/triangle.hpp"
#include "paper/em.hpp"
#include "paper/mixture.hpp"
#include "paper/shares.hpp"

namespace hlvm::paper {
namespace {

constexpr Index W = Pack::width;

class ColumnKernel {
 public:
  static constexpr int width = 1;

  ColumnKernel(const Job& job, Tasks& tasks)
      : job_(job),
        tasks_(tasks),
        N(job.windows.channels),
        K(job.windows.bins),
        G(job.steering.cols),
        algebra_(N),
        shares_(algebra_, N, K, G, tasks),
        mixture_(K, G, tasks),
        whitener_(N),
        covariance_(N),
        z_(N, K),
        z_white_(N, K),
        v_(N, G),
        v_white_(N, G),
        w_(N, G),
        v_rows_(G, N),
        w_rows_(G, N),
        h_(1, N),
        matrix_(N, N),
        gains_(padded(G)),
        total_(algebra_.doubles()),
        S_(total_),
        B_(total_) {}

  std::array<Inspection, 1> start(Index window, int) {
    const Inspection found = inspect(job_.windows[window]);
    if (found.status != Status::ok) return {found};
    z_white_.assign(job_.windows[window], found.scale);
    weighted_scatter(z_white_, mixture_.present(), matrix_);
    matrix_.array() = matrix_.array() * (1 / double(K));
    if (!whitener_.compute_if_usable(matrix_)) return {Inspection{Status::singular, found.scale}};
    now_.offset = {likelihood_offset(job_.windows, found.scale, whitener_.log_determinant())};
    whitener_.apply(z_white_, z_);
    v_white_.assign(job_.steering, 1);
    whitener_.apply(v_white_, v_);
    v_rows_.assign_transposed(v_);
    shares_.load(z_);

    weighted_scatter(z_, mixture_.present(), matrix_);
    algebra_.pack(matrix_, total_.data());
    B_ = S_ = total_;
    sweep_succeeded_ = algebra_.factor(B_.data());
    for (Index n = 0; n < G; ++n) {
      pause();
      algebra_.distortionless(B_.data(), v_rows_[n], w_rows_[n]);
    }
    mixture_.reset();
    at_start_ = true;
    return {found};
  }

  // Step 1.
  Likelihoods<1> evaluate_densities() {
    algebra_.unpack(S_.data(), matrix_);
    matrix_.array() = matrix_.array() * (1 / double(K));
    now_.invertible = {sweep_succeeded_ && covariance_.compute(matrix_) &&
                       covariance_.inverse_trace() < max_condition};
    if (!now_.invertible[0]) return now_;
    const double log_det = covariance_.log_determinant();
    if (at_start_) now_.null = {-double(K) * (log_det + double(N))};

    covariance_.apply(z_, z_white_);
    covariance_.apply(v_, v_white_);
    w_.assign_transposed(w_rows_);
    for (Index n = 0; n < G; n += W) v_white_.energy(n).store(&gains_[n]);
    for (Index n = 0; n < G; n += tile) log_density_ratios(n);
    Pack energy = 0.0;
    for (Index k = 0; k < K; k += W) energy += z_white_.energy(k);
    now_.mixture = {mixture_.sum_densities() - sum(energy) - double(K) * log_det};
    at_start_ = false;
    return now_;
  }

  // Steps 2 and 3.
  void update_posteriors_and_priors(double penalty) { mixture_.update(penalty); }

  // Steps 4 and 5.
  void update_amplitudes_and_covariance() {
    shares_.forget();
    S_ = total_;
    for (Index n = 0; n < G; ++n) {
      pause();
      subtract_fit(n, shares_.of(n, mixture_), S_.data());
    }
    for (Index n = 0; n < G; ++n) {
      double* const D = shares_.of(n, mixture_);
      if (!shares_.holds_all()) subtract_fit(n, D, nullptr);  // it was formed anew
      sweep_succeeded_ =
          algebra_.distortionless_without(S_.data(), D, v_rows_[n], w_rows_[n], B_.data());
      if (!sweep_succeeded_) return;
      algebra_.subtract_symmetric(cross_term(n, D), v_rows_[n], S_.data());
      pause();
    }
  }

  void write(Index window, const std::array<bool, 1>&) {
    const Results& out = job_.results;
    mixture_.write(out, window);
    write_covariance(out.covariance + window * N * N);

    const double scale = out.scale[window];
    const std::int32_t* best = out.best_angle + window * K;
    for (Index k = 0; k < K; ++k) {
      Complex a = 0;
      const bool listed = out.target_probability[window * K + k] > map_level;
      for (Index i = 0; i < N && listed; ++i) a += std::conj(w_(i, best[k])) * z_(i, k);
      out.best_amplitude[window * K + k] = a * scale;
    }
    if (out.amplitudes == nullptr) return;
    const Index bins = K, angles = G;
    Complex* const amplitudes = out.amplitudes + window * K * G;
    for (Index n = 0; n < angles; n += W) {
      pause();
      for (Index k = 0; k < bins; k += tile) {
        const auto conjugates = adjoint_tile(z_, k, w_, n, N);
        for (Index t = 0; t < std::min(tile, bins - k); ++t) {
          (conj(conjugates[t]) * scale).store(amplitudes + (k + t) * angles + n, angles - n);
        }
      }
    }
  }

 private:
  // Lets Ctrl-C in between the steps of a large matrix. A small one's are shorter than the look.
  void pause() const {
    if (N > 32) tasks_.checkpoint();
  }

  // log(f_kn / f0_k) = 2 Re(conj(a_kn) y_kn) - |a_kn|^2 g_n, with y = v' M^-1 z and g = v' M^-1 v.
  void log_density_ratios(Index first) {
    if (K > 256) tasks_.checkpoint();
    const Index count = std::min(tile, G - first);
    std::array<double, tile> log_prior{};
    const double* const gain = &gains_[first];
    for (Index t = 0; t < count; ++t) log_prior[t] = mixture_.log_prior(first + t);
    for (Index k = 0; k < K; k += W) {
      const auto y = adjoint_tile(v_white_, first, z_white_, k, N);
      const auto a = adjoint_tile(w_, first, z_, k, N);
      for (Index t = 0; t < count; ++t) {
        const Pack cross = a[t].re * y[t].re + a[t].im * y[t].im;
        (cross * 2.0 - norm(a[t]) * gain[t] + log_prior[t]).store(mixture_.density(first + t) + k);
      }
    }
  }

  // Turns P_n into D_n, and takes the same from S unless it is null.
  void subtract_fit(Index n, double* P, double* S) {
    algebra_.subtract_symmetric(cross_term(n, P), v_rows_[n], P, S);
  }

  // h(P) at the present filter w_n.
  ConstRow cross_term(Index n, const double* P) {
    const Row h = h_[0];
    algebra_.multiply(P, w_rows_[n], h);
    Pack power = 0.0;
    for (Index i = 0; i < N; i += W) {
      const ComplexPack w = w_rows_.load(n, i), Pw = h.load(i);
      power += w.re * Pw.re + w.im * Pw.im;
    }
    const Pack half_power = sum(power) / 2;
    for (Index i = 0; i < N; i += W) h.store(i, h.load(i) - v_rows_.load(n, i) * half_power);
    return h;
  }

  // M = C (S / K) C', where C undoes the first whitening.
  void write_covariance(Complex* M) const {
    Columns left(N, N), both(N, N);
    for (Index i = 0; i < N; ++i) {
      for (Index j = 0; j < N; ++j) left.set(i, j, matrix_(i, j));
    }
    whitener_.undo(left);
    for (Index i = 0; i < N; ++i) {
      for (Index j = 0; j < N; ++j) both.set(i, j, std::conj(left(j, i)));
    }
    whitener_.undo(both);
    for (Index i = 0; i < N; ++i) {
      M[i * N + i] = both(i, i).real();
      for (Index j = 0; j < i; ++j) M[j * N + i] = std::conj(M[i * N + j] = both(i, j));
    }
  }

  const Job& job_;
  Tasks& tasks_;
  const Index N, K, G;
  const TriangleAlgebra algebra_;
  Shares shares_;
  Mixture mixture_;
  Whitener whitener_, covariance_;
  Columns z_, z_white_, v_, v_white_, w_;
  Columns v_rows_, w_rows_, h_;  // the first two have a row for each angle
  Matrix matrix_;
  Reals gains_;          // g of each angle
  Reals total_, S_, B_;  // Z Z', K M and B_n
  bool sweep_succeeded_ = true, at_start_ = true;
  Likelihoods<1> now_{};
};

}  // namespace

void fit_by_columns(const Job& job, const Execution& execution) {
  run_parallel(job.windows.count, execution, [&](Tasks& tasks) {
    ColumnKernel kernel(job, tasks);
    for (Index window; tasks.take(window);) run_em(kernel, job, window);
  });
}

double column_workspace_bytes(double channels, double bins, double angles) {
  const double row = channels + 2 * W;
  return sizeof(Complex) * (bins * (angles + 3 * row) + row * (6 * angles + 10 * row)) +
         std::min(sizeof(double) * angles * row * row, Shares::most_bytes);
}

}  // namespace hlvm::paper
