// Lets a CPU with only AVX2 run the AVX-512 code, Eigen's and ours. It must be included first, and
// needs GCC. The compiler names any intrinsic that is used and is missing here.
#pragma once

#include <immintrin.h>

#include <cmath>
#include <cstdint>
#include <cstring>
#include <type_traits>

#define __AVX512F__ 1
#define __AVX512DQ__ 1

namespace hlvm::emulated {

// The vector whose lane i is value(i).
template <class Vector = __m512d, class Value>
Vector each(Value value) {
  Vector v;
  for (int i = 0; i < int(sizeof v / sizeof v[0]); ++i) v[i] = value(i);
  return v;
}

// From the last lane to the first.
template <class Vector, class... Lane>
Vector set(Lane... lanes) {
  const Vector reversed{std::remove_cvref_t<decltype(Vector{}[0])>(lanes)...};
  return each<Vector>([&](int i) { return reversed[sizeof...(lanes) - 1 - i]; });
}

template <class Vector = __m512d>
Vector load(const void* from) {
  Vector v;
  std::memcpy(&v, from, sizeof v);
  return v;
}
template <class Vector>
void store(void* to, Vector v) {
  std::memcpy(to, &v, sizeof v);
}
// The aligned instructions fault on any other address.
template <class T>
T* aligned(T* address) {
  if (reinterpret_cast<std::uintptr_t>(address) % 64 != 0) __builtin_trap();
  return address;
}

template <class Part, class Vector>
Part extract(Vector v, int place) {
  return each<Part>([&](int i) { return v[place * sizeof(Part) / sizeof v[0] + i]; });
}
template <class Vector, class Part>
Vector insert(Vector v, Part part, int place) {
  std::memcpy(reinterpret_cast<char*>(&v) + place * sizeof part, &part, sizeof part);
  return v;
}

template <int Predicate>
__mmask8 compare(__m512d a, __m512d b) {
  const auto half = [&](int place) {
    return _mm256_movemask_pd(
        _mm256_cmp_pd(extract<__m256d>(a, place), extract<__m256d>(b, place), Predicate));
  };
  return __mmask8(half(0) | half(1) << 4);
}
template <int Predicate>
__mmask16 compare(__m512 a, __m512 b) {
  const auto half = [&](int place) {
    return _mm256_movemask_ps(
        _mm256_cmp_ps(extract<__m256>(a, place), extract<__m256>(b, place), Predicate));
  };
  return __mmask16(half(0) | half(1) << 8);
}
template <int Predicate>
  requires(Predicate == _MM_CMPINT_EQ)
__mmask8 compare(__m512i a, __m512i b) {
  unsigned mask = 0;
  for (int i = 0; i < 8; ++i) mask |= unsigned(a[i] == b[i]) << i;
  return __mmask8(mask);
}
template <class Vector>
Vector blend(unsigned mask, Vector no, Vector yes) {
  return each<Vector>([&](int i) { return mask >> i & 1 ? yes[i] : no[i]; });
}
template <class Vector, class Lane>
Vector all(Lane x) {
  return std::remove_cvref_t<decltype(Vector{}[0])>(x) - Vector{};
}
template <class Vector>
Vector max(Vector a, Vector b) {
  return a > b ? a : b;
}
template <class Vector>
Vector min(Vector a, Vector b) {
  return a < b ? a : b;
}
// a b + c, with the given sign for c in the even lanes.
template <class Vector>
Vector fused(Vector a, Vector b, Vector c, float even_sign) {
  return each<Vector>([&](int i) { return std::fma(a[i], b[i], i % 2 ? c[i] : even_sign * c[i]); });
}
// Cut to 14 bits, which is all that the instruction promises.
inline __m512d rough_inverse_root(__m512d a) {
  return __m512d(__m512i(each([&](int i) { return 1 / std::sqrt(a[i]); })) & -(1LL << 38));
}
inline __m512d shuffle(__m512d a, __m512d b, int choice) {
  return each([&](int i) { return (i % 2 ? b : a)[(i & -2) + (choice >> i & 1)]; });
}
// These two work within each run of four lanes.
inline __m512 shuffle(__m512 a, __m512 b, int choice) {
  return each<__m512>([&](int i) { return (i & 2 ? b : a)[(i & -4) + (choice >> i % 4 * 2 & 3)]; });
}
inline __m512 unpack(__m512 a, __m512 b, int first) {
  return each<__m512>([&](int i) { return (i % 2 ? b : a)[(i & -4) + first + i % 4 / 2]; });
}
inline __m512d to_doubles(__m512i a) { return __builtin_convertvector(a, __m512d); }

}  // namespace hlvm::emulated

#define _mm512_setzero_pd() (__m512d{})
#define _mm512_setzero_epi32() (__m512i{})
#define _mm512_undefined_pd() (__m512d{})
#define _mm512_undefined_ps() (__m512{})
#define _mm512_set1_pd(x) hlvm::emulated::all<__m512d>(x)
#define _mm512_set1_epi64(x) hlvm::emulated::all<__m512i>(x)
#define _mm512_set_pd(...) hlvm::emulated::set<__m512d>(__VA_ARGS__)
#define _mm512_set_epi64(...) __m512i(hlvm::emulated::set<__v8du>(__VA_ARGS__))
#define _mm512_set_epi32(...) __m512i(hlvm::emulated::set<__v16su>(__VA_ARGS__))

#define _mm512_loadu_pd(from) hlvm::emulated::load(from)
#define _mm512_load_pd(from) hlvm::emulated::load(hlvm::emulated::aligned(from))
#define _mm512_storeu_pd(to, a) hlvm::emulated::store(to, a)
#define _mm512_store_pd(to, a) hlvm::emulated::store(hlvm::emulated::aligned(to), a)

