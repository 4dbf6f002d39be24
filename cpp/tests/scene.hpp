// Seeded windows for a half-wavelength line, the same with every standard library.
#pragma once

#include <string>
#include <vector>

#include "batch/parallel.hpp"

namespace hlvm::tests {

struct Shape {
  Index channels, bins;
  std::string name() const;
};

// K = N + 1, and sizes on both sides of every vector width and block.
std::vector<Shape> awkward_shapes();

// Windows of correlated clutter, with a power of about 1 in each channel.
class Scene {
 public:
  Scene(Shape shape, Index windows);

  const Index N, K, count;
  std::vector<Complex> z;

  Complex& at(Index window, Index channel, Index bin) {
    return z[(window * N + channel) * K + bin];
  }
  // In every window.
  void add_echo(Index bin, double sine, Complex amplitude);
  void scale_bin(Index bin, double factor);
  // Spoils every other window, each in its own way. Returns the status that each window deserves.
  std::vector<Status> spoil();

  Windows windows() const { return {z.data(), count, N, K}; }
  Windows only(Index window) const { return {windows()[window].data, 1, N, K}; }
};

Complex steering(Index channel, double sine);
// From `low` to `high`; a single point lies at `high`.
std::vector<double> even_grid(double low, double high, Index points);

inline Execution on_threads(int threads) {
  return {threads, [] {}};
}

// Whether a poll that throws ends `run`, and its exception reaches the caller.
bool is_interrupted(int threads, const std::function<void(const Execution&)>& run);

}  // namespace hlvm::tests
