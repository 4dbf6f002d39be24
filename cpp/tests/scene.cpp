#include "tests/scene.hpp"

#include <cmath>
#include <limits>
#include <numbers>
#include <random>

namespace hlvm::tests {

std::string Shape::name() const {
  return "N=" + std::to_string(channels) + " K=" + std::to_string(bins);
}

std::vector<Shape> awkward_shapes() {
  std::vector<Shape> shapes;
  for (const Index n : {2, 3, 4, 5, 8, 9, 16, 17, 33}) {
    for (const Index k : {n + 1, 3 * n, 4 * n + 3}) shapes.push_back({n, k});
  }
  shapes.push_back({3, 1031});  // longer than any run of bins
  return shapes;
}

Scene::Scene(Shape shape, Index windows)
    : N(shape.channels), K(shape.bins), count(windows), z(count * N * K) {
  std::mt19937_64 bits(1000 * N + K);
  const auto uniform = [&] { return (double(bits() >> 12) + 0.5) * 0x1p-52; };
  for (Index w = 0; w < count; ++w) {
    for (Index k = 0; k < K; ++k) {
      for (Index i = 0; i < N; ++i) {
        const double radius = std::sqrt(-std::log(uniform()));
        const Complex white = std::polar(radius, 2 * std::numbers::pi * uniform());
        at(w, i, k) = i == 0 ? white : 0.6 * at(w, i - 1, k) + 0.8 * white;
      }
    }
  }
}

void Scene::add_echo(Index bin, double sine, Complex amplitude) {
  for (Index w = 0; w < count; ++w) {
    for (Index i = 0; i < N; ++i) at(w, i, bin) += amplitude * steering(i, sine);
  }
}

void Scene::scale_bin(Index bin, double factor) {
  for (Index w = 0; w < count; ++w) {
    for (Index i = 0; i < N; ++i) at(w, i, bin) *= factor;
  }
}

std::vector<Status> Scene::spoil() {
  std::vector<Status> deserved(count, Status::ok);
  for (Index k = 0; k < K; ++k) {
    for (Index i = 0; i < N; ++i) {
      at(4, i, k).imag(0.0);
      at(6, i, k) = 0;
    }
    at(8, N - 1, k) = at(8, 0, k);
  }
  at(0, N - 1, K - 1).imag(std::numeric_limits<double>::quiet_NaN());
  at(2, 0, 0).real(-std::numeric_limits<double>::infinity());
  deserved.at(0) = deserved.at(2) = Status::not_finite;
  deserved.at(4) = Status::not_complex;
  deserved.at(6) = deserved.at(8) = Status::singular;
  return deserved;
}

Complex steering(Index channel, double sine) {
  return std::polar(1.0, std::numbers::pi * double(channel) * sine);
}

std::vector<double> even_grid(double low, double high, Index points) {
  std::vector<double> grid(points, high);
  if (points > 1) grid[0] = low;
  for (Index n = 1; n + 1 < points; ++n) {
    grid[n] = (low * double(points - 1 - n) + high * double(n)) / double(points - 1);
  }
  return grid;
}

bool is_interrupted(int threads, const std::function<void(const Execution&)>& run) {
  struct Interruption {};
  try {
    run({threads, [] { throw Interruption{}; }});
  } catch (const Interruption&) {
    return true;
  }
  return false;
}

}  // namespace hlvm::tests
