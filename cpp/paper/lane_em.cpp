// The EM with a different window in each SIMD lane. paper/em.hpp derives the form used here.
#include <limits>
#include <memory>
#include <vector>

#include "linalg/lane_algebra.hpp"
#include "linalg/table.hpp"
#include "paper/em.hpp"

namespace hlvm::paper {
namespace {

// Blocks of the two matrix products, sized so that their sums stay in registers.
constexpr int bin_block = Pack::registers / 8;
constexpr int angle_block = 3;
constexpr int entry_block = Pack::registers / 4;

constexpr double minus_infinity = -std::numeric_limits<double>::infinity();

template <int FixedN>
class LaneKernel {
  using Algebra = LaneAlgebra<FixedN>;
  using Vector = typename Algebra::Vector;
  using Hermitian = typename Algebra::Hermitian;

 public:
  static constexpr int width = Pack::width;

  LaneKernel(const Job& job, Tasks& tasks)
      : job_(job),
        tasks_(tasks),
        N(job.windows.channels),
        K(job.windows.bins),
        G(job.steering.cols),
        entries_(round_up(N * N, entry_block)),
        algebra_(N),
        whitener_(N),
        covariance_(N),
        z_(round_up(K, 2 * bin_block), N),
        v_(G, N),
        w_(G, N),
        outer_(K, entries_ + entry_block),  // rows 4 KiB apart would evict each other from L1
        P_(round_up(G, angle_block), entries_),
        density_(round_up(G, angle_block), round_up(K, 2 * bin_block)),
        r_(round_up(G, angle_block), K),
        log_odds_(round_up(K, 2 * bin_block)),
        Q_(round_up(G, angle_block), K),
        density_sum_(K),
        q_(K),
        p_(round_up(G, angle_block)),
        log_p_(G) {}

  std::array<Inspection, width> start(Index first, int used) {
    auto inspections = load(first, used);
    const Pack condition = whiten();
    for (int lane = 0; lane < used; ++lane) {
      Inspection& found = inspections[lane];
      if (found.status == Status::ok && !(condition[lane] < max_condition)) {
        found.status = Status::singular;
      }
      now_.offset[lane] = likelihood_offset(job_.windows, found.scale, log_det_whitener_[lane]);
    }

    total_.fill(0.0);
    for (Index k = 0; k < K; ++k) {
      algebra_.outer(z_[k], outer_[k]);
      algebra_.add_outer(total_.data(), z_[k]);
    }
    S_ = total_;
    at_start_ = true;
    std::fill(log_p_.begin(), log_p_.end(), Pack(-std::log(double(G))));
    log_pi0_ = log_pi1_ = std::log(0.5);
    return inspections;
  }

  // Step 1. Leaves density_[n][k] proportional to p_n f_kn, and log_odds_[k] = log(F_k / f0_k).
  Likelihoods<width> evaluate_densities() {
    covariance_.compute(S_.data(), 1.0 / K);
    covariance_.invert(inverse_.data());
    const Pack log_determinant = covariance_.log_determinant();
    if (at_start_) now_.null = ((log_determinant + double(N)) * -double(K)).lanes();
    Pack likelihood =
        log_determinant * -double(K) - algebra_.trace_of_product(inverse_.data(), total_.data());

    std::fill(log_odds_.begin(), log_odds_.end(), Pack(minus_infinity));
    for (Index n = 0; n < G; ++n)
      at_start_ ? log_density_ratios<true>(n) : log_density_ratios<false>(n);
    at_start_ = false;

    std::fill(density_sum_.begin(), density_sum_.end(), Pack(0.0));
    for (Index n = 0; n < G; ++n) {
      Pack* __restrict density = density_[n];
      for (Index k = 0; k < K; ++k) {
        density[k] = exp(density[k] - log_odds_[k]);
        density_sum_[k] += density[k];
      }
    }
    // log(e^a + e^b) = max(a, b) + log(1 + e^-|a - b|), and many of those share one logarithm.
    for (Index k = 0; k < K; ++k) log_odds_[k] += log(density_sum_[k]);
    for (Index first = 0; first < K; first += 512) {
      Pack product = 1.0;
      for (Index k = first; k < std::min(first + 512, K); ++k) {
        const Pack a = log_pi0_, b = log_pi1_ + log_odds_[k];
        product *= exp(min(a, b) - max(a, b)) + 1.0;
        likelihood += max(a, b);
      }
      likelihood += log(product);
    }

    now_.mixture = likelihood.lanes();
    const Pack inverse_trace = algebra_.trace(inverse_.data());
    for (int lane = 0; lane < width; ++lane) {
      now_.invertible[lane] = inverse_trace[lane] < max_condition;
    }
    return now_;
  }

