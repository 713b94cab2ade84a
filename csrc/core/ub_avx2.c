#include "ub_avx2.h"

#ifdef UB_AVX2
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

AVX2 static inline __m256i load(const void *from) { return _mm256_loadu_si256(from); }
AVX2 static inline void store(void *to, __m256i value) { _mm256_storeu_si256(to, value); }

AVX2 static inline int any_negative(__m256i a) {
    return _mm256_movemask_pd(_mm256_castsi256_pd(a));
}

AVX2 static inline __m256i clip32(__m256i a, int32_t low, int32_t high) {
    return _mm256_min_epi32(_mm256_max_epi32(a, _mm256_set1_epi32(low)), _mm256_set1_epi32(high));
}

/* ub_mul_shr32 on four lanes; b is in their low words. */
AVX2 static inline __m256i mul_shr32(__m256i a, __m256i b) {
    const __m256i high = _mm256_srli_epi64(_mm256_add_epi64(a, _mm256_set1_epi64x(UB_ONE(31))), 32);
    const __m256i low = _mm256_mul_epi32(a, b);
    const __m256i carry =
        _mm256_blend_epi32(_mm256_srli_epi64(low, 32), _mm256_srai_epi32(low, 31), 0xAA);
    return _mm256_add_epi64(_mm256_mul_epi32(high, b), carry);
}

/* Two vectors of four channels. */
AVX2 static inline void predict_eight(const ub_weights *weights, int32_t first,
                                      const int32_t *terms_q28, int32_t terms, __m256i sums[2]) {
    sums[0] = sums[1] = _mm256_setzero_si256();
    for (int32_t i = 0; i < terms; i++) {
        const __m256i term = _mm256_set1_epi32(terms_q28[i]);
        for (int half = 0; half < 2; half++) {
            const __m256i top =
                _mm256_srli_epi64(load(&weights->weight_q40[i][first + 4 * half]), 32);
            sums[half] = _mm256_add_epi64(sums[half], _mm256_mul_epi32(top, term));
        }
    }
}

AVX2 int32_t ub_avx2_predict(const ub_weights *weights, const ub_plan *plan,
                             const int32_t *terms_q28, int64_t *predicted_q36) {
    int32_t c = 0;
    for (; c + 8 <= plan->channels; c += 8) {
        __m256i sums[2];
        predict_eight(weights, c, terms_q28, plan->terms, sums);
        store(predicted_q36 + c, sums[0]);
        store(predicted_q36 + c + 4, sums[1]);
    }
    return c;
}

AVX2 int32_t ub_avx2_update(ub_weights *weights, const ub_plan *plan, const ub_gain *gain,
                            const int64_t *errors_q16) {
    const int32_t terms = plan->terms;
    const int exponent = 56 - gain->shift;
    int32_t c = 0;
    for (; c + 4 <= plan->channels; c += 4) {
        const __m256i scaled = _mm256_set_epi64x(
            ub_scale(errors_q16[c + 3], exponent), ub_scale(errors_q16[c + 2], exponent),
            ub_scale(errors_q16[c + 1], exponent), ub_scale(errors_q16[c], exponent));
        const __m256i raised = _mm256_add_epi64(scaled, _mm256_set1_epi64x(UB_ONE(61)));
        if (!_mm256_testz_si256(raised, _mm256_set1_epi64x(-UB_ONE(62)))) {
            break; /* a leap, which the plain C takes */
        }
        __m256i spilled = _mm256_setzero_si256();
        for (int32_t i = 0; i < terms; i++) {
            const __m256i step = mul_shr32(scaled, _mm256_set1_epi32(gain->mantissa[i]));
            const __m256i moved = _mm256_add_epi64(load(&weights->weight_q40[i][c]), step);
            store(&weights->weight_q40[i][c], moved);
            spilled =
                _mm256_or_si256(spilled, _mm256_add_epi64(moved, _mm256_set1_epi64x(UB_ONE(62))));
        }
        for (int32_t i = 0; any_negative(spilled) && i < terms; i++) {
            for (int32_t lane = c; lane < c + 4; lane++) {
                weights->weight_q40[i][lane] = ub_saturate(weights->weight_q40[i][lane], 62);
            }
        }
    }
    return c;
}

AVX2 int32_t ub_avx2_delay(int32_t channels, const int32_t *counts, int32_t *slot, int32_t *words) {
    int32_t c = 0;
    for (; c + 8 <= channels; c += 8) {
        const __m256i value = clip32(load(counts + c), -UB_COUNT_MAX - 1, UB_COUNT_MAX);
        const __m256i railed =
            _mm256_cmpgt_epi32(_mm256_abs_epi32(value), _mm256_set1_epi32(UB_COUNT_MAX - 1));
        store(words + c, load(slot + c));
        store(slot + c, _mm256_sub_epi32(_mm256_add_epi32(value, value), railed));
    }
    return c;
}

/* Four channels' trusted artifact, in the top words, in quarters of a count and ready to round. */
AVX2 static inline __m256 trusted_quarters(__m256i artifact_q36, const int32_t *trust_q30) {
    const __m256i trust = _mm256_cvtepu32_epi64(_mm_loadu_si128((const void *)trust_q30));
    const __m256i half = _mm256_set1_epi64x(UB_ONE(33));
    return _mm256_castsi256_ps(_mm256_add_epi64(mul_shr32(artifact_q36, trust), half));
}

AVX2 int32_t ub_avx2_subtract(ub_core *core, const int32_t *terms_q28, int32_t *frame) {
    int32_t c = 0;
    for (; c + 8 <= core->plan.channels; c += 8) {
        __m256i sums[2];
        predict_eight(&core->weights, c, terms_q28, core->plan.terms, sums);
        const __m256 tops =
            _mm256_shuffle_ps(trusted_quarters(sums[0], &core->weights.trust_q30[c]),
                              trusted_quarters(sums[1], &core->weights.trust_q30[c + 4]), 0xDD);
        const __m256i artifact =
            _mm256_srai_epi32(_mm256_permute4x64_epi64(_mm256_castps_si256(tops), 0xD8), 2);

        const __m256i words = load(frame + c);
        const __m256i counts = _mm256_srai_epi32(words, 1);
        const __m256i faulty = _mm256_srai_epi32(_mm256_slli_epi32(words, 31), 31);
        const __m256i left =
            clip32(_mm256_sub_epi32(counts, artifact), -UB_COUNT_MAX, UB_COUNT_MAX);
        store(core->sums + c, _mm256_add_epi32(load(core->sums + c), counts));
        store(frame + c, _mm256_blendv_epi8(left, counts, faulty));
        for (int lanes = _mm256_movemask_ps(_mm256_castsi256_ps(faulty)); lanes != 0;
             lanes &= lanes - 1) {
            core->channels[c + __builtin_ctz((unsigned)lanes)].holdoff_windows =
                core->plan.holdoff_windows;
        }
    }
    return c;
}

/* An arithmetic shift, which AVX2 lacks for 64-bit lanes. */
AVX2 static inline __m256i shift_down(__m256i a, int bits) {
    const __m256i raised =
        _mm256_srli_epi64(_mm256_xor_si256(a, _mm256_set1_epi64x(INT64_MIN)), bits);
    return _mm256_sub_epi64(raised, _mm256_set1_epi64x(UB_ONE(63 - bits)));
}

