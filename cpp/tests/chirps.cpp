#include "tests/chirps.hpp"

#include <algorithm>

#include "tests/charts.hpp"
#include "tests/scene.hpp"

namespace hlvm::tests {
namespace {

using std::numbers::pi;
constexpr Index steps_in_a_bin = 64;

Complex turn(double cycles) { return std::polar(1.0, 2 * pi * cycles); }

// Hann's, or none if it is too short. It sums to 1.
std::vector<double> taper(Index length) {
  std::vector<double> w(length);
  for (Index n = 0; n < length; ++n) {
    w[n] = (1 - (length > 2) * turn((double(n) + 0.5) / double(length)).real()) / double(length);
  }
  return w;
}

frame::Axis axis_of(Index length, bool notch) {
  const std::vector<double> w = taper(length);
  const auto spectrum = [&](double offset, bool squared) {
    const Complex step = turn(offset / double(length));
    Complex sum = 0;
    for (Index n = length - 1; n >= 0; --n) sum = sum * step + w[n] * (squared ? w[n] : 1);
    return sum;
  };
  frame::Axis axis{};
  axis.length = length;
  axis.lobe = length > 2 ? 2 : 1;
  axis.notch = notch;
  axis.taper = w;
  axis.pace = length > 2 ? pi / std::sqrt(3.0) : 0;  // of a filter matched to all the bins
  axis.noise_gain = spectrum(0, true).real();
  for (Index m = 0; m <= steps_in_a_bin * length; ++m) {
    axis.kernel.push_back(spectrum(double(m) / steps_in_a_bin, false));
  }
  axis.envelope.resize(length);
  for (Index n = 0; n < length; ++n) {
    for (const double offset : even_grid(-0.5, 0.5, 17)) {
      const double leak = std::abs(spectrum(offset - double(n), false) / spectrum(offset, false));
      axis.envelope[n] = std::max(axis.envelope[n], leak);
    }
  }
  for (Index n = 0; n < 9; ++n) {
    axis.correlation.push_back(spectrum(double(n % 3 - n / 3), true) / axis.noise_gain);
  }
  // The inverse, by cofactors. An axis of fewer than three bins has none, and needs none.
  const auto c = [&](Index i, Index j) { return axis.correlation[3 * (i % 3) + j % 3]; };
  const auto cofactor = [&](Index i, Index j) {
    return c(i + 1, j + 1) * c(i + 2, j + 2) - c(i + 1, j + 2) * c(i + 2, j + 1);
  };
  Complex determinant = 0;
  for (Index j = 0; j < 3; ++j) determinant += c(0, j) * cofactor(0, j);
  for (Index n = 0; n < 9; ++n) {
    axis.precision.push_back(length > 2 ? cofactor(n % 3, n / 3) / determinant : 0.0);
  }
  return axis;
}

frame::Settings settings_of(const Radar& radar) {
  const Index N = radar.channels, columns = radar.planar ? 4 : N;
  frame::Settings settings{};
  settings.doppler = axis_of(radar.loops, radar.notch);
  settings.range = axis_of(radar.samples, false);
  settings.bins = radar.halved ? radar.samples / 2 : radar.samples;
  settings.slot_count = radar.transmitters;
  for (Index i = 0; i < N; ++i) {
    settings.slots.push_back(i * radar.transmitters / N);
    settings.senders.push_back(settings.slots.back());
    settings.gains.push_back(std::polar(1 + 0.1 * double(i % 3), double(i)));
  }
  settings.has_images = !radar.halved;
  settings.evidence = 12;
  settings.fold_misfit = 0.1;
  settings.range_limits = {0, double(radar.samples)};
  settings.leakage_bins = {0.5, 1.5};
  settings.scan = {even_grid(-1, 1, 4 * columns + 1),
                   radar.planar ? even_grid(-0.99, 0.99, N + 3) : std::vector{0.0}};
  return settings;
}

}  // namespace

std::string Radar::name() const {
  return std::to_string(loops) + " x " + std::to_string(channels) + " x " +
         std::to_string(samples) + ", slots " + std::to_string(transmitters) +
         (planar ? ", planar" : "") + (notch ? ", notched" : "") + (halved ? ", halved" : "");
}

Chirps::Chirps(const Radar& radar, double noise_power)
    : plan(settings_of(radar),
           radar.planar ? plane_chart(radar.channels) : line_chart(radar.channels, -0.7, 0.7)) {
  for (const Complex noise : Scene({radar.channels, radar.samples}, radar.loops).z) {
    x.emplace_back(std::sqrt(noise_power) * noise);
  }
}

void Chirps::add(const Reflector& r) {
  for (Index i = 0; i < plan.N; ++i) {
    const manifold::Place& place = plan.manifold.chart.places[i];
    const double path =
        place[0] * r.sine * std::cos(r.elevation) + place[2] * std::sin(r.elevation);
    for (Index loop = 0; loop < plan.rows; ++loop) {
      const double time = double(loop) + double(plan.slots[i]) / double(plan.slot_count);
      Complex echo =
          r.amplitude * plan.gains[i] * turn(path + r.doppler * time / double(plan.rows));
      const Complex step = turn(r.bin / double(plan.range.length));
      for (Index n = 0; n < plan.range.length; ++n, echo *= step) {
        samples().line(loop, i)[n] += frame::Sample(echo);
      }
    }
  }
}

std::vector<frame::Sample> Chirps::transformed() const {
  const Index L = plan.rows, N = plan.N, S = plan.range.length, K = plan.bins;
  const auto weights = [](Index length, Index bins, Index first) {
    const std::vector<double> w = taper(length);
    std::vector<Complex> all;
    for (Index k = first; k < first + bins; ++k) {
      for (Index n = 0; n < length; ++n)
        all.push_back(w[n] * turn(-double(k * n) / double(length)));
    }
    return all;
  };
  const std::vector<Complex> range = weights(S, K, 0), doppler = weights(L, L, -(L / 2));
  std::vector<Complex> z(L * N * K);
  for (Index line = 0; line < L * N; ++line) {
    for (Index k = 0; k < K; ++k) {
      Complex sum = 0;
      for (Index n = 0; n < S; ++n) sum += range[k * S + n] * Complex(x[line * S + n]);
      for (Index row = 0; row < L; ++row) {
        z[(row * N + line % N) * K + k] += doppler[row * L + line / N] * sum;
      }
    }
  }
  return {z.begin(), z.end()};
}

frame::Weighing Chirps::weigh(std::vector<frame::Sample>& removed) const {
  const Index S = plan.range.length;
  const std::vector<double> down = taper(plan.rows), along = taper(S);
  std::vector<frame::Sample> tapered = x;
  for (Index n = 0; n < std::ssize(x); ++n)
    tapered[n] *= float(down[n / S / plan.N] * along[n % S]);
  const auto view = [&](std::vector<frame::Sample>& samples) {
    return frame::Samples{reinterpret_cast<float*>(samples.data()), plan.rows, plan.N, S, 2};
  };
  frame::Removed taken{view(removed)};
  return frame::weigh(plan.tuned, tapers(), view(tapered), plan.slots, 0, &taken);
}

frame::Findings Chirps::detect(const bool* allowed) const {
  std::vector<frame::Sample> own = x, cube(x.size());
  const frame::Samples samples{reinterpret_cast<float*>(own.data()), plan.rows, plan.N,
                               plan.range.length, 2};
  frame::FrontEnd front(plan, false);
  const frame::Prepared prepared =
      front.prepare(samples, (front.works_in_place() ? own : cube).data());
  return frame::detect(plan, prepared, plan.slot_count > 1, allowed);
}

}  // namespace hlvm::tests
