#include "frame/scanner.hpp"

#include <utility>

#include "simd/floats.hpp"

namespace hlvm::frame {
namespace {

// Of two directions that a sparse array cannot tell apart, the one in the sector is taken.
constexpr float outside_favour = 0.9f;
// Each has four sums. Twelve keep the multipliers busy, and fit in sixteen registers.
constexpr int cells_at_once = 3;

// v' z of one tile of directions, for some cells of N channels each.
template <int Cells>
void form_tile(const ComplexLanes* v, const Sample* z, Index N, ComplexLanes* out, Index stride) {
  for (Index lane = 0; lane < lanes; lane += FloatPack::width) {
    std::array<ComplexFloatPack, Cells> by_real, by_imag;
    for (int n = 0; n < Cells; ++n) by_real[n] = by_imag[n] = {0.0f, 0.0f};
    for (Index i = 0; i < N; ++i) {
      const ComplexFloatPack entry{FloatPack::load(&v[i].re(lane)),
                                   FloatPack::load(&v[i].im(lane))};
      HLVM_UNROLL
      for (int n = 0; n < Cells; ++n) {
        by_real[n] = by_real[n] + entry * z[n * N + i].real();
        by_imag[n] = by_imag[n] + entry * z[n * N + i].imag();
      }
    }
    for (int n = 0; n < Cells; ++n) {
      (by_real[n].re + by_imag[n].im).store(&out[n * stride].re(lane));
      (by_imag[n].re - by_real[n].im).store(&out[n * stride].im(lane));
    }
  }
}

}  // namespace

Scanner::Scanner(const Plan& plan, const Interference& noise)
    : plan_(plan),
      tiles_(round_up(plan.scan_size(), lanes) / lanes),
      gain_terms_(Matrix::Zero(noise.blocks.size() == 1 ? plan.slots : 1, plan.scan_size())),
      inverse_gain_(tiles_ * lanes),
      favour_(tiles_ * lanes),
      powers_(tiles_ * lanes),
      phases_(plan.N) {
  Vector v(plan.N), solved(plan.N);
  const manifold::Box& sector = plan.manifold.chart.sector;
  for (Index g = 0, across = std::ssize(plan.scan[0]); g < plan.scan_size(); ++g) {
    manifold::Direction at = direction_of({plan.scan[0][g % across], plan.scan[1][g / across]});
    if (plan.manifold.chart.dimensions == 1) at[1] = sector.low[1];
    favour_[g] = sector.holds(at) ? 1 : outside_favour;

    const ComplexLanes* run = &plan.scan_steering[g / lanes * plan.N];
    for (Index i = 0; i < plan.N; ++i) v(i) = {run[i].re(g % lanes), run[i].im(g % lanes)};
    if (gain_terms_.rows() == 1) {
      noise.solve(v, solved);
      gain_terms_(0, g) = v.dot(solved);
      continue;
    }
    for (Index j = 0; j < plan.N; ++j) {
      for (Index i = 0; i < plan.N; ++i) {
        const Index lag = plan.turns[j] - plan.turns[i];
        if (lag >= 0) gain_terms_(lag, g) += std::conj(v(i)) * noise.precision(i, j) * v(j);
      }
    }
  }
  if (plan.is_large() && plan.manifold.chart.by_sine && plan.scan[1].size() > 1) find_levels();
}

void Scanner::find_levels() {
  const auto height = [&](Index i) { return plan_.manifold.chart.places[i][2] - plan_.centre[1]; };
  for (Index i = 0; i <= plan_.N; ++i) {
    if (i == 0 || i == plan_.N || height(i) != height(i - 1)) level_starts_.push_back(i);
  }
  const Index levels = std::ssize(level_starts_) - 1;
  if (4 * levels > plan_.N) return level_starts_.clear();
  const std::vector<double>& up = plan_.scan[1];
  level_phases_ = Eigen::MatrixXcf::NullaryExpr(levels, std::ssize(up), [&](Index l, Index k) {
    const double path = height(level_starts_[l]) * (up[k] - up[0]);
    return Sample(std::polar(1.0, -2 * std::numbers::pi * path));
  });
}

void Scanner::begin(double doppler) {
  batch_.clear();
  if (std::exchange(doppler_, doppler) == doppler) return;
  plan_.respond(doppler, phases_);
  for (Index i = 0; i < plan_.N; ++i) {
    phases_(i) = std::conj(phases_(i)) * plan_.gains[i] / std::norm(plan_.gains[i]);
  }
  const Complex step = plan_.turn_step(doppler);
  for (Index g = 0; g < gain_terms_.cols(); ++g) {
    Complex sum = 0;
    for (Index lag = gain_terms_.rows() - 1; lag > 0; --lag)
      sum = (sum + gain_terms_(lag, g)) * step;
    inverse_gain_[g] = float(1 / (gain_terms_(0, g).real() + 2 * sum.real()));
  }
}

void Scanner::add(const Vector& solved) {
  const size_t first = batch_.size();
  batch_.resize(first + plan_.N);
  for (Index i = 0; i < plan_.N; ++i) batch_[first + i] = Sample(phases_(i) * solved(i));
}

const std::vector<Beam>& Scanner::finish() {
  const Index count = std::ssize(batch_) / plan_.N;
  if (std::ssize(outputs_) < count * tiles_) outputs_.resize(count * tiles_);
  level_starts_.empty() ? form_beams(count) : form_beams_by_level(count);
  tops_.clear();
  for (Index n = 0; n < count; ++n) tops_.push_back(top_of(&outputs_[n * tiles_]));
  return tops_;
}

// The steering vectors of a large array fill the cache, so each serves the whole batch at once.
void Scanner::form_beams(Index count) {
  const Index N = plan_.N;
  for (Index t = 0; t < tiles_; ++t) {
    const ComplexLanes* v = &plan_.scan_steering[t * N];
    Index n = 0;
    for (; n + cells_at_once <= count; n += cells_at_once) {
      form_tile<cells_at_once>(v, &batch_[n * N], N, &outputs_[n * tiles_ + t], tiles_);
    }
    for (; n < count; ++n) form_tile<1>(v, &batch_[n * N], N, &outputs_[n * tiles_ + t], tiles_);
  }
}

// In a plane, the channels at one height differ from the lowest row of the scan to any other by one
// phase. So they are summed across once, and not once for each elevation.
void Scanner::form_beams_by_level(Index count) {
  const Index N = plan_.N, levels = level_phases_.rows(), across = std::ssize(plan_.scan[0]);
  const Index row_tiles = round_up(across, lanes) / lanes;
  std::vector<ComplexLanes> sums(row_tiles * levels);
  // A row's last tile runs into the next row, which then overwrites it.
  std::vector<float> re((tiles_ + 1) * lanes), im(re.size());
  for (Index n = 0; n < count; ++n) {
    for (Index t = 0; t < row_tiles; ++t) {
      for (Index l = 0; l < levels; ++l) {
        const Index first = level_starts_[l];
        form_tile<1>(&plan_.scan_steering[t * N + first], &batch_[n * N + first],
                     level_starts_[l + 1] - first, &sums[t * levels + l], 0);
      }
    }
    for (Index k = 0; k < level_phases_.cols(); ++k) {
      for (Index t = 0; t < row_tiles; ++t) {
        ComplexLanes beam;
        for (Index l = 0; l < levels; ++l) {
          const ComplexLanes& sum = sums[t * levels + l];
          const Sample phase = level_phases_(l, k);
          beam.re += sum.re * phase.real() - sum.im * phase.imag();
          beam.im += sum.re * phase.imag() + sum.im * phase.real();
        }
        const Index g = k * across + t * lanes;
        Lanes::Map(&re[g]) = beam.re, Lanes::Map(&im[g]) = beam.im;
      }
    }
    for (Index t = 0; t < tiles_; ++t) {
      outputs_[n * tiles_ + t] = {Lanes::Map(&re[t * lanes]), Lanes::Map(&im[t * lanes])};
    }
  }
}

// The first, if there are several. Both passes fill vectors, and have no branch.
Index Scanner::strongest(const ComplexLanes* outputs) {
  Lanes most = Lanes::Zero();
  for (Index t = 0; t < tiles_; ++t) {
    const Lanes powers = (outputs[t].re.square() + outputs[t].im.square()) *
                         Lanes::Map(&inverse_gain_[t * lanes]) * Lanes::Map(&favour_[t * lanes]);
    Lanes::Map(&powers_[t * lanes]) = powers;
    most = most.max(powers);
  }
  const float best = most.maxCoeff();
  const int count = int(tiles_ * lanes);
  int first = count;
  for (int g = 0; g < count; ++g) first = std::min(first, powers_[g] == best ? g : count);
  return first < plan_.scan_size() ? first : 0;
}

// A parabola through the strongest beam and its neighbours, along each axis of the lattice.
Beam Scanner::top_of(const ComplexLanes* outputs) {
  const Index top = strongest(outputs);
  const auto output = [&](Index g) {
    return Complex(outputs[g / lanes].re(g % lanes), outputs[g / lanes].im(g % lanes));
  };
  const auto amplitude = [&](Index g) { return output(g) * double(inverse_gain_[g]); };
  const auto power = [&](Index g) { return std::norm(output(g)) * double(inverse_gain_[g]); };

  Beam beam{power(top), {}, {}, amplitude(top)};
  const Index across = std::ssize(plan_.scan[0]);
  for (const int axis : {0, 1}) {
    const std::vector<double>& values = plan_.scan[axis];
    const Index at = axis ? top / across : top % across, stride = axis ? across : 1;
    beam.cosines[axis] = values[at];
    beam.spread[axis] = std::numeric_limits<double>::infinity();
    if (at == 0 || at + 1 == std::ssize(values)) continue;
    const Index low = top - stride, high = top + stride;
    const double slope = (power(high) - power(low)) / 2, step = values[1] - values[0];
    const double bend = 2 * power(top) - power(high) - power(low);
    if (!(bend > 0)) continue;
    const double shift = std::clamp(slope / bend, -1.0, 1.0);
    beam.cosines[axis] += shift * step;
    beam.spread[axis] = step * step / bend;
    beam.power += shift * (slope - bend * shift / 2);
    const Complex a = amplitude(low), b = amplitude(top), c = amplitude(high);
    beam.amplitude += shift / 2 * (c - a + shift * (a + c - 2.0 * b));
  }
  return beam;
}

}  // namespace hlvm::frame
