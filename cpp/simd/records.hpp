// Looks up four adjacent numbers of a table for each path. Gathers would take several times longer.
#pragma once

#include "simd/lanes.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

using Record = std::array<Batch, 4>;

/// Path i reads from `table + places[i]`.
HESTON_RG_INLINE Record load_records(const Real* table, const Bits* places) {
#if defined(__AVX2__) && !defined(__AVX512F__) && !defined(HESTON_RG_PORTABLE)
  // Half a register from the record of one path, and the other half from that of a later one.
  const auto halves = [&](Size path, Size first) HESTON_RG_INLINE_LAMBDA {
    return from_words({_mm256_set_m128i(_mm_loadu_si128(reinterpret_cast<const __m128i*>(
                                            table + places[path + batch_paths / 2] + first)),
                                        _mm_loadu_si128(reinterpret_cast<const __m128i*>(
                                            table + places[path] + first)))})
        .data;
  };
#ifdef HESTON_RG_SINGLE
  const __m256 low01 = _mm256_unpacklo_ps(halves(0, 0), halves(1, 0));
  const __m256 high01 = _mm256_unpackhi_ps(halves(0, 0), halves(1, 0));
  const __m256 low23 = _mm256_unpacklo_ps(halves(2, 0), halves(3, 0));
  const __m256 high23 = _mm256_unpackhi_ps(halves(2, 0), halves(3, 0));
  return {{{_mm256_shuffle_ps(low01, low23, 0x44)},
           {_mm256_shuffle_ps(low01, low23, 0xEE)},
           {_mm256_shuffle_ps(high01, high23, 0x44)},
           {_mm256_shuffle_ps(high01, high23, 0xEE)}}};
#else
  return {{{_mm256_unpacklo_pd(halves(0, 0), halves(1, 0))},
           {_mm256_unpackhi_pd(halves(0, 0), halves(1, 0))},
           {_mm256_unpacklo_pd(halves(0, 2), halves(1, 2))},
           {_mm256_unpackhi_pd(halves(0, 2), halves(1, 2))}}};
#endif
#else
  Record record;
  for (Size k = 0; k < 4; ++k) {
    Real column[batch_paths];
    for (Size i = 0; i < batch_paths; ++i) column[i] = table[places[i] + k];
    record[k] = load_batch(column);
  }
  return record;
#endif
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET
