#include "frame/spikes.hpp"

#include "frame/medians.hpp"

namespace hlvm::frame {
namespace {

// Echoes from one direction fade as an exponential, which passes this many medians once in 2^25.
constexpr float contrast = 25;
// A spike is narrower than this many samples either side. The chirp's ends are left alone, since a
// taper's own sidelobes gather there.
constexpr Index width = 3;
constexpr Index most_steps = 12, rows_tried = 8;

Eigen::Map<Eigen::ArrayXXcf> row_of(const Cube& cube, Index row) {
  return {cube.line(row, 0), cube.bins, cube.channels};
}

// Over the channels.
Eigen::ArrayXf energy_of(const Eigen::ArrayXXcf& lines) {
  Eigen::ArrayXf energy = Eigen::ArrayXf::Zero(lines.rows());
  for (Index i = 0; i < lines.cols(); ++i) energy += lines.col(i).abs2();
  return energy;
}

float median_of(const Eigen::ArrayXf& values) {
  std::vector<float> copy(values.begin(), values.end());
  return float(median(copy));
}

}  // namespace

Spikes::Spikes(const Tapers& tapers, bool is_real)
    : lobe_(tapers.lobe), is_real_(is_real), line_(std::ssize(tapers.by_sample)) {
  shape_ = Eigen::ArrayXd::Map(tapers.by_sample.data(), line_.length()).square().cast<float>();
  shape_ += shape_.mean();  // the weights spread the echoes over the whole chirp
  const Index loops = std::ssize(tapers.by_loop);
  shares_ = Eigen::ArrayXd::Map(tapers.by_loop.data(), loops).cast<float>().cast<Sample>();
  fourier::Line(loops).transform_columns(shares_, false);
}

Spikes::Lines Spikes::to_samples(const Lines& bins, const Eigen::ArrayXf& weights) const {
  const Index S = line_.length(), K = bins.rows();
  Lines samples(S, bins.cols());
  for (Index i = 0; i < bins.cols(); ++i) {
    for (Index k = 0; k < K; ++k) samples(k, i) = bins(k, i) * weights(k);
    for (Index k = K; k < S; ++k) samples(k, i) = std::conj(samples(S - k, i));
  }
  line_.transform_columns(samples, true);
  if (is_real_) samples.imag().setZero();
  return samples;
}

// As one is that changes from chirp to chirp.
bool Spikes::is_in_every_row(const Cube& cube, const Eigen::ArrayXf& weights, Index at,
                             float energy) const {
  std::vector<float> energies;
  const Index step = std::max<Index>(cube.rows / (2 * rows_tried), 1);
  for (Index row = 0; row <= cube.rows / 2 - lobe_; row += step) {
    energies.push_back(energy_of(to_samples(row_of(cube, row), weights))(at));
  }
  return 4 * median(energies) > energy;
}

void Spikes::remove(const Cube& cube, std::vector<Index>& found) const {
  const Index S = line_.length(), zero = cube.rows / 2;
  if (cube.rows < 2 * lobe_ || S < 8 * width) return;
  Lines rest = row_of(cube, zero), spikes;
  for (Index step = 0; step < most_steps; ++step) {
    const Eigen::ArrayXf power = energy_of(rest);
    const float usual = median_of(power);
    if (usual == 0) break;
    Eigen::ArrayXf weights = usual / power.max(usual);
    weights /= weights.mean();
    const Lines samples = to_samples(rest, weights);
    const Eigen::ArrayXf tapered = energy_of(samples), energy = tapered / shape_;
    const Index at = std::max_element(&energy(width), &energy(S - width)) - energy.data();
    const float beside = std::max(energy(at - width), energy(at + width));
    if (energy(at) < 4 * beside || energy(at) < contrast * median_of(energy)) break;
    if (is_in_every_row(cube, weights, at, tapered(at))) break;

    if (!std::ranges::count(found, at)) found.push_back(at);
    if (spikes.size() == 0) spikes.setZero(S, cube.channels);
    spikes.row(at) += samples.row(at);
    Lines bins = spikes;
    line_.transform_columns(bins, false);
    rest = row_of(cube, zero) - bins.topRows(cube.bins);
  }
  if (spikes.size() == 0) return;
  const Lines taken = row_of(cube, zero) - rest;
  for (Index row = 0; row < cube.rows; ++row) {
    row_of(cube, row) -= shares_((row - zero + cube.rows) % cube.rows) * taken;
  }
}

}  // namespace hlvm::frame
