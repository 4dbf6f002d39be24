#include "frame/plan.hpp"

namespace hlvm::frame {

using std::numbers::pi;

Plan::Plan(Settings settings, manifold::Chart chart)
    : Settings(std::move(settings)),
      manifold(std::move(chart)),
      N(manifold.N),
      rows(doppler.length),
      notched(doppler),
      scan_steering(round_up(scan_size(), lanes) / lanes * N) {
  notched.notch = true;
  for (Index i = 0; i <= N; ++i) {
    if (i == 0 || i == N || senders[i] != senders[i - 1]) sender_starts.push_back(i);
  }
  for (const auto& [x, y, z] : manifold.chart.places) {
    centre[0] += x / double(N);
    centre[1] += z / double(N);
  }
  for (const auto& [x, y, z] : manifold.chart.places) {
    moments_[0] += (x - centre[0]) * (x - centre[0]) / double(N);
    moments_[1] += (x - centre[0]) * (z - centre[1]) / double(N);
    moments_[2] += (z - centre[1]) * (z - centre[1]) / double(N);
  }
  if (is_large()) {
    manifold::View view(manifold);
    if (view.set(Matrix::Identity(N, N))) white_extent = view.extent();
  }
  Vector v(N);
  for (Index g = 0; g < scan_size(); ++g) {
    const Cosines u{scan[0][g % std::ssize(scan[0])], scan[1][g / std::ssize(scan[0])]};
    manifold.steer(direction_of(u), v);
    const Complex to_centre = std::polar(1.0, -2 * pi * (centre[0] * u[0] + centre[1] * u[1]));
    for (Index i = 0; i < N; ++i) {
      const Sample entry(v(i) * gains[i] * to_centre);
      scan_steering[g / lanes * N + i].re(g % lanes) = entry.real();
      scan_steering[g / lanes * N + i].im(g % lanes) = entry.imag();
    }
  }
}

Complex Plan::turn_step(double doppler_bins) const {
  return std::polar(1.0, 2 * pi * doppler_bins / double(slots * rows));
}

void Plan::respond(double doppler_bins, Vector& response) const {
  Complex phase = 1;
  for (Index i = 0, turn = 0; i < N; ++i) {
    if (turns[i] != turn) phase = turn_step(doppler_bins * double(turn = turns[i]));
    response(i) = gains[i] * phase;
  }
}

}  // namespace hlvm::frame
