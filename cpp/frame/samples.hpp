// A frame's samples, as they are before any transform.
#pragma once

#include "fourier/plane.hpp"

namespace hlvm::frame {

// Loops by channels by samples by parts, of which a real sample has one.
struct Samples {
  float* data;
  Index loops, channels, count, parts;

  Index length() const { return count * parts; }
  Index size() const { return loops * channels * length(); }
  float* line(Index loop, Index channel) const {
    return data + (loop * channels + channel) * length();
  }
  fourier::Chirps of(Index channel) const { return {line(0, channel), channels * length()}; }
};

// Each sums to 1.
struct Tapers {
  std::vector<double> by_loop, by_sample;
  Index lobe;  // an echo at rest leaves nothing this many rows away
};

struct WordFormat {
  bool is_unsigned;  // offset binary
  int spare_bits;    // the highest, which may hold anything
};

// out[n] = the number in word places[n] of a capture's little-endian 16-bit words.
void read_words(const unsigned char* words, std::span<const Index> places, WordFormat format,
                float* out);

// What a glance cannot rule out. Nearly every frame has neither.
struct Doubts {
  // Numbers that are not finite, or far from 1; a run of so many zeros; a part or a channel that
  // does not change.
  bool is_damaged;
  bool has_twins;  // channels that begin alike
};
Doubts glance_at(const Samples& x, Index zeros);

}  // namespace hlvm::frame
