#include <algorithm>
#include <numbers>

#include "paper/fit.hpp"
#include "tests/check.hpp"
#include "tests/scene.hpp"

namespace hlvm::tests {
namespace {

// The grid ends here, so that even a grid of one angle holds it.
constexpr double last_sine = 0.5;
constexpr paper::Options usual{.iterations = 4, .penalty = 6, .tolerance = 0};

// Every array has its exact size, so that a sanitizer sees a write past its end.
struct Fit {
  Fit(Windows windows, Index angles, bool alone, const Execution& execution = on_threads(1),
      paper::Options options = usual, bool whole_state = true)
      : N(windows.channels), K(windows.bins), G(angles), count(windows.count) {
    const std::vector<double> sines = even_grid(-last_sine, last_sine, G);
    std::vector<Complex> v(N * G);
    for (Index e = 0; e < N * G; ++e) v[e] = steering(e / G, sines[e % G]);
    const auto room = [&](auto& array, Index each) {
      array.resize(count * each);
      return array.data();
    };
    const paper::Results results{
        .status = room(status, 1),
        .iterations = room(iterations, 1),
        .scale = room(scale, 1),
        .statistic = room(statistic, 1),
        .log_likelihood = room(log_likelihood, options.iterations + 1),
        .target_prior = room(target_prior, 1),
        .angle_prior = room(angle_prior, G),
        .target_probability = room(target_probability, K),
        .covariance = room(covariance, N * N),
        .best_angle = room(best_angle, K),
        .best_amplitude = room(best_amplitude, K),
        .covariance_is_scaled = !whole_state,
        .angle_probability = whole_state ? room(angle_probability, K * G) : nullptr,
        .amplitudes = whole_state ? room(amplitudes, K * G) : nullptr,
    };
    paper::fit({windows, {v.data(), N, G}, options, alone, results}, execution);
  }
  bool operator==(const Fit&) const = default;

