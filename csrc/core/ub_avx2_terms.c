/* The Kalman step's loops across terms, in AVX2. Entries past the last term are 0, and stay so.
 * With their number rounded up to a constant, the compiler unrolls them and settles every choice.
 */
#include "ub_avx2.h"

#ifdef UB_AVX2
#define UNROLLED _Pragma("GCC unroll 16")
#define FEW 7 /* eye-classic's terms */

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
        lanes own_terms = all(0); /* a load would have to wait for the stores of each */
        UNROLLED for (int i = 0; i < width; i++) {
            const lanes term = all32(terms_q28[i]);
            lanes entries = load(&covariance->entry_q58[i][j]);
            if (i >= j && i < j + 4) {
                entries += only_lane(i - j, load(&plan->wander_q58[j]));
                entries = choose(only_lane(i - j, entries > cap), cap, entries);
                store(&covariance->entry_q58[i][j], entries);
                own_terms = switch_at(i - j, own_terms, term);
            }
            direction += _mm256_mul_epi32(signed_high(entries), term);
            carry = _mm256_add_epi32(carry, _mm256_mul_epi32(entries, term));
            if (i == 7 || i == width - 1) {
                direction += top_words(carry);
                carry = all(0);
            }
        }
        store(projection->direction_q54 + j, direction);
        excess += mul_shr32(direction, own_terms);
        bits |= direction ^ (direction < all(0));
    }
    const __m128i bits_pair = _mm256_castsi256_si128(bits) | _mm256_extracti128_si256(bits, 1);
    projection->excess_q50 = total(excess);
    projection->bits = (uint64_t)(bits_pair[0] | bits_pair[1]);
}

AVX2 bool ub_avx2_project(ub_covariance *covariance, const ub_plan *plan, const int32_t *terms_q28,
                          ub_projection *projection) {
    if (plan->terms <= FEW) {
        project(covariance, plan, terms_q28, projection, FEW);
    } else {
        project(covariance, plan, terms_q28, projection, UB_MAX_KALMAN_TERMS);
    }
    return true;
}

AVX2 bool ub_avx2_divide(ub_gain *gain, const int64_t *direction_q54, ub_divisor divisor,
                         int32_t terms) {
    for (int32_t j = 0; j < (terms <= FEW ? FEW : UB_MAX_KALMAN_TERMS); j += 4) {
        const lanes product =
            _mm256_mul_epi32(scale(load(direction_q54 + j), divisor.up), all32(divisor.inverse));
        store_half(gain->mantissa + j, low_words(_mm256_srli_epi64(product + all(UB_ONE(29)), 30)));
    }
    return true;
}

/* Stores four rows of four as columns. */
AVX2 UB_INLINED void store_mirrored(ub_covariance *covariance, int i, int j, const lanes rows[4]) {
    UNROLLED for (int odd = 0; odd < 2; odd++) {
        const lanes upper =
            odd ? _mm256_unpackhi_epi64(rows[0], rows[1]) : _mm256_unpacklo_epi64(rows[0], rows[1]);
        const lanes lower =
            odd ? _mm256_unpackhi_epi64(rows[2], rows[3]) : _mm256_unpacklo_epi64(rows[2], rows[3]);
        store(&covariance->entry_q58[j + odd][i], _mm256_permute2x128_si256(upper, lower, 0x20));
        store(&covariance->entry_q58[j + odd + 2][i],
              _mm256_permute2x128_si256(upper, lower, 0x31));
    }
}

AVX2 UB_INLINED void shrink(ub_covariance *covariance, const int64_t *direction_q54,
                            const ub_gain *gain, int width) {
    lanes gathered = all(0);
    UNROLLED for (int i = 0; i < width; i += 4) {
        const lanes steps = scale(-load(direction_q54 + i), 36 - gain->shift);
        UNROLLED for (int j = 0; j <= i; j += 4) {
            const lanes mantissas = widen(load_half(gain->mantissa + j));
            lanes moved[4] = {0};
            UNROLLED for (int row = i; row < (i + 4 < width ? i + 4 : width); row++) {
                /* Right of the diagonal the roles swap, so that both halves round alike. */
                const int right = row + 1 - j;
                moved[row - i] = load(&covariance->entry_q58[row][j]) +
                                 mul_shr32(switch_at(right, all(steps[row - i]), steps),
                                           switch_at(right, mantissas, all32(gain->mantissa[row])));
                store(&covariance->entry_q58[row][j], moved[row - i]);
                gathered |= spill(moved[row - i], 58);
            }
            if (j < i) {
                store_mirrored(covariance, i, j, moved);
            }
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
    if (terms <= FEW) {
        shrink(covariance, projection->direction_q54, gain, FEW);
    } else {
        shrink(covariance, projection->direction_q54, gain, UB_MAX_KALMAN_TERMS);
    }
    return true;
}
#endif