  // Steps 2 and 3. The q_k are summed relative to their largest, since all of them may underflow.
  void update_posteriors_and_priors(double penalty) {
    Pack peak = minus_infinity, clutter = 0.0, targets = 0.0;
    const Pack prior_odds = log_pi1_ - log_pi0_ - penalty;
    for (Index k = 0; k < K; ++k) peak = max(peak, min(prior_odds + log_odds_[k], 0.0));
    for (Index k = 0; k < K; ++k) {
      const Pack odds = prior_odds + log_odds_[k], lesser = exp(min(odds, -odds));
      const Pack share = Pack(1.0) / (lesser + 1.0);
      clutter += where_less(0.0, odds, lesser, 1.0) * share;
      q_[k] = exp(min(odds, 0.0) - peak) * share;
      targets += q_[k];
      density_sum_[k] = Pack(1.0) / density_sum_[k];
    }
    const Pack largest = exp(peak), inverse_targets = Pack(1.0) / targets;
    for (Index first = 0; first < G; first += angle_block) {
      std::array<Pack, angle_block> mass;
      mass.fill(0.0);
      Pack* __restrict Q = Q_[first];
      for (Index k = 0; k < K; ++k) {
        const Pack q = q_[k], inverse_sum = density_sum_[k];
        for (int a = 0; a < angle_block; ++a) {
          const Pack r = density_[first + a][k] * inverse_sum, weight = q * r;
          r_[first + a][k] = r;
          mass[a] += weight;
          *Q++ = weight * largest;
        }
      }
      for (int a = 0; a < angle_block; ++a) p_[first + a] = mass[a] * inverse_targets;
    }
    for (Index n = 0; n < G; ++n) log_p_[n] = log(p_[n]);
    for (Index k = 0; k < K; ++k) q_[k] *= largest;
    log_pi1_ = peak + log(targets * (1.0 / K));
    log_pi0_ = log(clutter * (1.0 / K));
  }

  // Steps 4 and 5.
  void update_amplitudes_and_covariance() {
    tasks_.checkpoint();
    accumulate_shares();
    S_ = total_;
    for (Index n = 0; n < G; ++n) {  // P_n becomes D_n
      cross_term(n, h_.data());
      algebra_.subtract_symmetric(h_.data(), v_[n], P_[n], S_.data());
    }
    for (Index n = 0; n < G; ++n) {
      const Pack* const D = P_[n];
      algebra_.factor([&](int e) { return S_[e] - D[e]; }, B_.data());
      algebra_.distortionless(B_.data(), v_[n], w_[n]);
      cross_term(n, h_.data());
      algebra_.subtract_symmetric(h_.data(), v_[n], S_.data());
    }
  }

  void write(Index first, const std::array<bool, width>& finished) {
    const Results& out = job_.results;
    // Each of these copies one value of every finished lane into its window's block of `stride`.
    const auto put = [&]<class T>(T* array, Index stride, Index at, Pack value) {
      const auto lanes = value.lanes();
      for (int l = 0; l < width; ++l) {
        if (finished[l]) array[(first + l) * stride + at] = T(lanes[l]);
      }
    };
    const auto put_complex = [&](Complex* array, Index stride, Index at, ComplexPack value) {
      const auto re = value.re.lanes(), im = value.im.lanes();
      for (int l = 0; l < width; ++l) {
        if (finished[l]) array[(first + l) * stride + at] = {re[l], im[l]};
      }
    };

    put(out.target_prior, 1, 0, exp(log_pi1_));
    for (Index n = 0; n < G; ++n) put(out.angle_prior, G, n, p_[n]);
    const Hermitian M = unwhitened_covariance();
    for (int i = 0; i < N; ++i) {
      put_complex(out.covariance, N * N, i * N + i, {M[algebra_.diagonal(i)], 0.0});
      for (int j = 0; j < i; ++j) {
        put_complex(out.covariance, N * N, i * N + j, algebra_.below(M.data(), i, j));
        put_complex(out.covariance, N * N, j * N + i, conj(algebra_.below(M.data(), i, j)));
      }
    }

    for (Index k = 0; k < K; ++k) {
      const auto if_listed = [&](Pack value) { return where_less(map_level, q_[k], value, 0.0); };
      Pack best_r = -1.0, best_n = 0.0;
      ComplexPack best_a{0.0, 0.0};
      if (any_less(map_level, q_[k])) {
        for (Index n = 0; n < G; ++n) {
          best_n = where_less(best_r, r_[n][k], double(n), best_n);
          best_r = max(best_r, r_[n][k]);
        }
        best_a = algebra_.dot(filter_at(best_n).data(), z_[k]) * scale_;
      }
      for (Index n = 0; n < G && out.amplitudes != nullptr; ++n) {
        put(out.angle_probability, K * G, k * G + n, r_[n][k]);
        put_complex(out.amplitudes, K * G, k * G + n, algebra_.dot(w_[n], z_[k]) * scale_);
      }
      put(out.target_probability, K, k, q_[k]);
      put(out.best_angle, K, k, if_listed(best_n));
      put_complex(out.best_amplitude, K, k, {if_listed(best_a.re), if_listed(best_a.im)});
    }
  }

