#include "frame/objects.hpp"

#include <functional>
#include <numeric>

#include "frame/sharpness.hpp"

namespace hlvm::frame {
namespace {

bool at_one_place(const Plan& plan, const Peak& a, const Peak& b) {
  if (std::abs(a.range.bins - b.range.bins) > std::max(body_bins, plan.body_range)) return false;
  const double x = a.cosines[0] - b.cosines[0], z = a.cosines[1] - b.cosines[1];
  return plan.beamwidths_apart(a.cosines, b.cosines) < body_beamwidths ||
         std::sqrt(x * x + z * z) * std::max(a.range.bins, b.range.bins) < plan.body_range;
}

bool at_one_speed(const Plan& plan, const Peak& a, const Peak& b) {
  const double apart = std::abs(plan.doppler.wrapped(a.doppler.bins - b.doppler.bins));
  return apart <= std::max(body_bins, plan.body_doppler);
}

bool could_be_limb(const Peak& limb, const Peak& body) {
  const double ratio = limb.doppler.bins / body.doppler.bins;
  return limb.power() < limb_share * body.power() && 0 < ratio && ratio < limb_speed;
}

// For each echo, the index of the strongest in its group. Static echoes touch one another all
// along the range axis, so only moving points join.
std::vector<Index> group(const Plan& plan, const Cube& cube, const std::vector<Peak>& echoes) {
  std::vector<Index> top(echoes.size()), movers;
  std::iota(top.begin(), top.end(), 0);
  for (const Index i : top) {
    if (echoes[i].listed && echoes[i].moves()) movers.push_back(i);
  }
  std::vector<std::array<Index, 2>> neighbours;
  for (const Index i : movers) {
    for (const Index j : movers) {
      if (j >= i) break;
      if (at_one_place(plan, echoes[i], echoes[j])) neighbours.push_back({j, i});
    }
  }
  const auto join = [&](const auto& rule) {
    for (const auto [j, i] : neighbours) {
      const Index body = std::min(top[i], top[j]), part = std::max(top[i], top[j]);
      if (body != part && rule(i, j, body, part)) std::ranges::replace(top, part, body);
    }
  };
  join([&](Index i, Index j, Index, Index) { return at_one_speed(plan, echoes[i], echoes[j]); });
  join([&](Index, Index, Index body, Index part) {
    return could_be_limb(echoes[part], echoes[body]);
  });

  for (const Index body : movers) {
    if (std::ranges::count(top, body) < 2) continue;
    const auto is_apart = [&](Index i) {
      return top[i] != body || is_sharp(plan, cube, echoes[i], echoes);
    };
    if (!std::ranges::all_of(movers, is_apart)) continue;
    for (const Index i : movers) top[i] = top[i] == body ? i : top[i];
  }
  return top;
}

// A cell belongs to the echo whose top it is, or else with its strongest neighbour in a like
// direction. The order is from the strongest cell down.
void claim_cells(const Plan& plan, const std::vector<Peak>& echoes, Scan& scan,
                 const std::vector<Index>& order) {
  std::vector<char> claimed(scan.cells.size());
  const auto is_like = [&](const Cell& cell, const Cosines& cosines) {
    return plan.beamwidths_apart(cell.cosines, cosines) < body_beamwidths;
  };
  for (const Peak& echo : echoes) {
    const int n = scan.index[echo.row * plan.bins + echo.bin];
    if (n < 0 || claimed[n]) continue;
    const bool is_unfolded = std::abs(echo.doppler.bins) > double(plan.rows) / 2;
    if (!is_unfolded && !is_like(scan.cells[n], echo.cosines)) continue;
    claimed[n] = true;
    scan.cells[n].object = echo.object;
  }
  for (const Index n : order) {
    if (claimed[n]) continue;
    Cell& cell = scan.cells[n];
    double best = 0;
    for (const Index down : {-1, 0, 1}) {
      const int* row = &scan.index[plan.row_beside(cell.row, down) * plan.bins];
      for (const Index along : {-1, 0, 1}) {
        const int m = row[plan.bin_at(cell.bin + along)];
        if (m < 0 || !claimed[m] || scan.cells[m].power <= best) continue;
        if (!is_like(cell, scan.cells[m].cosines)) continue;
        best = scan.cells[m].power;
        cell.object = scan.cells[m].object;
      }
    }
    claimed[n] = best > 0;
  }
}

// Where an object has several points, another may be the strongest in the next frame.
Object describe(const Plan& plan, const std::vector<Peak>& echoes, Index top) {
  const Peak& own = echoes[top];
  double power = 0;
  std::array<double, 4> moments{};
  for (const Peak& point : echoes) {
    if (point.object != own.object) continue;
    const std::array offsets{plan.doppler.wrapped(point.doppler.bins - own.doppler.bins),
                             point.range.bins - own.range.bins,
                             point.direction[0] - own.direction[0],
                             point.direction[1] - own.direction[1]};
    for (size_t i = 0; i < 4; ++i) moments[i] += point.power() * offsets[i] * offsets[i];
    power += point.power();
  }
  const auto widened = [&](double noise, size_t i) {
    return std::sqrt(noise * noise + moments[i] / power);
  };
  return {.top = top,
          .doppler_deviation = widened(own.doppler.deviation, 0),
          .range_deviation = widened(own.range.deviation, 1),
          .deviation = {widened(own.deviation[0], 2), widened(own.deviation[1], 3)},
          .rows = {0, 0},
          .bins = {0, 0},
          .sines = {own.direction[0], own.direction[0]}};
}

void widen(std::array<double, 2>& span, double value) {
  span = {std::min(span[0], value), std::max(span[1], value)};
}

}  // namespace

std::vector<Object> find_objects(const Plan& plan, const Cube& cube, std::vector<Peak>& echoes,
                                 Scan& scan, const std::vector<Index>& detected) {
  const std::vector<Index> top = group(plan, cube, echoes);
  std::vector<Index> tops;
  for (Index i = 0; i < std::ssize(echoes); ++i) {
    if (echoes[i].listed && top[i] == i && echoes[i].sinr() >= plan.least_sinr) tops.push_back(i);
  }
  const auto sort_by = [](std::vector<Index>& indices, const std::function<double(Index)>& key) {
    std::vector<std::pair<double, Index>> keyed;
    for (const Index i : indices) keyed.emplace_back(key(i), i);
    std::ranges::sort(keyed);
    for (size_t n = 0; n < keyed.size(); ++n) indices[n] = keyed[n].second;
  };
  sort_by(tops,
          [&](Index i) { return plan.true_range(echoes[i].range.bins, echoes[i].doppler.bins); });
  for (Index n = 0; n < std::ssize(tops); ++n) echoes[tops[n]].object = n;
  for (Index i = 0; i < std::ssize(echoes); ++i) echoes[i].object = echoes[top[i]].object;
  std::vector<Object> objects;
  for (const Index i : tops) objects.push_back(describe(plan, echoes, i));

  std::vector<Index> order = detected;
  sort_by(order, [&](Index n) { return -scan.cells[n].power; });
  claim_cells(plan, echoes, scan, order);
  std::vector<double> strongest(objects.size());
  for (const Index n : order) {
    const Cell& cell = scan.cells[n];
    if (cell.object < 0) continue;
    Object& object = objects[cell.object];
    if (object.cells++ == 0) strongest[cell.object] = cell.power;
    if (cell.power < extent_share * strongest[cell.object]) continue;
    const Peak& own = echoes[object.top];
    widen(object.rows, plan.doppler.wrapped(double(cell.row - own.row)));
    widen(object.bins, plan.range.wrapped(double(cell.bin - own.bin)));
    // A cell's direction is that of its own row's speed, which an unfolded echo does not have.
    if (std::abs(own.doppler.bins) <= double(plan.rows) / 2) {
      widen(object.sines, direction_of(cell.cosines)[0]);
    }
  }
  return objects;
}

}  // namespace hlvm::frame