  Index N, K, G, count;
  std::vector<Status> status;
  std::vector<Index> iterations;
  std::vector<std::int32_t> best_angle;
  std::vector<double> scale, statistic, log_likelihood, target_prior, angle_prior;
  std::vector<double> target_probability, angle_probability;
  std::vector<Complex> covariance, best_amplitude, amplitudes;
};

template <class T>
bool all_close(const std::vector<T>& a, const std::vector<T>& b, double tolerance) {
  return std::ranges::equal(a, b, [&](T x, T y) { return close(x, y, tolerance); });
}

// Of the fitted model for the first window, straight from its definition.
double plain_log_likelihood(const Fit& fit, MatrixView z) {
  const Index N = fit.N, G = fit.G;
  std::vector<Complex> L(fit.covariance.begin(), fit.covariance.begin() + N * N);
  double log_constant = 0;
  for (Index j = 0; j < N; ++j) {  // M = L L'
    for (Index i = j; i < N; ++i) {
      for (Index m = 0; m < j; ++m) L[i * N + j] -= L[i * N + m] * std::conj(L[j * N + m]);
      L[i * N + j] = i == j ? std::sqrt(L[j * N + j]) : L[i * N + j] / L[j * N + j];
    }
    log_constant -= std::log(std::numbers::pi * std::norm(L[j * N + j]));
  }
  const auto whitened = [&](auto entry) {
    std::vector<Complex> x(N);
    for (Index i = 0; i < N; ++i) {
      x[i] = entry(i);
      for (Index j = 0; j < i; ++j) x[i] -= L[i * N + j] * x[j];
      x[i] /= L[i * N + i];
    }
    return x;
  };
  std::vector<std::vector<Complex>> v;
  for (const double sine : even_grid(-last_sine, last_sine, G)) {
    v.push_back(whitened([&](Index i) { return steering(i, sine); }));
  }
  double total = 0;
  for (Index k = 0; k < fit.K; ++k) {
    const std::vector<Complex> x = whitened([&](Index i) { return z(i, k); });
    const auto log_density = [&](Complex amplitude, Index n) {
      double distance = 0;
      for (Index i = 0; i < N; ++i) distance += std::norm(x[i] - amplitude * v[n][i]);
      return log_constant - distance;
    };
    std::vector<double> terms{std::log1p(-fit.target_prior[0]) + log_density(0.0, 0)};
    for (Index n = 0; n < G; ++n) {
      terms.push_back(std::log(fit.target_prior[0] * fit.angle_prior[n]) +
                      log_density(fit.amplitudes[k * G + n], n));
    }
    const double peak = std::ranges::max(terms);
    double sum = 0;
    for (const double term : terms) sum += std::exp(term - peak);
    total += peak + std::log(sum);
  }
  return total;
}

TEST(both_kernels_find_a_planted_target) {
  const Complex amplitude{60, -80};
  for (const Index n : {2, 3, 4, 5, 8, 9, 16, 17, 33}) {
    Scene scene({n, 8 * n + 29}, 3);
    const Index bin = scene.K - 1;
    scene.add_echo(bin, last_sine, amplitude);
    for (const Index G : {1, 3}) {
      for (const bool alone : {false, true}) {
        set_case(Shape{n, scene.K}.name() + " G=" + std::to_string(G) + (alone ? " alone" : ""));
        const Fit fit(scene.windows(), G, alone);
        for (Index w = 0; w < scene.count; ++w) {
          const Index at = w * scene.K + bin;
          CHECK(fit.status[w] == Status::ok);
          CHECK(fit.target_probability[at] > 0.99);
          CHECK(fit.target_prior[w] * double(scene.K) < 3);
          CHECK(fit.best_angle[at] == G - 1);
          CHECK(close(fit.best_amplitude[at], amplitude, 0.05));
        }
      }
    }
  }
}

TEST(the_kernels_agree_with_each_other_and_with_the_model) {
  for (const Shape shape : awkward_shapes()) {
    Scene scene(shape, shape.channels > 9 ? 2 : 9);
    scene.add_echo(1, 0.2, 3.0);
    for (const Index G : {1, 2, 5, 9}) {
      set_case(shape.name() + " G=" + std::to_string(G));
      const Fit batch(scene.windows(), G, false), alone(scene.windows(), G, true);
      CHECK(batch.status == std::vector(scene.count, Status::ok) && alone.status == batch.status);
      CHECK(all_close(alone.statistic, batch.statistic, 1e-8));
      CHECK(all_close(alone.log_likelihood, batch.log_likelihood, 1e-8));
      CHECK(all_close(alone.angle_prior, batch.angle_prior, 1e-8));
      CHECK(all_close(alone.target_probability, batch.target_probability, 1e-8));
      CHECK(all_close(alone.angle_probability, batch.angle_probability, 1e-8));
      CHECK(all_close(alone.covariance, batch.covariance, 1e-8));
      CHECK(all_close(alone.amplitudes, batch.amplitudes, 1e-8));
      CHECK(close(alone.log_likelihood[usual.iterations],
                  plain_log_likelihood(alone, scene.windows()[0]), 1e-8));
    }
  }
}

TEST(angles_whose_shares_do_not_fit_in_memory_together) {
  const Scene scene({33, 40}, 1);
  const Fit fit(scene.windows(), 2000, true, on_threads(1), {1, usual.penalty, 0});
  CHECK(fit.status[0] == Status::ok);
  CHECK(close(fit.log_likelihood[1], plain_log_likelihood(fit, scene.windows()[0]), 1e-8));
}

TEST(a_fit_depends_on_no_neighbour_and_no_thread_count) {
  constexpr paper::Options until_settled{.iterations = 6, .penalty = 6, .tolerance = 1e-4};
  for (const Index n : {2, 5, 8, 17}) {
    Scene scene({n, 3 * n + 1}, 19);
    scene.add_echo(2, 0.1, 4.0);
    const std::vector<Status> deserved = scene.spoil();
    for (const bool alone : {false, true}) {
      set_case(Shape{n, scene.K}.name() + (alone ? " alone" : ""));
      const Fit fit(scene.windows(), 7, alone, on_threads(1), until_settled);
      CHECK(fit.status == deserved);
      CHECK(fit == Fit(scene.windows(), 7, alone, on_threads(3), until_settled));
      for (Index w = 0; w < scene.count; ++w) {
        const Fit single(scene.only(w), 7, alone, on_threads(1), until_settled, false);
        CHECK(single.statistic[0] == fit.statistic[w] && single.iterations[0] == fit.iterations[w]);
        CHECK(single.best_amplitude[2] == fit.best_amplitude[w * scene.K + 2]);
      }
    }
  }
}

TEST(a_fit_that_explains_a_whole_direction_away_has_collapsed) {
  Scene scene({2, 45}, 3);
  for (Index k = 0; k < scene.K; ++k) scene.at(1, 1, k) = scene.at(1, 0, k);
  scene.add_echo(3, last_sine, 100.0);
  for (const bool alone : {false, true}) {
    const Fit fit(scene.windows(), 1, alone, on_threads(1), {50, usual.penalty, 0});
    CHECK(fit.status == std::vector{Status::ok, Status::collapsed, Status::ok});
  }
}

TEST(a_poll_stops_a_long_fit) {
  const Scene scene({8, 100}, 17);
  for (const bool alone : {false, true}) {
    for (const int threads : {1, 2}) {
      CHECK(is_interrupted(threads, [&](const Execution& execution) {
        Fit(scene.windows(), 200, alone, execution, {10'000, 75, 0});
      }));
    }
  }
}

}  // namespace
}  // namespace hlvm::tests
