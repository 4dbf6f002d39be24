#include "frame/medians.hpp"

#include <algorithm>
#include <random>

#include "tests/check.hpp"

namespace hlvm::tests {
namespace {

TEST(a_quantile_is_that_of_the_sorted_values) {
  std::mt19937 random(0);
  for (size_t count = 1; count < 200; ++count) {
    for (const unsigned distinct : {1u, 3u, 1000u}) {
      std::vector<double> values(count);
      for (double& value : values) value = double(random() % distinct);
      std::vector<double> sorted = values;
      std::ranges::sort(sorted);
      for (const double share : {0.0, 0.25, 0.5, 0.999}) {
        CHECK(frame::quantile(values, share) == sorted[size_t(share * double(count))]);
      }
    }
  }
}

}  // namespace
}  // namespace hlvm::tests
