/* What the AVX2 loops share. They are for hosts that turn out to have it, and work on whole groups
 * of 4 or 8. A 32-bit factor stands in the low word of its 64-bit lane. */
#ifndef UB_AVX2_H
#define UB_AVX2_H

#include "ub_tuned.h"

#ifdef UB_AVX2
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

typedef __m256i lanes;

AVX2 UB_INLINED lanes load(const void *from) { return _mm256_loadu_si256(from); }
AVX2 UB_INLINED void store(void *to, lanes value) { _mm256_storeu_si256(to, value); }
AVX2 UB_INLINED __m128i load_half(const void *from) { return _mm_loadu_si128(from); }
AVX2 UB_INLINED void store_half(void *to, __m128i value) { _mm_storeu_si128(to, value); }
AVX2 UB_INLINED lanes all32(int32_t value) { return _mm256_set1_epi32(value); }
AVX2 UB_INLINED lanes widen(__m128i words) { return _mm256_cvtepi32_epi64(words); }

AVX2 UB_INLINED lanes all(int64_t value) {
    lanes spread = _mm256_set1_epi64x(value);
    if (__builtin_constant_p(value) && value != 0) {
        __asm__("" : "+x"(spread)); /* or GCC builds the constant anew for every use */
    }
    return spread;
}

AVX2 UB_INLINED __m128i low_words(lanes a) {
    return _mm256_castsi256_si128(
        _mm256_permutevar8x32_epi32(a, _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0)));
}

/* A bit for each lane. */
AVX2 UB_INLINED int negative(lanes a) { return _mm256_movemask_pd(_mm256_castsi256_pd(a)); }

AVX2 UB_INLINED lanes choose(lanes mask, lanes where_set, lanes elsewhere) {
    return _mm256_blendv_epi8(elsewhere, where_set, mask);
}

AVX2 UB_INLINED lanes clip(lanes a, int64_t low, int64_t high) {
    return choose(a > all(high), all(high), choose(all(low) > a, all(low), a));
}

AVX2 UB_INLINED lanes clip32(lanes a, int32_t low, int32_t high) {
    return _mm256_min_epi32(_mm256_max_epi32(a, all32(low)), all32(high));
}

/* Gathers the bits by which values fail ub_fits(), for spilled() to test them all at once. */
AVX2 UB_INLINED lanes spill(lanes a, int bits) { return _mm256_add_epi64(a, all(UB_ONE(bits))); }

AVX2 UB_INLINED bool spilled(lanes gathered, int bits) {
    return !_mm256_testz_si256(gathered, all((int64_t)(UINT64_MAX << (bits + 1))));
}

/* An arithmetic shift, which AVX2 lacks for 64-bit lanes. */
AVX2 UB_INLINED lanes shift_down(lanes a, int bits) {
    return _mm256_srli_epi64(a ^ all(INT64_MIN), bits) - all((int64_t)(UINT64_C(1) << 63 >> bits));
}

/* ub_scale(), for values that it does not saturate. */
AVX2 UB_INLINED lanes scale(lanes a, int exponent) {
    return exponent >= 0 ? _mm256_slli_epi64(a, exponent)
                         : shift_down(a, exponent < -62 ? 62 : -exponent);
}

AVX2 UB_INLINED lanes top_words(lanes a) {
    return _mm256_blend_epi32(_mm256_srli_epi64(a, 32), _mm256_srai_epi32(a, 31), 0xAA);
}

AVX2 UB_INLINED lanes signed_high(lanes a) { return _mm256_srli_epi64(a + all(UB_ONE(31)), 32); }

AVX2 UB_INLINED lanes mul_shr32(lanes a, lanes b) {
    return _mm256_mul_epi32(signed_high(a), b) + top_words(_mm256_mul_epi32(a, b));
}

#endif
#endif