#define _mm512_castpd_si512(a) __m512i(a)
#define _mm512_castsi512_pd(a) __m512d(a)
#define _mm512_castps_pd(a) __m512d(a)
#define _mm512_cvtepi64_pd(a) hlvm::emulated::to_doubles(a)

#define _mm512_add_pd(a, b) ((a) + (b))
#define _mm512_sub_pd(a, b) ((a) - (b))
#define _mm512_mul_pd(a, b) ((a) * (b))
#define _mm512_div_pd(a, b) ((a) / (b))
#define _mm512_max_pd(a, b) hlvm::emulated::max(a, b)
#define _mm512_min_pd(a, b) hlvm::emulated::min(a, b)
#define _mm512_fmadd_pd(a, b, c) hlvm::emulated::fused(a, b, c, 1)
#define _mm512_fmaddsub_pd(a, b, c) hlvm::emulated::fused(a, b, c, -1)
#define _mm512_rsqrt14_pd(a) hlvm::emulated::rough_inverse_root(a)

#define _mm512_and_pd(a, b) __m512d(__m512i(a) & __m512i(b))
#define _mm512_andnot_pd(a, b) __m512d(~__m512i(a) & __m512i(b))
#define _mm512_or_pd(a, b) __m512d(__m512i(a) | __m512i(b))
#define _mm512_xor_pd(a, b) __m512d(__m512i(a) ^ __m512i(b))
#define _mm512_and_si512(a, b) ((a) & (b))
#define _mm512_xor_epi64(a, b) ((a) ^ (b))
#define _mm512_slli_epi64(a, bits) __m512i(__v8du(a) << (bits))
#define _mm512_srli_epi64(a, bits) __m512i(__v8du(a) >> (bits))

#define _mm512_kand(a, b) ((a) & (b))
#define _mm512_cmp_pd_mask(a, b, predicate) hlvm::emulated::compare<predicate>(a, b)
#define _mm512_cmp_epi64_mask(a, b, predicate) hlvm::emulated::compare<predicate>(a, b)
#define _mm512_mask_blend_pd(mask, no, yes) hlvm::emulated::blend(mask, no, yes)
#define _mm512_mask_set1_epi64(no, mask, x) hlvm::emulated::blend(mask, no, _mm512_set1_epi64(x))

#define _mm512_shuffle_pd(a, b, choice) hlvm::emulated::shuffle(a, b, choice)
#define _mm512_permute_pd(a, choice) hlvm::emulated::shuffle(a, a, choice)
#define _mm512_extractf64x4_pd(a, place) hlvm::emulated::extract<__m256d>(a, place)
#define _mm512_insertf64x4(a, part, place) hlvm::emulated::insert(a, part, place)
#define _mm512_broadcast_f32x4(part) \
  hlvm::emulated::each<__m512>([four = part](int i) { return four[i % 4]; })

// Single precision, which the detector of a frame uses.
#define _mm512_setzero_ps() (__m512{})
#define _mm512_set1_ps(x) hlvm::emulated::all<__m512>(x)
#define _mm512_set1_epi32(x) __m512i(hlvm::emulated::all<__v16su>(x))
#define _mm512_loadu_ps(from) hlvm::emulated::load<__m512>(from)
#define _mm512_load_ps(from) hlvm::emulated::load<__m512>(hlvm::emulated::aligned(from))
#define _mm512_storeu_ps(to, a) hlvm::emulated::store(to, a)
#define _mm512_store_ps(to, a) hlvm::emulated::store(hlvm::emulated::aligned(to), a)
#define _mm512_castps_si512(a) __m512i(a)
#define _mm512_castsi512_ps(a) __m512(a)
#define _mm512_add_ps(a, b) ((a) + (b))
#define _mm512_sub_ps(a, b) ((a) - (b))
#define _mm512_mul_ps(a, b) ((a) * (b))
#define _mm512_div_ps(a, b) ((a) / (b))
#define _mm512_xor_epi32(a, b) ((a) ^ (b))
#define _mm512_set_ps(...) hlvm::emulated::set<__m512>(__VA_ARGS__)
#define _mm512_cmp_ps_mask(a, b, predicate) hlvm::emulated::compare<predicate>(a, b)
#define _mm512_mask_blend_ps(mask, no, yes) hlvm::emulated::blend(mask, no, yes)
#define _mm512_max_ps(a, b) hlvm::emulated::max(a, b)
#define _mm512_min_ps(a, b) hlvm::emulated::min(a, b)
#define _mm512_shuffle_ps(a, b, choice) hlvm::emulated::shuffle(a, b, choice)
#define _mm512_permute_ps(a, choice) hlvm::emulated::shuffle(a, a, choice)
#define _mm512_moveldup_ps(a) hlvm::emulated::shuffle(a, a, 0xa0)
#define _mm512_movehdup_ps(a) hlvm::emulated::shuffle(a, a, 0xf5)
#define _mm512_fmaddsub_ps(a, b, c) hlvm::emulated::fused(a, b, c, -1)
#define _mm512_unpacklo_ps(a, b) hlvm::emulated::unpack(a, b, 0)
#define _mm512_unpackhi_ps(a, b) hlvm::emulated::unpack(a, b, 2)
#define _mm512_castps256_ps512(part) hlvm::emulated::insert(__m512{}, part, 0)
#define _mm512_insertf32x8(a, part, place) hlvm::emulated::insert(a, part, place)
#define _mm512_extractf32x4_ps(a, place) hlvm::emulated::extract<__m128>(a, place)
#define _mm512_extractf32x8_ps(a, place) hlvm::emulated::extract<__m256>(a, place)
