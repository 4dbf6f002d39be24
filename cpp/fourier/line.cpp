#include "fourier/line.hpp"

#include <numbers>

namespace hlvm::fourier {
namespace {

using Value = ComplexFloatPack;
using Root = std::complex<float>;

// Beyond this, a prime's own butterfly takes longer than the convolution.
constexpr Index largest_radix = 100;

// Splits each of `parts` transforms into `radix` shorter ones, of `stride` values each.
struct Stage {
  Value* x;
  const Root* roots;
  Index parts, radix, stride;

  // The butterfly reads values a stride apart, and hands its k-th output to put(k, value).
  template <class Butterfly>
  void each(Butterfly butterfly) const {
    const Index m = stride;
    for (Index part = 0; part < parts; ++part) {
      Value* at = x + part * radix * m;
      butterfly(at, m, [&](Index k, Value y) { at[k * m] = y; });
      for (Index n = 1; n < m; ++n) {
        const Index step = n * parts;
        butterfly(++at, m, [&](Index k, Value y) { at[k * m] = k ? y * roots[k * step] : y; });
      }
    }
  }
};

void by_twos(const Stage stage) {
  stage.each([](const Value* x, Index m, auto put) {
    const Value a = x[0], b = x[m];
    put(0, a + b), put(1, a - b);
  });
}

void by_fours(const Stage stage) {
  stage.each([](const Value* x, Index m, auto put) {
    const Value a = x[0] + x[2 * m], b = x[0] - x[2 * m];
    const Value c = x[m] + x[3 * m], d = x[m] - x[3 * m];
    put(0, a + c), put(1, minus_i(b, d)), put(2, a - c), put(3, plus_i(b, d));
  });
}

// A step by two, and one by four on each half.
void by_eights(const Stage stage) {
  stage.each([](const Value* x, Index m, auto put) {
    const auto half = [&](Index first, Value x0, Value x1, Value x2, Value x3) {
      const Value a = x0 + x2, b = x0 - x2, c = x1 + x3, d = x1 - x3;
      put(first, a + c), put(first + 2, minus_i(b, d)), put(first + 4, a - c),
          put(first + 6, plus_i(b, d));
    };
    std::array<Value, 4> sums, differences;
    for (Index n = 0; n < 4; ++n)
      sums[n] = x[n * m] + x[(n + 4) * m], differences[n] = x[n * m] - x[(n + 4) * m];
    constexpr float root_half = std::numbers::sqrt2_v<float> / 2;
    const auto [d0, d1, d2, d3] = differences;
    half(0, sums[0], sums[1], sums[2], sums[3]);
    half(1, d0, minus_i(d1, d1) * root_half, {d2.im, -d2.re}, plus_i(d3, d3) * -root_half);
  });
}

// The inputs n and radix - n have conjugate roots, so their sum meets only cosines, and their
// difference only sines. The two stores have a place for each such pair.
template <class Pairs>
void by_odds(const Stage stage, Pairs sums, Pairs differences) {
  const Index unit = stage.parts * stage.stride;
  stage.each([&](const Value* x, Index m, auto put) {
    const Index half = std::ssize(sums), radix = 2 * half + 1;
    const Value first = x[0];
    Value total = first;
    for (Index n = 1; n <= half; ++n) {
      sums[n - 1] = x[n * m] + x[(radix - n) * m];
      differences[n - 1] = x[n * m] - x[(radix - n) * m];
      total = total + sums[n - 1];
    }
    put(0, total);
    for (Index k = 1; k <= half; ++k) {
      Value even = first, odd{0.0f, 0.0f};
      for (Index n = 0, turn = k; n < half; ++n, turn += turn + k < radix ? k : k - radix) {
        const Root root = stage.roots[turn * unit];
        even = even + sums[n] * root.real(), odd = odd + differences[n] * root.imag();
      }
      put(k, plus_i(even, odd)), put(radix - k, minus_i(even, odd));
    }
  });
}

// A radix that the compiler knows keeps the pairs in registers.
template <size_t Radix>
void by_odds(const Stage stage) {
  by_odds<std::array<Value, Radix / 2>>(stage, {}, {});
}

}  // namespace

Line::Line(Index length) : roots_(length), places_(length) {
  Index rest = length;
  // Eight values and their sums need more than sixteen registers.
  for (; FloatPack::registers > 16 && rest % 8 == 0; rest /= 8) radices_.push_back(8);
  for (; rest % 4 == 0; rest /= 4) radices_.push_back(4);
  for (Index prime = 2; rest > 1; ++prime) {
    for (; rest % prime == 0; rest /= prime) radices_.push_back(prime);
  }
  if (!radices_.empty() && radices_.back() > largest_radix) radices_ = {length}, prepare_chirp();
  for (Index k = 0; k < length; ++k) {
    roots_[k] = Root(std::polar(1.0, -2 * std::numbers::pi * double(k) / double(length)));
    Index digits = k;  // its place has them in reverse
    for (const Index radix : radices_) {
      places_[k] = places_[k] * radix + digits % radix;
      digits /= radix;
    }
  }
}

// With c_n = exp(-pi i n^2 / length), X_k = c_k sum_n (c_n x_n) conj(c_(k - n)).
void Line::prepare_chirp() {
  const Index n = length(), size = Index(std::bit_ceil(size_t(2 * n - 1)));
  long_ = std::make_unique<Line>(size);
  Eigen::ArrayXXcf filter = Eigen::ArrayXXcf::Zero(size, 1);
  for (Index k = 0; k < n; ++k) {
    chirp_.emplace_back(std::polar(1.0, -std::numbers::pi * double(k * k % (2 * n)) / double(n)));
    filter(k) = filter((size - k) % size) = std::conj(chirp_[k]) / float(size);
  }
  long_->transform_columns(filter, false);
  response_.assign(filter.data(), filter.data() + size);
}

void Line::convolve(Value* x) const {
  const Index size = long_->length();
  std::vector<Value> padded(size, Value{0.0f, 0.0f}), product(size);
  for (Index k = 0; k < length(); ++k) padded[k] = x[k] * chirp_[k];
  long_->transform(padded.data());
  for (Index k = 0; k < size; ++k) product[k] = conj(padded[long_->place(k)] * response_[k]);
  long_->transform(product.data());
  for (Index k = 0; k < length(); ++k) x[k] = conj(product[long_->place(k)]) * chirp_[k];
}

void Line::transform_columns(Eigen::ArrayXXcf& x, bool is_inverse) const {
  constexpr Index W = FloatPack::width;
  const auto scale = is_inverse ? 1 / float(length()) : 1;
  std::vector<Value> line(length());
  Eigen::ArrayXXcf group = Eigen::ArrayXXcf::Zero(W, length());
  for (Index first = 0; first < x.cols(); first += W) {
    const Index count = std::min(W, x.cols() - first);
    group.topRows(count) = x.middleCols(first, count).transpose();
    for (Index n = 0; n < length(); ++n)
      line[is_inverse && n ? length() - n : n] = Value::load(&group(0, n), W);
    transform(line.data());
    for (Index k = 0; k < length(); ++k) (line[place(k)] * scale).store(&group(0, k), W);
    x.middleCols(first, count) = group.topRows(count).transpose();
  }
}

void Line::transform(Value* x) const {
  if (long_) return convolve(x);
  Index parts = 1;
  for (const Index radix : radices_) {
    const Stage stage{x, roots_.data(), parts, radix, length() / (parts * radix)};
    switch (radix) {
      case 2:
        by_twos(stage);
        break;
      case 3:
        by_odds<3>(stage);
        break;
      case 4:
        by_fours(stage);
        break;
      case 5:
        by_odds<5>(stage);
        break;
      case 8:
        by_eights(stage);
        break;
      case 17:
        by_odds<17>(stage);
        break;  // 255 loops are the most that TI's chips allow
      default:
        by_odds(stage, std::vector<Value>(radix / 2), std::vector<Value>(radix / 2));
    }
    parts *= radix;
  }
}

}  // namespace hlvm::fourier
