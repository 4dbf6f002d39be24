#include "window/shape.hpp"

#include "batch/parallel.hpp"

namespace hlvm::window {

Columns gather(const Columns& z, BinSpan bins) {
  Columns some(z.rows(), std::ssize(bins));
  for (Index i = 0; i < z.rows(); ++i) {
    for (Index k = 0; k < some.cols(); ++k) some.set(i, k, z(i, bins[k]));
  }
  return some;
}

Bins joined(BinSpan first, BinSpan second) {
  Bins both(first.begin(), first.end());
  both.insert(both.end(), second.begin(), second.end());
  return both;
}

double median_of(std::span<const double> values) {
  std::vector<double> copy(values.begin(), values.end());
  const auto middle = copy.begin() + std::ssize(copy) / 2;
  std::nth_element(copy.begin(), middle, copy.end());
  return *middle;
}

// With the correlation rho between neighbours, the spectrum along range peaks at 1 + 2 |rho|. An
// echo in one direction adds at most 1 / N to rho, and chance seldom more than 3 / (N K) to its
// square.
double redundancy_of(const Columns& white, const Reals& weight) {
  const Index N = white.rows(), K = white.cols();
  Complex total = 0;
  for (Index k = 0; k + 1 < K; k += Pack::width) {
    ComplexPack overlap{0.0, 0.0};
    for (Index i = 0; i < N; ++i) overlap.add_conj(white.load(i, k), white.load(i, k + 1));
    for (Index j = k; j < std::min(k + Pack::width, K - 1); ++j) {
      const int lane = int(j - k);
      total += std::sqrt(weight[j] * weight[j + 1]) * Complex(overlap.re[lane], overlap.im[lane]);
    }
  }
  const double square = std::norm(total / double(N)) - 3 / double(N * K);
  return 1 + 2 * std::sqrt(std::max(square, 0.0));
}

Shape::Shape(const manifold::Manifold& manifold, const Columns& z, BinSpan bins)
    : N(z.rows()), K(std::ssize(bins)), view(manifold), white(N, K) {
  const Columns own = gather(z, bins);
  weight.resize(padded(K));
  power.resize(padded(K));
  Matrix S(N, N);
  for (Index k = 0; k < K; k += Pack::width) own.energy(k).store(&power[k]);
  for (int pass = 0; pass < passes; ++pass) {
    checkpoint_of_this_thread();
    for (Index k = 0; k < K; ++k) weight[k] = 1 / std::max(power[k], 1e-290);
    weighted_scatter(own, weight, S);
    if (K <= N || !view.set(S)) throw Collapsed{};
    view.whitener().apply(own, white);
    for (Index k = 0; k < K; k += Pack::width) max(white.energy(k), 1e-290).store(&power[k]);
  }
}

Columns Shape::whiten(const Columns& z, BinSpan bins) const {
  Columns others(N, std::ssize(bins));
  view.whitener().apply(gather(z, bins), others);
  return others;
}

Reals Shape::peak_powers(const Columns& columns) {
  Reals peaks(padded(columns.cols()));
  for (const manifold::Beams* beams : grids()) {
    for (Index k = 0; k < columns.cols(); k += Pack::width) {
      max(Pack::load(&peaks[k]), beams->peak_power(columns, k)).store(&peaks[k]);
    }
  }
  return peaks;
}

double Shape::surprise(const Columns& z, Index bin, Index place) {
  const Columns u = whiten(z, {&bin, 1});
  const double q = u.energy(0)[0], x = view.inside().peak_power(u, 0)[0];
  const bool is_member = 0 <= place && place < K;
  const double w = is_member ? weight[place] : 0, kept = std::max(1 - w * q, 1e-15);
  const double own = x / (w * x + kept), odds = own / std::max(q - own, 1e-15 * q);
  const double m = double(K - N + !is_member);
  return std::max(laws::direction_evidence(odds, double(N - 1), m, view.extent())[0], 0.0);
}

}  // namespace hlvm::window
