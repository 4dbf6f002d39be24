#include "fourier/plane.hpp"

#include <memory>

namespace hlvm::fourier {
namespace {

using Value = ComplexFloatPack;
constexpr Index W = FloatPack::width;

}  // namespace

Plane::Plane(std::vector<Sample> down, std::vector<float> along, bool is_inverse)
    : by_loop_(std::ssize(down)),
      by_sample_(std::ssize(along)),
      along_(std::move(along)),
      is_inverse_(is_inverse) {
  for (const Sample x : down) down_re_.push_back(x.real()), down_im_.push_back(x.imag());
}

// A lane for each of the loops from `first` on. Their samples are `stride` apart.
void Plane::read_chirps(const Sample* x, Index stride, Index first, Value* chirps) const {
  const Index count = loops() - first, parts = 2 * samples();
  for (Index at = 0; at < parts; at += W) {
    FloatPack::transpose(
        [&](Index lane) {
          if (lane >= count) return FloatPack(0);
          const auto* line = reinterpret_cast<const float*>(x + (first + lane) * stride);
          return FloatPack::load(line + at, parts - at);
        },
        [&](Index n, FloatPack part) {
          Value& sample = chirps[(at + n) / 2];
          (n % 2 ? sample.im : sample.re) = part;
        });
  }
  const Value down{FloatPack::load(&down_re_[first], count),
                   FloatPack::load(&down_im_[first], count)};
  for (Index n = 0; n < samples(); ++n) chirps[n] = chirps[n] * down * along_[n];
}

// From a lane for each loop to a lane for each bin. The map has all loops of W bins, then of the
// next W, and so on.
void Plane::lay_across(const Value* chirps, Index first, Value* map) const {
  const Index S = samples(), height = round_up(loops(), W);
  for (Index bin = 0; bin < S; bin += W, map += height) {
    std::array<const Value*, W> bins;
    for (Index n = 0; n < W; ++n) bins[n] = chirps + place(by_sample_, std::min(bin + n, S - 1));
    for (const auto part : {&Value::re, &Value::im}) {
      FloatPack::transpose([&](Index n) { return bins[n]->*part; },
                           [&](Index n, FloatPack loop) { map[first + n].*part = loop; });
    }
  }
}

// `out` has room for whole vectors.
void Plane::write_row(const Value* map, Index row, Sample* out) const {
  const Index S = samples(), height = round_up(loops(), W);
  map += place(by_loop_, row);
  for (Index bin = 0; bin < S; bin += W, map += height) {
    std::array<float, W> re, im;
    map->re.store(re.data()), map->im.store(im.data());
    float* const parts = reinterpret_cast<float*>(out + bin);
    for (Index n = 0; n < W; ++n) parts[2 * n] = re[n], parts[2 * n + 1] = im[n];
  }
}

// A channel at a time, whose map stays in the cache between the two transforms.
void Plane::transform(const Sample* x, Index channels, const Sample* base, Sample* out) const {
  const Index L = loops(), S = samples(), height = round_up(L, W), wide = round_up(S, W);
  const std::unique_ptr<Value[]> chirps(new Value[wide]), map(new Value[height * wide / W]);
  Eigen::ArrayXcf line(wide);
  for (Index channel = 0; channel < channels; ++channel) {
    for (Index first = 0; first < L; first += W) {
      read_chirps(x + channel * S, channels * S, first, chirps.get());
      by_sample_.transform(chirps.get());
      lay_across(chirps.get(), first, map.get());
    }
    for (Index block = 0; block < wide / W; ++block) by_loop_.transform(&map[block * height]);
    for (Index row = 0; row < L; ++row) {
      write_row(map.get(), row, line.data());
      const Index at = (row * channels + channel) * S;
      if (base) line.head(S) += Eigen::Map<const Eigen::ArrayXcf>(base + at, S);
      std::copy_n(line.data(), S, out + at);
    }
  }
}

}  // namespace hlvm::fourier
