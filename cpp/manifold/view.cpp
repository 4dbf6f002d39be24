#include "manifold/view.hpp"

#include <utility>

#include "manifold/constants.hpp"

namespace hlvm::manifold {
namespace {

// Values n onwards of a list, and zeros past its end.
Pack padded_load(const std::vector<double>& values, Index n) {
  if (n + Pack::width <= std::ssize(values)) return Pack::load(&values[n]);
  std::array<double, Pack::width> last{};
  std::copy(values.begin() + n, values.end(), last.begin());
  return Pack::load(last.data());
}

// x_n' y_m of columns n and m onwards.
ComplexPack inner(const Columns& x, Index n, const Columns& y, Index m) {
  ComplexPack total{0.0, 0.0};
  for (Index i = 0; i < x.rows(); ++i) total.add_conj(x.load(i, n), y.load(i, m));
  return total;
}

}  // namespace

View::View(const Manifold& of)
    : manifold(of),
      whitener_(of.N),
      inside_(of.inside()),
      outside_(of.outside()),
      rim_(of.rim()),
      tangents_{of.tangents(0), of.tangents(1)} {}

bool View::set(const Matrix& R) {
  inside_aimed_ = outside_aimed_ = false;
  return whitener_.compute(R);
}

const Beams& View::inside() {
  if (!std::exchange(inside_aimed_, true)) inside_.aim(whitener_);
  return inside_;
}

const Beams& View::outside() {
  if (!std::exchange(outside_aimed_, true)) outside_.aim(whitener_);
  return outside_;
}

laws::Extent View::extent() { return {manifold.chart.pieces, length(), area()}; }

double View::length() {
  // A step of angle d adds erf(sqrt(g) tan(d / 2)) chances at evidence g: d sqrt(g / pi) while it
  // is short, and never more than one. This bends the same way.
  constexpr double bend = typical_evidence * 2 / 3;
  const bool is_path = manifold.chart.dimensions == 1;
  if (!is_path) rim_.aim(whitener_);
  const Columns& b = (is_path ? inside() : rim_).vectors();
  Pack length = 0.0;
  for (Index n = 0; n + 1 < b.cols(); n += Pack::width) {
    const Pack cosine = min(sqrt(norm(inner(b, n, b, n + 1))), 1.0);
    const Pack tangent2 = (Pack(1.0) - cosine) / (cosine + 1.0);
    const Pack step = sqrt(tangent2 / (tangent2 * bend + 1.0)) * 2.0;
    length += step * padded_load(manifold.chart.rim_shares, n);
  }
  return sum(length);
}

double View::area() {
  // A cell of area a adds a g / pi chances while it is small, less a share a g / 6 that falls
  // between the grid's directions; and never more than one.
  if (manifold.chart.dimensions == 1) return 0;
  const Columns& b = inside().vectors();
  auto& [d, e] = tangents_;
  whitener_.apply(manifold.tangents(0), d);
  whitener_.apply(manifold.tangents(1), e);
  Pack area = 0.0;
  for (Index n = 0; n < b.cols(); n += Pack::width) {
    // The metric is Re(d' (I - b b') e) / |T v|^2.
    const ComplexPack bd = inner(b, n, d, n), be = inner(b, n, e, n);
    const Pack dd = d.energy(n) - norm(bd), ee = e.energy(n) - norm(be);
    const Pack de = inner(d, n, e, n).re - (conj(bd) * be).re;
    const Pack cell = sqrt(max(dd * ee - de * de, 0.0)) *
                      padded_load(manifold.chart.cell_areas, n) *
                      Pack::load(&inside_.inverse_gains()[n]);
    const Pack count = cell * (typical_evidence * std::numbers::inv_pi);
    area += cell / sqrt(count * count + cell * (typical_evidence / 3) + 1.0);
  }
  return sum(area);
}

}  // namespace hlvm::manifold
