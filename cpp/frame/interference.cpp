#include "frame/interference.hpp"

#include <stdexcept>

#include "frame/medians.hpp"

namespace hlvm::frame {
namespace {

using Blocks = std::vector<Interference::Block>;

constexpr Index floor_cells = 128, least_sample_rows = 8;
constexpr int covariance_passes = 3;
// The floor rises to the tapers' sidelobes, but in a tiny frame no higher than this.
constexpr double most_sidelobe_floor = 1e-4;
// Rounding gives a complex sample 1/6 count^2 of noise. With little more than that, its error is
// not noise but tones, of up to half a count in I and in Q.
constexpr double rounding_noise = 0.4, rounding_tone = 0.75;
// Bins that a taper correlates are worth this many times fewer, and a median this share of a mean.
constexpr double taper_cost = 2, median_efficiency = 0.64;

// All channels together if the cells allow; or else those of one transmitter, since real noise
// is independent from one chirp or band to the next; or else each alone.
Blocks choose_blocks(const Plan& plan, Index cells) {
  const Index largest = cells / least_cells_per_channel;
  if (plan.N <= std::min(largest, most_joint_channels)) return {{0, plan.N}};
  Blocks blocks;
  for (Index first = 0, end = 0; first < plan.N; first = end) {
    while (end < plan.N && plan.senders[end] == plan.senders[first]) ++end;
    if (end - first > largest) end = first + 1;
    blocks.push_back({first, end - first});
  }
  return blocks;
}

// Every other bin of some rows, so that the cells are nearly independent.
Columns sample_of(const Cube& cube, const std::vector<Index>& rows, Interference::Block block) {
  const Index bins = (cube.bins + 1) / 2;
  Columns sample(block.size, std::ssize(rows) * bins);
  for (Index i = 0; i < block.size; ++i) {
    for (Index n = 0; n < std::ssize(rows); ++n) {
      const Sample* line = cube.line(rows[n], block.first + i);
      for (Index k = 0; k < bins; ++k) sample.set(i, n * bins + k, line[2 * k]);
    }
  }
  return sample;
}

// A trimmed mean, and then Tyler's weights, which a level that varies does not upset. Leaves the
// whitener of S in T, and gives the count of cells that were kept.
Index learn_block(const Columns& sample, double floor, double trim, Matrix& S, Matrix& T) {
  const Index B = sample.rows(), count = sample.cols();
  Columns white = sample;
  Whitener whitener(B);
  Reals q(padded(count)), weight(padded(count));
  std::vector<double> sorted;
  Index kept = 0;
  for (int pass = 0; pass < covariance_passes; ++pass) {
    if (pass > 0) whitener.apply(sample, white);
    for (Index k = 0; k < count; k += Pack::width) white.energy(k).store(&q[k]);
    sorted.assign(q.begin(), q.begin() + count);
    const double usual = median(sorted);
    kept = std::ranges::count_if(sorted, [&](double each) { return each <= trim * usual; });
    for (Index k = 0; k < count; ++k) {
      const double tyler = pass > 0 ? usual / std::max(q[k], 1e-300) : 1;
      weight[k] = q[k] <= trim * usual ? tyler / double(kept) : 0;
    }
    weighted_scatter(sample, weight, S);
    S.diagonal().array() += floor;
    if (!whitener.compute(S)) throw std::domain_error("the frame's covariance has no inverse");
  }
  Vector unit(B), column(B);
  for (Index j = 0; j < B; ++j) {
    unit.setZero()(j) = 1;
    whitener.apply(unit, column);
    T.col(j) = column;
  }
  return kept;
}

// Adds |T z|^2 of so many channels to each cell's energy.
void add_energy(const Cube cube, Index first, auto channels, const Sample* triangle, auto z,
                float* energy) {
  const Index count = channels;
  for (Index row = 0; row < cube.rows; ++row, energy += cube.bins) {
    for (Index k = 0; k < cube.bins; k += FloatPack::width) {
      FloatPack sum = FloatPack::load(energy + k, cube.bins - k);
      const Sample* t = triangle;
      HLVM_UNROLL
      for (Index i = 0; i < count; ++i) {
        z[i] = cube.load(row, first + i, k);
        ComplexFloatPack by_real{0.0f, 0.0f}, by_imag = by_real;
        for (Index j = 0; j <= i; ++j, ++t) {
          by_real = by_real + z[j] * t->real(), by_imag = by_imag + z[j] * t->imag();
        }
        sum += norm(plus_i(by_real, by_imag));
      }
      sum.store(energy + k, cube.bins - k);
    }
  }
}

void add_energy(const Cube& cube, Index first, const Matrix& T, float* energy) {
  const Index B = T.rows();
  std::vector<Sample> triangle;
  for (Index i = 0; i < B; ++i) {
    for (Index j = 0; j <= i; ++j) triangle.emplace_back(T(i, j));
  }
  if (constexpr std::integral_constant<Index, 8> commonest; B == commonest) {  // in the registers
    add_energy(cube, first, commonest, triangle.data(), std::array<ComplexFloatPack, commonest>{},
               energy);
  } else {
    add_energy(cube, first, B, triangle.data(), std::vector<ComplexFloatPack>(B), energy);
  }
}

double typical_sidelobe(const Axis& axis) { return axis.envelope[axis.length / 4]; }

}  // namespace

Floor find_floor(const Plan& plan, const Cube& cube, bool is_whole) {
  const Eigen::Map<const Eigen::ArrayXf> parts(reinterpret_cast<const float*>(cube.data),
                                               2 * cube.rows * plan.N * cube.bins);
  const double peak = std::pow(double(parts.abs().maxCoeff()), 2);
  // Sidelobes that fill the frame would make an echo its own interference, and null it.
  const double sidelobe = typical_sidelobe(plan.doppler) * typical_sidelobe(plan.range);
  double floor = peak * std::max(double(plan.N) / dynamic_range,
                                 std::min(sidelobe * sidelobe, most_sidelobe_floor));

  const Index cells = cube.rows * cube.bins;
  std::vector<double> powers;
  Vector z(plan.N);
  for (Index cell = 0; cell < cells; cell += cells / floor_cells | 1) {
    cube.get(cell / cube.bins, cell % cube.bins, z);
    powers.push_back(z.squaredNorm() / double(plan.N));
  }
  const double noise = median(powers);
  if (is_whole && noise < rounding_noise * plan.doppler.noise_gain * plan.range.noise_gain) {
    floor = std::max(floor, rounding_tone * rounding_tone * double(plan.N) / floor_margin);
  }
  return {std::max(floor, 1e-60), noise < floor};
}

std::vector<Sample> remove_static(const Plan& plan, const Cube& cube) {
  const Index zero = plan.rows / 2, size = plan.N * cube.bins;
  Sample* const still = cube.line(zero, 0);
  for (Index row = 0; row < plan.rows; ++row) {
    if (row == zero || !plan.is_static(row)) continue;
    const Sample share(plan.doppler.at_rest(row - zero));
    for (Index n = 0; n < size; ++n) cube.line(row, 0)[n] -= share * still[n];
  }
  const std::vector<Sample> removed(still, still + size);
  std::fill_n(still, size, Sample{});
  return removed;
}

Interference::Interference(const Plan& plan, const Cube& cube, double floor, double most_raise)
    : R(Matrix::Zero(plan.N, plan.N)),
      whitener(R),
      precision(plan.N, plan.N),
      energy(cube.rows * cube.bins),
      covariance_(precision),
      reach_(round_up(plan.N, Pack::width) / Pack::width) {
  const std::vector<Index> quiet = quiet_rows(plan.rows, plan.doppler.lobe, plan.doppler.notch);
  const Index apart = (std::ssize(quiet) + 1) / 2, per_row = (cube.bins + 1) / 2;
  blocks = choose_blocks(plan, apart * per_row);

  double cells = double(energy.size()), inverse_trace = 0;
  inflation = 1;
  for (const Block block : blocks) {
    const Index wanted = std::max(cells_per_channel * block.size / per_row, least_sample_rows);
    const Columns sample = sample_of(cube, spread_over(quiet, std::min(wanted, apart)), block);
    Matrix S(block.size, block.size), T = S;
    const auto kept = double(learn_block(sample, floor, plan.tuned.trim, S, T));
    R.block(block.first, block.first, block.size, block.size) = S;
    whitener.block(block.first, block.first, block.size, block.size) = T;
    for (Index i = 0; i < block.size; ++i) {
      for (Index j = 0; j < block.size; ++j) {
        precision.set(block.first + i, block.first + j, T.col(i).dot(T.col(j)));
        covariance_.set(block.first + i, block.first + j, S(i, j));
      }
      Block& reach = reach_[(block.first + i) / Pack::width];
      if (reach.size == 0) reach.first = block.first;
      reach.size = block.first + block.size - reach.first;
    }
    inverse_trace += T.squaredNorm();
    add_energy(cube, block.first, T, energy.data());
    cells = std::min(cells, kept * double(blocks.size()));
    const double taught =
        std::min(double(sample.cols() * plan.doppler.lobe) / double(plan.rows * per_row), 1.0);
    inflation = std::max(inflation, std::pow(kept / std::max(kept - double(block.size), 1.0),
                                             2 - plan.tuned.self_nulling * taught));
  }

  const RangeMedians medians(energy.data(), cube.bins, cube.bins, quiet);
  // A range's own level counts only as far as it is surely higher.
  const double own_error =
      std::sqrt(taper_cost / (median_efficiency * double(medians.depth * plan.N)));
  const double lowest = floor * inverse_trace / double(plan.N);
  for (Index k = 0; k < cube.bins; ++k) {
    const double pooled = medians.pooled[k];
    const double usual =
        std::clamp<double>(medians.own[k] / (1 + 2 * own_error), pooled, most_raise * pooled);
    level.push_back(std::max(usual / (double(plan.N) - 1.0 / 3), lowest));  // a Gamma(N)'s median
  }
  if (cube.bins == plan.range.length) {  // the spectrum goes round, and the taper mixes its ends
    const double beside = std::norm(plan.range.at_rest(1)), step = level.front() - level.back();
    (step > 0 ? level.back() : level.front()) += std::abs(step) * beside / (1 + 2 * beside);
  }
  const double level_cells =
      double(std::min(medians.depth, apart) * (2 * medians.reach + 1) * plan.N);
  dof = 1 / (1 / cells + taper_cost / (median_efficiency * level_cells));
}

void Interference::solve(const Vector& z, Vector& out) const {
  for (Index i = 0; i < z.size(); i += Pack::width)
    product(precision, z, i).store(&out(i), z.size() - i);
}

void Interference::colour(const Vector& white, Vector& out) const {
  for (const auto [first, size] : blocks) {
    for (Index i = first; i < first + size; ++i) {
      Complex left = white(i);
      for (Index j = first; j < i; ++j) left -= whitener(i, j) * out(j);
      out(i) = left / whitener(i, i);
    }
  }
}

double Interference::power_under(const Split& weights) const {
  ComplexPack total{0.0, 0.0};
  for (Index i = 0; i < weights.size(); i += Pack::width) {
    total.add_conj(weights.load(i), product(covariance_, weights, i));
  }
  return sum(total.re);
}

double Interference::coherence() const {
  double total = 0;
  for (Index i = 0; i < R.rows(); ++i) total += R(i, i).real() * precision(i, i).real();
  return total / double(R.rows());
}

}  // namespace hlvm::frame