 private:
  // Spare lanes repeat the last window.
  std::array<Inspection, width> load(Index first, int used) {
    std::array<Inspection, width> inspections;
    std::array<const Complex*, width> source;
    std::array<double, width> scale, re, im;
    for (int lane = 0; lane < width; ++lane) {
      const MatrixView window = job_.windows[first + std::min(lane, used - 1)];
      inspections[lane] = lane < used ? inspect(window) : inspections[used - 1];
      source[lane] = window.data;
      scale[lane] = inspections[lane].scale;
    }
    scale_ = Pack::load(scale.data());
    const Pack shrink = Pack(1.0) / scale_;
    for (Index i = 0; i < N; ++i) {
      for (Index k = 0; k < K; ++k) {
        for (int lane = 0; lane < width; ++lane) {
          re[lane] = source[lane][i * K + k].real();
          im[lane] = source[lane][i * K + k].imag();
        }
        z_[k][i] = ComplexPack{Pack::load(re.data()), Pack::load(im.data())} * shrink;
      }
      for (Index n = 0; n < G; ++n) {
        v_[n][i] = {job_.steering(i, n).real(), job_.steering(i, n).imag()};
      }
    }
    return inspections;
  }

  // (Z, V) -> C^-1 (Z, V) with C C' = Z Z' / K. Returns the condition of that matrix.
  Pack whiten() {
    total_.fill(0.0);
    for (Index k = 0; k < K; ++k) algebra_.add_outer(total_.data(), z_[k]);
    whitener_.compute(total_.data(), 1.0 / K);
    log_det_whitener_ = whitener_.log_determinant();
    for (Index k = 0; k < K; ++k) whitener_.whiten(z_[k], z_[k]);
    for (Index n = 0; n < G; ++n) whitener_.whiten(v_[n], v_[n]);
    whitener_.invert(inverse_.data());
    const Pack traces = algebra_.trace(total_.data()) * algebra_.trace(inverse_.data());
    return traces * (1.0 / double(N * K)) + log_det_whitener_ * 0.0;  // NaN unless it is positive
  }

  // log(f_kn / f0_k) = Re(conj(w' z_k) u' z_k), with u = 2 M^-1 v - g w and g = v' M^-1 v. The
  // first filters are M's own, w = M^-1 v / g, and then it is g |w' z_k|^2.
  template <bool FirstFilters>
  void log_density_ratios(Index n) {
    Vector u;
    ComplexPack* const w = w_[n];
    algebra_.multiply(inverse_.data(), v_[n], u.data());
    const Pack gain = algebra_.real_dot(v_[n], u.data());
    if constexpr (FirstFilters) {
      const Pack inverse_gain = Pack(1.0) / gain;
      for (int i = 0; i < algebra_.size(); ++i) w[i] = u[i] * inverse_gain;
    } else {
      for (int i = 0; i < algebra_.size(); ++i) u[i] = u[i] + u[i] - w[i] * gain;
    }
    const Pack log_prior = log_p_[n];
    Pack* __restrict const density = density_[n];
    Pack* __restrict const peak = log_odds_.data();
    const ComplexPack* z = z_[0];
    constexpr int block = FirstFilters ? 2 * bin_block : bin_block;
    for (Index k = 0, bins = K; k < bins; k += block, z += block * algebra_.size()) {
      auto by_w = zero_sums<block>(), by_u = zero_sums<block>();
      const int channels = algebra_.size();
      HLVM_UNROLL
      for (int i = 0; i < channels; ++i) {
        for (int b = 0; b < block; ++b) {
          by_w[b].add_conj(w[i], z[b * algebra_.size() + i]);
          if constexpr (!FirstFilters) by_u[b].add_conj(u[i], z[b * algebra_.size() + i]);
        }
      }
      for (int b = 0; b < block; ++b) {
        if constexpr (FirstFilters) by_u[b] = by_w[b] * gain;
        const Pack ratio = log_prior + by_w[b].re * by_u[b].re + by_w[b].im * by_u[b].im;
        density[k + b] = ratio;
        peak[k + b] = max(peak[k + b], ratio);
      }
    }
  }

