#include "batch/window.hpp"

#include <algorithm>
#include <cmath>

#include "simd/simd.hpp"

namespace hlvm {

Inspection inspect(MatrixView z) {
  const double* parts = reinterpret_cast<const double*>(z.data);
  const Index count = 2 * z.rows * z.cols;

  // 0 x is NaN exactly when x is not finite. Even positions are real parts, odd ones imaginary.
  Pack poison_lanes = 0.0, peak_lanes = 0.0;
  Index i = 0;
  for (; Pack::width > 1 && i + Pack::width <= count; i += Pack::width) {
    const Pack x = Pack::load(parts + i);
    poison_lanes += x * 0.0;
    peak_lanes = max(peak_lanes, max(x, -x));
  }
  double poison = sum(poison_lanes), peak[2] = {0.0, 0.0};
  for (int lane = 0; lane < Pack::width; ++lane) {
    peak[lane % 2] = std::max(peak[lane % 2], peak_lanes[lane]);
  }
  for (; i < count; ++i) {
    poison += parts[i] * 0.0;
    peak[i % 2] = std::max(peak[i % 2], std::abs(parts[i]));
  }

  const double largest = std::max(peak[0], peak[1]);
  if (std::isnan(poison)) return {Status::not_finite, 1.0};
  if (!std::isnormal(largest)) return {Status::singular, 1.0};
  if (std::min(peak[0], peak[1]) == 0.0) return {Status::not_complex, 1.0};
  return {Status::ok, std::ldexp(1.0, std::min(std::ilogb(largest), 1022))};
}

}  // namespace hlvm
