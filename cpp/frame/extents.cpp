#include "frame/extents.hpp"

#include <numeric>

namespace hlvm::frame {
namespace {

bool is_past_axis(const Plan& plan, const Peak& echo) {
  return std::abs(echo.doppler.bins) > double(plan.rows) / 2;
}

// A cell belongs to the echo whose top it is, or else with its strongest neighbour in a like
// direction. The order is from the strongest cell down.
void claim_cells(const Plan& plan, const std::vector<Peak>& echoes, Scan& scan,
                 const std::vector<Index>& order) {
  std::vector<char> claimed(scan.cells.size());
  const auto is_like = [&](const Cell& cell, const Cosines& cosines) {
    return plan.are_within(like_beamwidths, cell.cosines, cosines);
  };
  Index points = 0;
  for (const Peak& echo : echoes) {
    const Index point = echo.is_point() ? points++ : -1;
    // A weaker peak that is only an echo's skirt leaves its cells to that echo, if they touch it.
    if (Cause::sidelobe <= echo.cause && echo.cause <= Cause::array_error) continue;
    const int n = scan.index[echo.row * plan.bins + echo.bin];
    if (n < 0 || claimed[n]) continue;
    if (!is_past_axis(plan, echo) && !is_like(scan.cells[n], echo.cosines)) continue;
    claimed[n] = true;
    scan.cells[n].point = point;
  }
  for (const Index n : order) {
    if (claimed[n]) continue;
    Cell& cell = scan.cells[n];
    double best = 0;
    Index owner = n;
    for (const Index down : {-1, 0, 1}) {
      const int* row = &scan.index[plan.row_beside(cell.row, down) * plan.bins];
      for (const Index along : {-1, 0, 1}) {
        const int m = row[plan.bin_at(cell.bin + along)];
        const Index other = m < 0 ? n : m;  // and no branch, which would be a toss of a coin
        const double power =
            scan.cells[other].power * (claimed[other] & is_like(cell, scan.cells[other].cosines));
        owner = power > best ? other : owner;
        best = std::max(best, power);
      }
    }
    cell.point = scan.cells[owner].point;
    claimed[n] = best > 0;
  }
}

double blur_of(const Plan& plan, const Peak& echo) {
  const Index own = plan.doppler_of(echo.row), rows = std::min<Index>(1, (plan.rows - 1) / 2);
  const double doppler = double(own) + plan.doppler.wrapped(echo.doppler.bins - double(own));
  double energy = 0, shape_energy = 0, noise = 0;
  const Axis::Three by_row = echo.axis(plan).responses(own, doppler);
  const Axis::Three by_bin = plan.range.responses(echo.bin, echo.range.bins);
  Complex match = 0;
  for (Index down = -rows; down <= rows; ++down) {
    for (const Index along : {-1, 0, 1}) {
      const Complex y = echo.patch[1 + down][1 + along];
      const Complex shape = by_row[1 + down] * by_bin[1 + along];
      match += std::conj(shape) * y;
      energy += std::norm(y), shape_energy += std::norm(shape), noise += echo.noise;
    }
  }
  return std::max(1 - (std::norm(match) / shape_energy + noise) / energy, 0.0);
}

// By the bytes of the powers in single precision, which takes no comparisons.
void sort_by_falling_power(const Scan& scan, std::vector<Index>& cells) {
  std::vector<std::uint64_t> keys, sorted(cells.size());
  keys.reserve(cells.size());
  for (const Index n : cells) {
    keys.push_back(std::uint64_t(~std::bit_cast<std::uint32_t>(float(scan.cells[n].power))) << 32 |
                   n);
  }
  for (int shift = 32; shift < 64; shift += 8) {
    std::array<int, 256> places{};
    for (const std::uint64_t key : keys) ++places[key >> shift & 255];
    std::exclusive_scan(places.begin(), places.end(), places.begin(), 0);
    for (const std::uint64_t key : keys) sorted[places[key >> shift & 255]++] = key;
    keys.swap(sorted);
  }
  std::ranges::transform(keys, cells.begin(), [](std::uint64_t key) { return std::uint32_t(key); });
}

void widen(std::array<double, 2>& span, double value) {
  span = {std::min(span[0], value), std::max(span[1], value)};
}

}  // namespace

std::vector<Extent> find_extents(const Plan& plan, const std::vector<Peak>& echoes, Scan& scan,
                                 std::vector<Index> detected) {
  sort_by_falling_power(scan, detected);
  claim_cells(plan, echoes, scan, detected);

  std::vector<const Peak*> points;
  std::vector<Extent> extents;
  for (const Peak& echo : echoes) {
    if (!echo.is_point()) continue;
    points.push_back(&echo);
    extents.push_back(
        {.blur = blur_of(plan, echo), .sines = {echo.direction[0], echo.direction[0]}});
  }
  std::vector<double> strongest(points.size());
  for (const Index n : detected) {
    const Cell& cell = scan.cells[n];
    if (cell.point < 0) continue;
    Extent& extent = extents[cell.point];
    if (extent.cells++ == 0) strongest[cell.point] = cell.power;
    if (cell.power < extent_share * strongest[cell.point]) continue;
    const Peak& own = *points[cell.point];
    widen(extent.rows, plan.doppler.wrapped(double(cell.row - own.row)));
    widen(extent.bins, plan.range.wrapped(double(cell.bin - own.bin)));
    // A cell's direction is that of its own row's speed, which an echo past the axis does not have.
    if (!is_past_axis(plan, own)) widen(extent.sines, direction_of(cell.cosines)[0]);
  }
  return extents;
}

}  // namespace hlvm::frame