  // P_n = sum_k q_k r_kn z_k z_k' for every n: a real (G x K) (K x N^2) matrix product.
  void accumulate_shares() {
    for (Index e = 0; e < entries_; e += entry_block) {
      for (Index n = 0; n < G; n += angle_block) {
        Pack sums[angle_block][entry_block];
        for (int a = 0; a < angle_block; ++a) {
          for (int b = 0; b < entry_block; ++b) sums[a][b] = 0.0;
        }
        HLVM_UNROLL
        for (Index k = 0; k < K; ++k) {
          Pack Q[angle_block];
          for (int a = 0; a < angle_block; ++a) Q[a] = Q_[n][k * angle_block + a];
          for (int b = 0; b < entry_block; ++b) {
            const Pack entry = outer_[k][e + b];
            for (int a = 0; a < angle_block; ++a) sums[a][b] += Q[a] * entry;
          }
        }
        for (int a = 0; a < angle_block; ++a) {
          for (int b = 0; b < entry_block; ++b) P_[n + a][e + b] = sums[a][b];
        }
      }
    }
  }

  // h(P_n) at the present filter w_n.
  void cross_term(Index n, ComplexPack* h) const {
    algebra_.multiply(P_[n], w_[n], h);
    const Pack half_power = algebra_.real_dot(w_[n], h) * 0.5;
    for (int i = 0; i < algebra_.size(); ++i) h[i] = h[i] - v_[n][i] * half_power;
  }

  // w_n, with a different n in each lane.
  Vector filter_at(Pack n) const {
    Vector w;
    const auto places = n.lanes();
    for (int i = 0; i < algebra_.size(); ++i) w[i] = w_[Index(places[0])][i];
    for (int lane = 1; lane < width; ++lane) {
      const ComplexPack* const other = w_[Index(places[lane])];
      for (int i = 0; i < algebra_.size(); ++i) {
        w[i] = {where_less(lane - 0.5, Pack::ramp(), other[i].re, w[i].re),
                where_less(lane - 0.5, Pack::ramp(), other[i].im, w[i].im)};
      }
    }
    return w;
  }

  Hermitian unwhitened_covariance() const {
    Hermitian M;
    M.fill(0.0);
    for (int j = 0; j < N; ++j) {
      Vector column = covariance_.unit(j);
      covariance_.colour(column.data());
      whitener_.colour(column.data());
      algebra_.add_outer(M.data(), column.data());
    }
    return M;
  }

  const Job& job_;
  Tasks& tasks_;
  const Index N, K, G, entries_;
  const Algebra algebra_;
  LaneCholesky<FixedN> whitener_, covariance_;
  Table<ComplexPack> z_, v_, w_;
  Table<Pack> outer_, P_, density_, r_;
  std::vector<Pack> log_odds_;
  Table<Pack> Q_;  // q_k r_kn, with the angles of each block side by side
  std::vector<Pack> density_sum_, q_, p_, log_p_;
  Hermitian total_, S_, inverse_, B_;  // Z Z', K M, M^-1 and the factors of B_n
  Vector h_;
  Pack log_pi0_, log_pi1_, log_det_whitener_, scale_;
  bool at_start_ = true;
  Likelihoods<width> now_{};
};

template <int FixedN>
void fit_sized(const Job& job, const Execution& execution) {
  const Index groups = round_up(job.windows.count, Pack::width) / Pack::width;
  run_parallel(groups, execution, [&](Tasks& tasks) {
    const auto kernel = std::make_unique<LaneKernel<FixedN>>(job, tasks);
    for (Index group; tasks.take(group);) run_em(*kernel, job, group * Pack::width);
  });
}

}  // namespace

void fit_in_lanes(const Job& job, const Execution& execution) {
  switch (job.windows.channels) {
    case 4:
      return fit_sized<4>(job, execution);
    case 8:
      return fit_sized<8>(job, execution);
    default:
      return fit_sized<0>(job, execution);
  }
}

double lane_workspace_bytes(double channels, double bins, double angles) {
  return sizeof(Pack) * ((bins + angles) * channels * (channels + 6) + 3 * bins * angles);
}

}  // namespace hlvm::paper
