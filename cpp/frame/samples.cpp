#include "frame/samples.hpp"

namespace hlvm::frame {
namespace {

constexpr Index first_samples = 16;

bool are_zero(const float* parts, Index count) {
  return std::all_of(parts, parts + count, [](float part) { return part == 0; });
}

}  // namespace

void read_words(const unsigned char* words, std::span<const Index> places, WordFormat format,
                float* out) {
  // The words are gathered a run at a time, so that vectors can convert them.
  constexpr size_t run = 256;
  std::array<std::uint16_t, run> gathered;
  const unsigned offset = format.is_unsigned ? 0x8000 : 0;
  for (size_t first = 0; first < places.size(); first += run) {
    const size_t count = std::min(run, places.size() - first);
    HLVM_UNROLL
    for (size_t n = 0; n < count; ++n) {
      const unsigned char* word = words + 2 * places[first + n];
      gathered[n] = std::uint16_t(word[0] | word[1] << 8);
    }
    for (size_t n = 0; n < count; ++n) {
      const auto highest = std::int32_t((gathered[n] ^ offset) << (16 + format.spare_bits));
      out[first + n] = float(highest >> (16 + format.spare_bits));
    }
  }
}

Doubts glance_at(const Samples& x, Index zeros) {
  Doubts doubts{false, false};
  float energy = 0;
  // Such a run covers a whole stretch of half its length.
  const Index stretch = zeros / 2 * x.parts, piece = 64 * stretch;  // which stays in the cache
  for (Index first = 0; first < x.size(); first += piece) {
    const Index end = std::min(first + piece, x.size());
    energy += Eigen::ArrayXf::Map(x.data + first, end - first).square().sum();
    for (Index at = first; at + stretch <= end; at += stretch) {
      if (x.data[at] == 0 && are_zero(x.data + at, stretch)) doubts.is_damaged = true;
    }
  }
  doubts.is_damaged |= !(1e-30f < energy && std::isfinite(energy));

  const Index start = std::min(first_samples, x.count) * x.parts;
  std::array<bool, 2> has_part{false, x.parts == 1};
  for (Index i = 0; i < x.channels; ++i) {
    const float* line = x.line(0, i);
    for (Index at = 0; at < start; ++at) has_part[at & (x.parts - 1)] |= line[at] != 0;
    doubts.is_damaged |= std::equal(line + x.parts, line + start, line);
    for (Index j = 0; j < i; ++j) doubts.has_twins |= std::equal(line, line + start, x.line(0, j));
  }
  doubts.is_damaged |= !has_part[0] || !has_part[1];
  return doubts;
}

}  // namespace hlvm::frame
