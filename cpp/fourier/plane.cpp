#include "fourier/plane.hpp"

#include <numeric>

namespace hlvm::fourier {

Plane::Plane(std::span<const double> loop_taper, std::span<const double> sample_taper, bool is_real)
    : loops_(std::ssize(loop_taper)),
      samples_(std::ssize(sample_taper)),
      is_real_(is_real),
      length_(is_real ? samples_ : 2 * samples_),
      room_(round_up(length_, 2 * W) + W),
      height_(loops_ | 1),
      by_loop_(loops_),
      by_sample_(samples_),
      every_loop_(loops_),
      down_(loop_taper.begin(), loop_taper.end()),
      along_(room_),
      lines_(W * room_),
      chirps_(round_up(samples_, W)),
      map_(round_up(bins(), W) / W * height_) {
  std::iota(every_loop_.begin(), every_loop_.end(), 0);
  for (Index at = 0; at < length_; ++at) along_[at] = float(sample_taper[is_real ? at : at / 2]);
}

// Gives each of these loops a lane. Each chirp is read from end to end, as memory likes it.
void Plane::gather(Chirps x, std::span<const Index> loops, bool tapers, Index half) {
  const Index length = length_, room = room_;
  const float* const along = along_.data();
  float* const lines = lines_.data();
  for (Index lane = 0; lane < std::ssize(loops); ++lane) {
    const float* const from = x.data + loops[lane] * x.stride;
    const float down = down_[loops[lane]];
    for (Index at = 0; at < length; at += W) {
      const FloatPack parts = FloatPack::load(from + at, length - at);
      (tapers ? parts * FloatPack::load(along + at) * down : parts).store(lines + lane * room + at);
    }
  }
  std::fill(lines + std::ssize(loops) * room, lines + W * room, 0.0f);
  for (Index at = 0; at < length; at += W) {
    const auto line = [&](Index lane) { return FloatPack::load(lines + lane * room + at); };
    Value* const to = &chirps_[is_real_ ? at : at / 2];
    if (is_real_) {
      const auto part = half ? &Value::im : &Value::re;
      FloatPack::transpose(line, [&](Index n, FloatPack loop) { to[n].*part = loop; });
    } else {
      FloatPack::transpose(
          line, [&](Index n, FloatPack loop) { (n % 2 ? to[n / 2].im : to[n / 2].re) = loop; });
    }
  }
}

// From a lane for each loop to a lane for each bin.
void Plane::lay_across(std::span<const Index> loops, Index half) {
  const Index last = bins() - 1, count = std::ssize(loops);
  Value* map = map_.data();
  for (Index first = 0; first <= last; first += W, map += height_) {
    std::array<Value, W> own;
    std::array<const Value*, W> cells;
    for (Index n = 0; n < W; ++n) {
      const Index k = std::min(first + n, last);
      cells[n] = &chirps_[by_sample_.place(k)];
      if (!is_real_) continue;
      // Of a + i b, the transform of a is the part that is its own conjugate's mirror.
      const Value mirror = conj(chirps_[by_sample_.place(k ? samples_ - k : 0)]);
      own[n] = (half ? minus_i({0.0f, 0.0f}, *cells[n] - mirror) : *cells[n] + mirror) * 0.5f;
      cells[n] = &own[n];
    }
    for (const auto part : {&Value::re, &Value::im}) {
      FloatPack::transpose([&](Index n) { return cells[n]->*part; },
                           [&](Index lane, FloatPack bins) {
                             if (lane < count) map[loops[lane]].*part = bins;
                           });
    }
  }
}

void Plane::read(Chirps x, std::span<const Index> loops, bool tapers) {
  if (std::ssize(loops) < loops_) std::ranges::fill(map_, Value{0.0f, 0.0f});
  const Index halves = is_real_ ? 2 : 1, count = std::ssize(loops);
  for (Index first = 0; first < count; first += halves * W) {
    const auto some = [&](Index half) {
      const Index from = std::min(first + half * W, count);
      return loops.subspan(from, std::min(W, count - from));
    };
    for (Index half = 0; half < halves; ++half) gather(x, some(half), tapers, half);
    by_sample_.transform(chirps_.data());
    for (Index half = 0; half < halves; ++half) lay_across(some(half), half);
  }
  for (size_t at = 0; at < map_.size(); at += height_) by_loop_.transform(&map_[at]);
}

// From a lane for each bin to a lane for each of the loops from `first` on, with the bins
// backwards.
void Plane::lay_along(Index first, Index half) {
  std::array<Index, W> places;
  for (Index lane = 0; lane < W; ++lane)
    places[lane] = by_loop_.place(std::min(first + lane, loops_ - 1));
  const Value* map = map_.data();
  for (Index bin = 0, end = bins(); bin < end; bin += W, map += height_) {
    std::array<Value, W> cells;
    for (const auto part : {&Value::re, &Value::im}) {
      FloatPack::transpose([&](Index lane) { return map[places[lane]].*part; },
                           [&](Index n, FloatPack loops) { cells[n].*part = loops; });
    }
    for (Index k = bin; k < std::min(bin + W, end); ++k) {
      Value cell = cells[k - bin];
      Value &own = chirps_[k ? samples_ - k : 0], &mirror = chirps_[k];
      if (is_real_ && &own == &mirror) cell.im = 0;
      if (is_real_ && &own != &mirror) mirror = half ? plus_i(mirror, conj(cell)) : conj(cell);
      own = half ? plus_i(own, cell) : cell;
    }
  }
}

// Writes the chirps from `first` on, which have a lane each.
void Plane::scatter(Chirps out, Index first, Index half) {
  const Index length = length_, room = room_, last = samples_ - 1;
  float* const lines = lines_.data();
  for (Index at = 0; at < length; at += W) {
    FloatPack::transpose(
        [&](Index n) {
          const Value& sample =
              chirps_[by_sample_.place(std::min(is_real_ ? at + n : (at + n) / 2, last))];
          return (is_real_ ? half : n % 2) ? sample.im : sample.re;
        },
        [&](Index lane, FloatPack parts) { parts.store(lines + lane * room + at); });
  }
  const float scale = 1 / float(loops_ * samples_);
  for (Index lane = 0; lane < std::min(W, loops_ - first); ++lane) {
    float* const to = out.data + (first + lane) * out.stride;
    for (Index at = 0; at < length; at += W) {
      (FloatPack::load(lines + lane * room + at) * scale).store(to + at, length - at);
    }
  }
}

void Plane::invert_map(Chirps out) {
  for (size_t at = 0; at < map_.size(); at += height_) by_loop_.transform(&map_[at]);
  const Index halves = is_real_ ? 2 : 1;
  for (Index first = 0; first < loops_; first += halves * W) {
    for (Index half = 0; half < halves; ++half) lay_along(first + half * W, half);
    by_sample_.transform(chirps_.data());
    for (Index half = 0; half < halves; ++half) scatter(out, first + half * W, half);
  }
}

}  // namespace hlvm::fourier