AVX2 int32_t ub_avx2_classic_errors(ub_core *core, int32_t share_q30, int32_t *frame,
                                    int64_t *errors_q16) {
    const ub_channel *channels = core->channels;
    int32_t c = 0;
    for (; c + 4 <= core->plan.channels; c += 4) {
        const __m128i words = _mm_loadu_si128((const void *)(frame + c));
        const __m128i origins = _mm_setr_epi32(channels[c].origin, channels[c + 1].origin,
                                               channels[c + 2].origin, channels[c + 3].origin);
        const __m128i unset = _mm_cmpeq_epi32(origins, _mm_set1_epi32(UB_NO_ORIGIN));
        if (!_mm_testz_si128(_mm_or_si128(words, unset), _mm_set1_epi32(1))) {
            break; /* a fault or a first sample, which the plain C takes */
        }
        const __m256i centred =
            _mm256_cvtepi32_epi64(_mm_sub_epi32(_mm_srai_epi32(words, 1), origins));
        const __m256i errors =
            _mm256_sub_epi64(_mm256_slli_epi64(centred, 16), shift_down(load(errors_q16 + c), 20));
        store(errors_q16 + c, errors);
        const __m256i left_q14 = mul_shr32(errors, _mm256_set1_epi32(share_q30));
        const __m256i left =
            _mm256_srli_epi64(_mm256_add_epi64(left_q14, _mm256_set1_epi64x(1 << 13)), 14);
        const __m256i packed =
            _mm256_permutevar8x32_epi32(left, _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0));
        _mm_storeu_si128((void *)(frame + c),
                         _mm256_castsi256_si128(clip32(packed, -UB_COUNT_MAX, UB_COUNT_MAX)));
    }
    return c;
}

AVX2 static inline __m256i saturate_entry(__m256i a) {
    const __m256i low = _mm256_set1_epi64x(-UB_ONE(58));
    const __m256i high = _mm256_set1_epi64x(UB_ONE(58) - 1);
    const __m256i raised = _mm256_blendv_epi8(a, low, _mm256_cmpgt_epi64(low, a));
    return _mm256_blendv_epi8(raised, high, _mm256_cmpgt_epi64(a, high));
}

AVX2 static inline __m256i lanes_from(int32_t first) {
    return _mm256_add_epi64(_mm256_set1_epi64x(first), _mm256_setr_epi64x(0, 1, 2, 3));
}

/* P is symmetric, so rows serve as columns. Its entries past the last term are 0, and stay so. */
AVX2 bool ub_avx2_project(ub_covariance *covariance, const ub_plan *plan, const int32_t *terms_q28,
                          int64_t *direction_q54) {
    const int32_t terms = plan->terms;
    for (int32_t j = 0; j < terms; j += 4) {
        __m256i sum = _mm256_setzero_si256();
        for (int32_t i = 0; i < terms; i++) {
            __m256i entries = load(&covariance->entry_q58[i][j]);
            if ((i & ~3) == j) {
                const __m256i diagonal = _mm256_cmpeq_epi64(lanes_from(j), _mm256_set1_epi64x(i));
                const __m256i wander = _mm256_and_si256(load(&plan->wander_q58[j]), diagonal);
                entries = _mm256_blendv_epi8(
                    entries, saturate_entry(_mm256_add_epi64(entries, wander)), diagonal);
                store(&covariance->entry_q58[i][j], entries);
            }
            sum = _mm256_add_epi64(sum, mul_shr32(entries, _mm256_set1_epi32(terms_q28[i])));
        }
        store(direction_q54 + j, sum);
    }
    return true;
}

AVX2 bool ub_avx2_shrink(ub_covariance *covariance, int32_t terms, const int64_t *direction_q54,
                         const ub_gain *gain) {
    const int exponent = 36 - gain->shift;
    if (exponent >= 0 || exponent < -62) {
        return false; /* only while the gain is still large */
    }
    for (int32_t j = 0; j < terms; j += 4) {
        const __m256i across = shift_down(
            _mm256_sub_epi64(_mm256_setzero_si256(), load(direction_q54 + j)), -exponent);
        const __m256i mantissas =
            _mm256_cvtepu32_epi64(_mm_loadu_si128((const void *)(gain->mantissa + j)));
        for (int32_t i = 0; i < terms; i++) {
            /* Right of the diagonal the roles swap, so that both halves round alike. */
            const __m256i right = _mm256_cmpgt_epi64(lanes_from(j), _mm256_set1_epi64x(i));
            const __m256i step = mul_shr32(
                _mm256_blendv_epi8(_mm256_set1_epi64x(-direction_q54[i] >> -exponent), across,
                                   right),
                _mm256_blendv_epi8(mantissas, _mm256_set1_epi32(gain->mantissa[i]), right));
            int64_t *entries = &covariance->entry_q58[i][j];
            store(entries, saturate_entry(_mm256_add_epi64(load(entries), step)));
        }
    }
    return true;
}
#endif
