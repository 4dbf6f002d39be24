#include "frame/lattice.hpp"

#include <numeric>

namespace hlvm::frame {
namespace {

// Of two directions that a sparse array cannot tell apart, the one in the sector is taken.
constexpr float outside_favour = 0.9f;

Sample phase(double cycles) { return Sample(phasor(cycles)[0]); }

}  // namespace

Lattice::Lattice(const std::array<std::vector<double>, 2>& scan, const manifold::Chart& chart)
    : across(std::ssize(scan[0])),
      side_nodes(round_up(across - across / 2, FloatPack::width)),
      channels(chart.places.size()),
      sines(2 * side_nodes),
      favour(2 * side_nodes * scan[1].size()) {
  const Index N = std::ssize(channels);
  for (const auto& [x, y, z] : chart.places) centre[0] += x / double(N), centre[1] += z / double(N);
  for (const auto& [x, y, z] : chart.places) offsets.push_back({x - centre[0], z - centre[1]});
  std::iota(channels.begin(), channels.end(), 0);
  std::ranges::sort(channels, {},
                    [&](Index i) { return std::tuple(offsets[i][1], offsets[i][0], i); });
  std::vector<double> places, heights;
  for (Index n = 1; n <= N; ++n) {
    const Cosines& last = offsets[channels[n - 1]];
    if (n < N && offsets[channels[n]] == last) continue;
    place_ends.push_back(n), places.push_back(last[0]);
    if (n < N && offsets[channels[n]][1] == last[1]) continue;
    level_ends.push_back(std::ssize(places)), heights.push_back(last[1]);
  }

  for (Index at = 0; at < across; ++at) sines[node_across(at)] = scan[0][at];
  for (Index node = side_nodes; node < 2 * side_nodes; node += FloatPack::width) {
    for (const double x : places) {
      std::array<Sample, FloatPack::width> phases;
      for (int n = 0; n < FloatPack::width; ++n) phases[n] = phase(x * sines[node + n]);
      rightward.push_back(ComplexFloatPack::load(phases.data(), FloatPack::width));
    }
  }
  float* favours = favour.data();
  for (const double up : scan[1]) {
    for (const double z : heights) downward.push_back(phase(-z * up));
    for (Index at = 0; at < across; ++at) {
      manifold::Direction direction = direction_of({scan[0][at], up});
      if (chart.dimensions == 1) direction[1] = chart.sector.low[1];
      favours[node_across(at)] = chart.sector.holds(direction) ? 1 : outside_favour;
    }
    favours += 2 * side_nodes;
  }
}

}  // namespace hlvm::frame
