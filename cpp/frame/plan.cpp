#include "frame/plan.hpp"

namespace hlvm::frame {

Plan::Plan(Settings settings, manifold::Chart chart)
    : Settings(std::move(settings)),
      manifold(std::move(chart)),
      N(manifold.N),
      rows(doppler.length),
      lattice(scan, manifold.chart),
      channel_gains(Eigen::Map<const Vector>(gains.data(), N)),
      notched(doppler),
      delays_(padded(N)) {
  notched.notch = true;
  for (Axis* axis : {&doppler, &range, &notched}) axis->tabulate();
  for (Index i = 0; i <= N; ++i) {
    if (i == 0 || i == N || senders[i] != senders[i - 1]) sender_starts.push_back(i);
  }
  for (Index i = 0; i < N; ++i) delays_[i] = double(slots[i]) / double(slot_count * rows);
  for (const auto& [x, z] : lattice.offsets) {
    moments_[0] += x * x / double(N);
    moments_[1] += x * z / double(N);
    moments_[2] += z * z / double(N);
  }
  if (is_large()) {
    manifold::View view(manifold);
    if (view.set(Matrix::Identity(N, N))) white_extent = view.extent();
  }
}

Complex Plan::slot_step(double doppler_bins) const {
  return phasor(doppler_bins / double(slot_count * rows))[0];
}

}  // namespace hlvm::frame
