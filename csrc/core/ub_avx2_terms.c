/* The Kalman step's loops across terms, in AVX2. Entries past the last term are 0, and stay so.
 * With the number of groups of 4 known, the compiler unrolls them and settles every choice. */
#include "ub_avx2.h"

#ifdef UB_AVX2
#define UNROLLED _Pragma("GCC unroll 16")

/* Takes lane `first` and those after it from `late`. The blend's mask must be a literal. */
AVX2 UB_INLINED lanes switch_at(int first, lanes early, lanes late) {
    return first <= 0   ? late
           : first == 1 ? _mm256_blend_epi32(early, late, 0xFC)
           : first == 2 ? _mm256_blend_epi32(early, late, 0xF0)
           : first == 3 ? _mm256_blend_epi32(early, late, 0xC0)
                        : early;
}

AVX2 UB_INLINED lanes only_lane(int lane, lanes a) {
    return a & _mm256_setr_epi64x(-(lane == 0), -(lane == 1), -(lane == 2), -(lane == 3));
}

/* P is symmetric, so rows serve as columns. What the low words carry over is summed in 32 bits,
 * which is enough for 8 terms: their sizes add up to less than 16. */
AVX2 UB_INLINED void project(ub_covariance *covariance, const ub_plan *plan,
                             const int32_t *terms_q28, ub_projection *projection, int width) {
    const lanes cap = all(UB_ONE(58) - 1);
    lanes excess = all(0);
    lanes bits = all(0);
    UNROLLED for (int j = 0; j < width; j += 4) {
        lanes direction = all(0);
        lanes carry = all(0);
        UNROLLED for (int i = 0; i < width; i++) {
            lanes entries = load(&covariance->entry_q58[i][j]);
            if (i >= j && i < j + 4) {
                entries += only_lane(i - j, load(&plan->wander_q58[j]));
                entries = choose(only_lane(i - j, entries > cap), cap, entries);
                store(&covariance->entry_q58[i][j], entries);
            }
            const lanes term = all32(terms_q28[i]);
            direction += _mm256_mul_epi32(signed_high(entries), term);
            carry = _mm256_add_epi32(carry, _mm256_mul_epi32(entries, term));
            if (i % 8 == 7) {
                direction += top_words(carry);
                carry = all(0);
            }
        }
        store(projection->direction_q54 + j, direction);
        excess += mul_shr32(direction, widen(load_half(terms_q28 + j)));
        bits |= direction ^ (direction < all(0));
    }
    const __m128i excess_pair =
        _mm256_castsi256_si128(excess) + _mm256_extracti128_si256(excess, 1);
    const __m128i bits_pair = _mm256_castsi256_si128(bits) | _mm256_extracti128_si256(bits, 1);
    projection->excess_q50 = excess_pair[0] + excess_pair[1];
    projection->bits = (uint64_t)(bits_pair[0] | bits_pair[1]);
}

AVX2 bool ub_avx2_project(ub_covariance *covariance, const ub_plan *plan, const int32_t *terms_q28,
                          ub_projection *projection) {
    if (plan->terms <= 8) {
        project(covariance, plan, terms_q28, projection, 8);
    } else {
        project(covariance, plan, terms_q28, projection, UB_MAX_KALMAN_TERMS);
    }
    return true;
}

AVX2 bool ub_avx2_divide(ub_gain *gain, const int64_t *direction_q54, ub_divisor divisor,
                         int32_t terms) {
    for (int32_t j = 0; j < (terms <= 8 ? 8 : UB_MAX_KALMAN_TERMS); j += 4) {
        const lanes product =
            _mm256_mul_epi32(scale(load(direction_q54 + j), divisor.up), all32(divisor.inverse));
        store_half(gain->mantissa + j, low_words(_mm256_srli_epi64(product + all(UB_ONE(29)), 30)));
    }
    return true;
}

AVX2 UB_INLINED void shrink(ub_covariance *covariance, const int64_t *direction_q54,
                            const ub_gain *gain, int width) {
    int64_t steps[UB_MAX_KALMAN_TERMS];
    UNROLLED for (int j = 0; j < width; j += 4) {
        store(steps + j, scale(-load(direction_q54 + j), 36 - gain->shift));
    }
    lanes gathered = all(0);
    UNROLLED for (int i = 0; i < width; i++) {
        const lanes row_step = all(steps[i]);
        const lanes row_mantissa = all32(gain->mantissa[i]);
        UNROLLED for (int j = 0; j < width; j += 4) {
            /* Right of the diagonal the roles swap, so that both halves round alike. */
            const int right = i + 1 - j;
            const lanes moved =
                load(&covariance->entry_q58[i][j]) +
                mul_shr32(switch_at(right, row_step, load(steps + j)),
                          switch_at(right, widen(load_half(gain->mantissa + j)), row_mantissa));
            store(&covariance->entry_q58[i][j], moved);
            gathered |= spill(moved, 58);
        }
    }
    for (int i = 0; UB_RARELY(spilled(gathered, 58)) && i < width; i++) {
        for (int j = 0; j < width; j++) {
            covariance->entry_q58[i][j] = ub_saturate(covariance->entry_q58[i][j], 58);
        }
    }
}

AVX2 bool ub_avx2_shrink(ub_covariance *covariance, int32_t terms, const ub_projection *projection,
                         const ub_gain *gain) {
    if (UB_RARELY(ub_bit_length(projection->bits) + 36 - gain->shift > 61)) {
        return false; /* a step would saturate */
    }
    if (terms <= 8) {
        shrink(covariance, projection->direction_q54, gain, 8);
    } else {
        shrink(covariance, projection->direction_q54, gain, UB_MAX_KALMAN_TERMS);
    }
    return true;
}
#endif
