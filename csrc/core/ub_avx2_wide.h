/* ub_wide.h for four values at once. Each function gives the bits of its namesake there. */
#ifndef UB_AVX2_WIDE_H
#define UB_AVX2_WIDE_H

#include "ub_avx2.h"

#ifdef UB_AVX2

AVX2 UB_INLINED lanes bounded(lanes a) { return saturate(a, UB_WIDE_BITS); }

AVX2 __attribute__((noinline, cold, unused)) static lanes times_singly(lanes a, lanes b) {
    return (lanes){ub_times(a[0], b[0]), ub_times(a[1], b[1]), ub_times(a[2], b[2]),
                   ub_times(a[3], b[3])};
}

/* Four products of signed words. Their sum is raised by the limit, so that one test of the high
 * bits finds any lane that saturates or has wrapped. */
AVX2 UB_INLINED lanes times(lanes a, lanes b) {
    const lanes a_high = signed_high(a), b_high = signed_high(b);
    const lanes highs = spill(_mm256_mul_epi32(a_high, b_high), UB_WIDE_BITS - 32);
    const lanes middles = _mm256_mul_epi32(a_high, b) + _mm256_mul_epi32(a, b_high);
    const lanes raised =
        _mm256_add_epi64(_mm256_slli_epi64(highs, 32), middles + top_words(_mm256_mul_epi32(a, b)));
    if (UB_RARELY(spilled(highs | _mm256_srli_epi64(raised, 32), UB_WIDE_BITS - 32))) {
        return times_singly(a, b);
    }
    return raised - all(UB_ONE(UB_WIDE_BITS));
}

AVX2 UB_INLINED lanes over(lanes a, lanes b) {
    return (lanes){ub_over(a[0], b[0]), ub_over(a[1], b[1]), ub_over(a[2], b[2]),
                   ub_over(a[3], b[3])};
}

AVX2 UB_INLINED lanes towards(lanes from, lanes to, lanes step) {
    return bounded(from + times(to - from, step));
}

#define RAMP(a, low, high)                                                                         \
    clip(times((a) - all(UB_MILLI(low)), all(UB_WHOLE(1000) / ((high) - (low)))), 0, UB_UNIT)

#endif
#endif
