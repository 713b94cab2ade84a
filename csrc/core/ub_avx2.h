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

/* The low words of eight lanes. */
AVX2 UB_INLINED lanes narrow(const lanes halves[2]) {
    const __m256 mixed =
        _mm256_shuffle_ps(_mm256_castsi256_ps(halves[0]), _mm256_castsi256_ps(halves[1]), 0x88);
    return _mm256_permute4x64_epi64(_mm256_castps_si256(mixed), 0xD8);
}

/* Puts each lane's top word where a factor stands. From memory, this costs only the load. */
AVX2 UB_INLINED lanes load_tops(const void *from) {
    return _mm256_castps_si256(_mm256_movehdup_ps(_mm256_loadu_ps(from)));
}

AVX2 UB_INLINED int64_t total(lanes a) {
    const __m128i pair = _mm256_castsi256_si128(a) + _mm256_extracti128_si256(a, 1);
    return pair[0] + pair[1];
}

/* A bit for each lane. */
AVX2 UB_INLINED int negative(lanes a) { return _mm256_movemask_pd(_mm256_castsi256_pd(a)); }

AVX2 UB_INLINED lanes choose(lanes mask, lanes where_set, lanes elsewhere) {
    return _mm256_blendv_epi8(elsewhere, where_set, mask);
}

AVX2 UB_INLINED lanes larger(lanes a, lanes b) { return choose(a > b, a, b); }
AVX2 UB_INLINED lanes smaller(lanes a, lanes b) { return choose(a > b, b, a); }
AVX2 UB_INLINED lanes magnitude(lanes a) { return choose(a < all(0), -a, a); }

AVX2 UB_INLINED lanes clip(lanes a, int64_t low, int64_t high) {
    return choose(a > all(high), all(high), larger(all(low), a));
}

AVX2 UB_INLINED lanes clip32(lanes a, int32_t low, int32_t high) {
    return _mm256_min_epi32(_mm256_max_epi32(a, all32(low)), all32(high));
}

/* Gathers the bits by which values fail ub_fits(), for spilled() to test them all at once. */
AVX2 UB_INLINED lanes spill(lanes a, int bits) { return _mm256_add_epi64(a, all(UB_ONE(bits))); }

AVX2 UB_INLINED bool spilled(lanes gathered, int bits) {
    return !_mm256_testz_si256(gathered, all((int64_t)(UINT64_MAX << (bits + 1))));
}

AVX2 UB_INLINED lanes saturate(lanes a, int bits) {
    return UB_RARELY(spilled(spill(a, bits), bits)) ? clip(a, -UB_ONE(bits), UB_ONE(bits) - 1) : a;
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

/* The words of eight samples that have a fault. */
AVX2 UB_INLINED lanes faulty(lanes words) {
    return _mm256_srai_epi32(_mm256_slli_epi32(words, 31), 31);
}

/* The lanes of channels that are not held off. */
AVX2 UB_INLINED lanes learning(const ub_core *core, int32_t c) {
    return widen(load_half(core->lesson.resting + c)) == all(0);
}

#endif
#endif
