#include "frame/scanner.hpp"

#include <utility>

namespace hlvm::frame {
namespace {

constexpr Index W = FloatPack::width;
// Powers that differ by less than this share are equal but for rounding.
constexpr double like_power = 1e-4;

}  // namespace

Scanner::Scanner(const Plan& plan, const Interference& noise)
    : plan_(plan),
      lattice_(plan.lattice),
      noise_(noise),
      gain_terms_(noise.blocks.size() == 1 ? plan.slot_count : 1, lattice_.nodes()),
      exact_(lattice_.nodes()),
      inverse_gains_(lattice_.nodes()),
      response_(plan.N),
      solved_(plan.N),
      by_place_(lattice_.place_ends.size()),
      re_(lattice_.levels() * 2 * lattice_.side_nodes),
      im_(re_),
      powers_(lattice_.nodes()),
      amplitudes_(lattice_.nodes()) {
  find_gain_terms();
}

void Scanner::find_gain_terms() {
  const Index row_nodes = 2 * lattice_.side_nodes;
  std::vector<ComplexPack> v(plan_.N);
  for (Index node = 0; node < lattice_.nodes(); node += Pack::width) {
    const Pack across = Pack::load(&lattice_.sines[node % row_nodes]);
    const double up = plan_.scan[1][node / row_nodes];
    for (Index i = 0; i < plan_.N; ++i) {
      const auto [x, z] = lattice_.offsets[i];
      v[i] = phasor(across * x + z * up) * plan_.gains[i];
    }
    for (const auto [first, size] : noise_.blocks) {
      for (Index i = first; i < first + size; ++i) {
        for (Index j = first, end = j; j < first + size; j = end) {  // a run with one slot
          while (end < first + size && plan_.slots[end] == plan_.slots[j]) ++end;
          const Index lag = plan_.slots[j] - plan_.slots[i];
          if (lag < 0) continue;
          ComplexPack solved{0.0, 0.0}, term = gain_terms_.load(lag, node);
          for (; j < end; ++j) solved.add(noise_.precision[i].broadcast(j), v[j]);
          term.add_conj(v[i], solved);
          gain_terms_.store(lag, node, term);
        }
      }
    }
  }
}

void Scanner::aim(double doppler) {
  const double before = std::exchange(doppler_, doppler);
  if (before == doppler) return;
  plan_.respond(doppler, response_);
  if (gain_terms_.rows() == 1 && !std::isnan(before)) return;
  const Complex step = plan_.slot_step(doppler);
  const Index nodes = lattice_.nodes();
  for (Index node = 0; node < nodes; node += Pack::width) {
    ComplexPack sum{0.0, 0.0};
    for (Index lag = gain_terms_.rows() - 1; lag > 0; --lag) {
      sum = (sum + gain_terms_.load(lag, node)) * step;
    }
    (Pack(1.0) / (gain_terms_.load(0, node).re + sum.re * 2.0)).store(&exact_[node]);
  }
  std::ranges::transform(exact_, inverse_gains_.begin(), [](double x) { return float(x); });
}

Beam Scanner::best_of_solved(const Split& solved) {
  const Index* channel = lattice_.channels.data();
  const bool shares_places = std::ssize(by_place_) < plan_.N;
  for (Index place = 0; place < std::ssize(by_place_); ++place) {
    Complex sum = solved[*channel++];
    while (shares_places && channel < lattice_.channels.data() + lattice_.place_ends[place])
      sum += solved[*channel++];
    by_place_[place] = Sample(sum);
  }
  Index node = 0;
  // Eight sums keep the multipliers busy, and fit in sixteen registers.
  for (; node + 2 * W <= lattice_.side_nodes; node += 2 * W) sum_across<2>(node);
  if (node < lattice_.side_nodes) sum_across<1>(node);
  return top_at(strongest());
}

// The beams to either side are sum z cos -+ i sum z sin.
template <int Packs>
void Scanner::sum_across(Index node) {
  const Index places = std::ssize(by_place_), side = lattice_.side_nodes;
  const ComplexFloatPack* const phases = &lattice_.rightward[node / W * places];
  const Sample* const z = by_place_.data();
  float *re = &re_[node], *im = &im_[node];
  Index place = 0;
  for (const Index end : lattice_.level_ends) {
    std::array<ComplexFloatPack, Packs> by_cos, by_sin;
    for (int n = 0; n < Packs; ++n) by_cos[n] = by_sin[n] = {0.0f, 0.0f};
    for (; place < end; ++place) {
      const ComplexFloatPack entry{z[place].real(), z[place].imag()};
      for (int n = 0; n < Packs; ++n) {
        by_cos[n] = by_cos[n] + entry * phases[n * places + place].re;
        by_sin[n] = by_sin[n] + entry * phases[n * places + place].im;
      }
    }
    for (int n = 0; n < Packs; ++n) {
      const auto left = plus_i(by_cos[n], by_sin[n]), right = minus_i(by_cos[n], by_sin[n]);
      left.re.store(re + n * W), right.re.store(re + n * W + side);
      left.im.store(im + n * W), right.im.store(im + n * W + side);
    }
    re += 2 * side, im += 2 * side;
  }
}

// The first, if there are several.
Index Scanner::strongest() {
  const Index row_nodes = 2 * lattice_.side_nodes, levels = lattice_.levels();
  const Sample* down = lattice_.downward.data();
  const float *const re = re_.data(), *const im = im_.data();
  const float *const inverse_gains = inverse_gains_.data(), *const favour = lattice_.favour.data();
  float* const powers = powers_.data();
  Sample* const amplitudes = amplitudes_.data();
  FloatPack most = 0, where = 0;
  for (Index row = 0, nodes = lattice_.nodes(); row < nodes; row += row_nodes, down += levels) {
    for (Index at = 0; at < row_nodes; at += W) {
      ComplexFloatPack beam{0.0f, 0.0f};
      for (Index level = 0, n = at; level < levels; ++level, n += row_nodes) {
        beam.add({FloatPack::load(re + n), FloatPack::load(im + n)},
                 {down[level].real(), down[level].imag()});
      }
      const Index node = row + at;
      const FloatPack inverse_gain = FloatPack::load(inverse_gains + node);
      const ComplexFloatPack amplitude = beam * inverse_gain;  // first, or the power could overflow
      amplitude.store(amplitudes + node, W);
      const FloatPack own = beam.re * amplitude.re + beam.im * amplitude.im,
                      power = own * FloatPack::load(favour + node);
      own.store(powers + node);
      where = where_less(most, power, float(node), where);
      most = max(most, power);
    }
  }
  const auto none = float(lattice_.nodes());
  const float first = -greatest(-where_less(most, greatest(most), none, where + FloatPack::ramp()));
  return lattice_.favour[Index(first)] > 0 ? Index(first) : lattice_.node_across(0);
}

// A parabola through the strongest beam and its neighbours, along each axis of the lattice.
Beam Scanner::top_at(Index node) const {
  const Index row_nodes = 2 * lattice_.side_nodes, last = lattice_.across - 1;
  const Index row = node < row_nodes ? 0 : node / row_nodes;
  const auto node_at = [&](Index at) { return row * row_nodes + lattice_.node_across(at); };
  Index at = lattice_.across_of(node - row * row_nodes);
  // At half a wavelength the two ends are one beam, and the stronger neighbour tells the side, if
  // the sector does not.
  if ((at == 0 || at == last) && lattice_.favour[node_at(0)] == lattice_.favour[node_at(last)] &&
      std::abs(powers_[node_at(0)] - powers_[node_at(last)]) < like_power * powers_[node]) {
    node = node_at(at = powers_[node_at(1)] > powers_[node_at(last - 1)] ? 0 : last);
  }

  constexpr double unknown = std::numeric_limits<double>::infinity();
  const auto& [across, up] = plan_.scan;
  Beam beam{powers_[node], {across[at], up[row]}, {unknown, unknown}, amplitudes_[node]};
  const auto fit = [&](int axis, Index low, Index high) {
    const double a = powers_[low], b = powers_[node], c = powers_[high];
    const double slope = (c - a) / 2, bend = 2 * b - a - c;
    if (!(bend > 0)) return;
    const double width = 1 / bend, shift = std::min(std::max(slope * width, -1.0), 1.0);
    const double step = plan_.scan[axis][1] - plan_.scan[axis][0];
    beam.cosines[axis] += shift * step;
    beam.spread[axis] = step * step * width;
    beam.power += shift * (slope - bend * shift / 2);
    const Complex x = amplitudes_[low], y = amplitudes_[node], z = amplitudes_[high];
    beam.amplitude += shift / 2 * (z - x + shift * (x + z - 2.0 * y));
  };
  if (0 < at && at < last) fit(0, node_at(at - 1), node_at(at + 1));
  if (0 < row && row + 1 < std::ssize(up)) fit(1, node - row_nodes, node + row_nodes);
  return beam;
}

}  // namespace hlvm::frame
