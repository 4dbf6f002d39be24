#include "manifold/spline.hpp"

namespace hlvm::manifold {
namespace {

// The B-splines that are not zero at a point.
struct Basis {
  Index first;
  std::array<double, Spline::max_degree + 1> weight{1};
};

// De Boor's recurrence. A derivative differs only in its last step.
Basis basis_at(const Spline::Axis& axis, double x, bool derived) {
  const std::vector<double>& t = axis.knots;
  const int degree = axis.degree;
  const auto above = std::upper_bound(t.begin() + degree + 1, t.begin() + axis.size(), x);
  const Index piece = above - t.begin() - 1;
  Basis basis{piece - degree};
  for (int d = 1; d <= degree; ++d) {
    const bool is_slope = derived && d == degree;
    double carried = 0;
    for (int j = 0; j < d; ++j) {
      const double low = t[piece + j + 1 - d], high = t[piece + j + 1];
      const double share = basis.weight[j] / (high - low);
      basis.weight[j] = carried + (is_slope ? -d : high - x) * share;
      carried = (is_slope ? d : x - low) * share;
    }
    basis.weight[d] = carried;
  }
  return basis;
}

}  // namespace

void Spline::evaluate(const Direction& at, Split& v, int derived_axis) const {
  std::array<Basis, max_axes> b;
  for (int a = 0; a < max_axes; ++a) b[a] = basis_at(axes[a], at[a], a == derived_axis);
  v.fill([](Index) { return ComplexPack{0.0, 0.0}; });
  for (int i = 0; i <= axes[0].degree; ++i) {
    for (int j = 0; j <= axes[1].degree; ++j) {
      const Index row = (b[0].first + i) * axes[1].size() + b[1].first + j;
      for (int k = 0; k <= axes[2].degree; ++k) {
        const Index node = row * axes[2].size() + b[2].first + k;
        const Complex* const values = &coefficients[node * v.size()];
        const double weight = b[0].weight[i] * b[1].weight[j] * b[2].weight[k];
        v.fill([&](Index n) {
          return v.load(n) + ComplexPack::load(values + n, v.size() - n) * weight;
        });
      }
    }
  }
}

}  // namespace hlvm::manifold
