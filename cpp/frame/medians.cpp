#include "frame/medians.hpp"

#include "frame/constants.hpp"

namespace hlvm::frame {
namespace {

// For each of `count` columns, the median of the lines that begin at these places. Sorting by
// exchanges has no branches, and so takes many columns at once.
std::vector<float> column_medians(const std::vector<const float*>& lines, Index count) {
  const Index depth = std::ssize(lines);
  std::vector<float> medians(count);
  std::vector<Lanes> sorted(depth, Lanes::Zero());
  for (Index k = 0; k < count; k += lanes) {
    const Index width = std::min(lanes, count - k);
    for (Index n = 0; n < depth; ++n) std::copy_n(lines[n] + k, width, sorted[n].data());
    for (Index round = 0; round < depth; ++round) {
      for (Index n = round % 2; n + 1 < depth; n += 2) {
        const Lanes lower = sorted[n].min(sorted[n + 1]);
        sorted[n + 1] = sorted[n].max(sorted[n + 1]);
        sorted[n] = lower;
      }
    }
    for (Index n = 0; n < width; ++n) {
      medians[k + n] = (sorted[(depth - 1) / 2](n) + sorted[depth / 2](n)) / 2;
    }
  }
  return medians;
}

// The median of the values within `reach` of each, with the ends mirrored.
std::vector<float> running_median(const std::vector<float>& values, Index reach) {
  std::vector<float> mirrored(values.rend() - reach, values.rend());
  mirrored.insert(mirrored.end(), values.begin(), values.end());
  mirrored.insert(mirrored.end(), values.rbegin(), values.rbegin() + reach);
  std::vector<const float*> shifts;
  for (Index n = 0; n <= 2 * reach; ++n) shifts.push_back(&mirrored[n]);
  return column_medians(shifts, std::ssize(values));
}

// As std::partition, but with no branch, which powers of noise would make a toss of a coin.
template <class Real, class Test>
Real* to_the_front(Real* first, Real* end, Test belongs) {
  for (Real* at = first; at != end; ++at) {
    const Real value = *at;
    *at = *first, *first = value;
    first += belongs(value);
  }
  return first;
}

}  // namespace

// Hoare's selection, in a third of the time of std::nth_element.
template <class Real>
double quantile(std::vector<Real>& values, double share) {
  Real *first = values.data(), *end = first + values.size();
  Real* const wanted = first + Index(share * double(values.size()));
  while (end - first > 1) {
    const Real a = *first, b = first[(end - first) / 2], c = end[-1];
    const Real pivot = std::max(std::min(a, b), std::min(std::max(a, b), c));
    Real* const split = to_the_front(first, end, [=](Real x) { return x < pivot; });
    if (wanted < split) {
      end = split;
    } else if (split > first) {
      first = split;
    } else {  // the pivot is the least, and so are its equals
      first = to_the_front(first, end, [=](Real x) { return !(x > pivot); });
      if (wanted < first) return pivot;
    }
  }
  return *wanted;
}
template double quantile(std::vector<float>&, double);
template double quantile(std::vector<double>&, double);

std::vector<Index> quiet_rows(Index rows, Index lobe, bool notch) {
  std::vector<Index> quiet;
  for (const Index nearest : {lobe, Index(notch)}) {
    for (Index row = 0; row < rows; ++row) {
      if (std::abs(row - rows / 2) >= nearest) quiet.push_back(row);
    }
    if (!quiet.empty()) break;
  }
  return quiet;
}

std::vector<Index> spread_over(const std::vector<Index>& rows, Index most) {
  const Index all = std::ssize(rows), count = std::min(all, most);
  std::vector<Index> chosen(count);
  for (Index n = 0; n < count; ++n) chosen[n] = rows[(2 * n + 1) * all / (2 * count)];
  return chosen;
}

RangeMedians::RangeMedians(const float* power, Index bins, Index stride,
                           const std::vector<Index>& quiet) {
  std::vector<const float*> lines;
  for (const Index row : spread_over(quiet, most_level_rows)) lines.push_back(power + row * stride);
  depth = std::ssize(lines);
  reach = std::min(depth >= least_level_rows ? pooled_bins : 2 * pooled_bins, bins / 2);
  own = column_medians(lines, bins);
  pooled = running_median(own, reach);
  // At an end the mirror hides a slope. Where the level rises towards one, it goes on rising.
  const Index half = reach / 2;
  for (Index k = 0; k < half; ++k) {
    for (const auto& [end, step] : {std::pair{pooled.data(), 1}, std::pair{&pooled.back(), -1}}) {
      const float pivot = end[half * step], inner = end[(2 * half - k) * step];
      if (pivot > inner) end[k * step] *= std::min(pivot / inner, 2.0f);
    }
  }
  if (depth < least_level_rows) own = pooled;
}

}  // namespace hlvm::frame
