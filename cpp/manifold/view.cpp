#include "manifold/view.hpp"

#include <utility>

#include "manifold/constants.hpp"

namespace hlvm::manifold {
namespace {

// Values n onwards of a list, and zeros past its end.
Pack padded_load(const std::vector<double>& values, Index n) {
  return Pack::load(values.data() + n, std::ssize(values) - n);
}

// x_n' y_m of columns n and m onwards.
ComplexPack inner(const Columns& x, Index n, const Columns& y, Index m) {
  ComplexPack total{0.0, 0.0};
  for (Index i = 0; i < x.rows(); ++i) total.add_conj(x.load(i, n), y.load(i, m));
  return total;
}

}  // namespace

View::View(const Manifold& of) : manifold(of), whitener_(of.N) {}

bool View::set(const Matrix& R) {
  inside_aimed_ = outside_aimed_ = false;
  return whitener_.compute(R);
}

void View::rotate(const Split& phases) {
  inside_aimed_ = outside_aimed_ = false;
  whitener_.rotate(phases);
}

const Beams& View::aimed(std::optional<Beams>& beams, const Grid& grid, bool is_aimed) {
  if (!beams) beams.emplace(grid);
  if (!is_aimed) beams->aim(whitener_);
  return *beams;
}

const Beams& View::inside() {
  return aimed(inside_, manifold.inside(), std::exchange(inside_aimed_, true));
}

const Beams& View::outside() {
  return aimed(outside_, manifold.outside(), std::exchange(outside_aimed_, true));
}

laws::Extent View::extent() {
  laws::Extent extent{manifold.chart.pieces, length()};
  if (manifold.chart.dimensions > 1) add_cells(extent);
  return extent;
}

double View::length() {
  // A step of angle d adds erf(sqrt(g) tan(d / 2)) chances at evidence g: d sqrt(g / pi) while it
  // is short, and never more than one. This bends the same way.
  constexpr double bend = typical_evidence * 2 / 3;
  const bool is_path = manifold.chart.dimensions == 1;
  const Columns& b = (is_path ? inside() : aimed(rim_, manifold.rim(), false)).vectors();
  Pack length = 0.0;
  for (Index n = 0; n + 1 < b.cols(); n += Pack::width) {
    const Pack cosine = min(sqrt(norm(inner(b, n, b, n + 1))), 1.0);
    const Pack tangent2 = (Pack(1.0) - cosine) / (cosine + 1.0);
    const Pack step = sqrt(tangent2 / (tangent2 * bend + 1.0)) * 2.0;
    length += step * padded_load(manifold.chart.rim_shares, n);
  }
  return sum(length);
}

void View::add_cells(laws::Extent& extent) {
  constexpr double g = typical_evidence, inv_pi = std::numbers::inv_pi;
  const Chart& chart = manifold.chart;
  const int D = chart.dimensions;
  const Columns& b = inside().vectors();
  tangents_.resize(D, manifold.tangents(0));
  for (int i = 0; i < D; ++i) whitener_.apply(manifold.tangents(i), tangents_[i]);
  Pack area = 0.0, volume = 0.0;
  for (Index n = 0; n < b.cols(); n += Pack::width) {
    // The metric is Re(d' (I - b b') e) / |T v|^2, for the tangents d and e.
    const Pack inverse_gain = Pack::load(&inside_->inverse_gains()[n]);
    std::array<ComplexPack, max_axes> along;
    std::array<std::array<Pack, max_axes>, max_axes> metric;
    for (int i = 0; i < D; ++i) {
      along[i] = inner(b, n, tangents_[i], n);
      for (int j = 0; j <= i; ++j) {
        const Pack whole = inner(tangents_[j], n, tangents_[i], n).re;
        metric[i][j] = metric[j][i] = (whole - (conj(along[j]) * along[i]).re) * inverse_gain;
      }
    }
    const auto minor_of = [&](int i, int j) {
      return metric[i][i] * metric[j][j] - metric[i][j] * metric[i][j];
    };
    // A cell of area a adds a g / pi chances while it is small, less a share a g / 6 that falls
    // between the grid's directions; and never more than one. Half of a box's surface counts.
    const auto add_face = [&](int i, int j, const std::vector<double>& sizes) {
      const Pack cell = sqrt(max(minor_of(i, j), 0.0)) * padded_load(sizes, n);
      const Pack count = cell * (g * inv_pi);
      area += cell * (D == 2 ? 1 : 0.5) / sqrt(count * count + cell * (g / 3) + 1.0);
    };
    add_face(0, 1, chart.cell_areas);
    if (D == 2) continue;
    add_face(0, 2, chart.side_areas[0]);
    add_face(1, 2, chart.side_areas[1]);

    // Likewise a cube of side h, which loses the share g h^2 / 4.
    const Pack determinant =
        metric[0][0] * minor_of(1, 2) + metric[0][1] * metric[0][2] * metric[1][2] * 2.0 -
        metric[0][1] * metric[0][1] * metric[2][2] - metric[0][2] * metric[0][2] * metric[1][1];
    const Pack cell = sqrt(max(determinant, 0.0)) * padded_load(chart.cell_volumes, n);
    const Pack count = cell * (std::sqrt(g * inv_pi) * (g - 1.5) * inv_pi);
    const Pack side_squared = exp(log(max(cell, 1e-290)) * (2.0 / 3));
    volume += cell / sqrt(count * count + side_squared * (g / 2) + 1.0);
  }
  extent.area = sum(area);
  extent.volume = sum(volume);
}

}  // namespace hlvm::manifold
