/* The loops across channels, in AVX2. */
#include "ub_avx2.h"
#include "ub_classic.h"

#ifdef UB_AVX2

AVX2 int32_t ub_avx2_to_words(int32_t channels, const int32_t *counts, int32_t *words) {
    int32_t c = 0;
    for (; c + 8 <= channels; c += 8) {
        const lanes value = clip32(load(counts + c), -UB_COUNT_MAX - 1, UB_COUNT_MAX);
        const lanes railed = _mm256_cmpgt_epi32(_mm256_abs_epi32(value), all32(UB_COUNT_MAX - 1));
        store(words + c, _mm256_sub_epi32(_mm256_add_epi32(value, value), railed));
    }
    return c;
}

/* For `count` vectors of four channels, which share the loads of the terms. */
AVX2 UB_INLINED void predict(const ub_weights *weights, int32_t first, const int32_t *terms_q28,
                             int32_t terms, lanes *sums, int count) {
    for (int n = 0; n < count; n++) {
        sums[n] = all(0);
    }
    for (int32_t i = 0; i < terms; i++) {
        const lanes term = all32(terms_q28[i]);
        for (int n = 0; n < count; n++) {
            sums[n] += _mm256_mul_epi32(load_tops(&weights->weight_q40[i][first + 4 * n]), term);
        }
    }
}

/* Takes as many groups of `count` vectors as there are from channel c on. */
AVX2 UB_INLINED int32_t predict_groups(const ub_weights *weights, const ub_plan *plan, int32_t c,
                                       const int32_t *terms_q28, int64_t *predicted_q36,
                                       int count) {
    for (const int32_t channels = plan->channels, terms = plan->terms; c + 4 * count <= channels;
         c += 4 * count) {
        lanes sums[8];
        predict(weights, c, terms_q28, terms, sums, count);
        for (int n = 0; n < count; n++) {
            store(predicted_q36 + c + 4 * n, sums[n]);
        }
    }
    return c;
}

AVX2 int32_t ub_avx2_predict(const ub_weights *weights, const ub_plan *plan,
                             const int32_t *terms_q28, int64_t *predicted_q36) {
    const int32_t c = predict_groups(weights, plan, 0, terms_q28, predicted_q36, 8);
    return predict_groups(weights, plan, c, terms_q28, predicted_q36, 2);
}

/* Moves four channels' weights, unless one must leap, which the plain C takes. */
AVX2 UB_INLINED bool update_four(ub_weights *weights, int32_t first, const ub_gain *gain,
                                 int32_t terms, lanes errors_q16) {
    const int exponent = 56 - gain->shift;
    const int room = exponent > 0 ? 61 - exponent : 61;
    if (UB_RARELY(room <= 0 || spilled(spill(errors_q16, room), room))) {
        return false;
    }
    const lanes step = scale(errors_q16, exponent);
    lanes gathered = all(0);
    for (int32_t i = 0; i < terms; i++) {
        int64_t *row = &weights->weight_q40[i][first];
        const lanes moved = load(row) + mul_shr32(step, all32(gain->mantissa[i]));
        store(row, moved);
        gathered |= spill(moved, 62);
    }
    for (int32_t i = 0; UB_RARELY(spilled(gathered, 62)) && i < terms; i++) {
        int64_t *row = &weights->weight_q40[i][first];
        store(row, clip(load(row), -UB_ONE(62), UB_ONE(62) - 1));
    }
    return true;
}

AVX2 int32_t ub_avx2_update(ub_weights *weights, const ub_plan *plan, const ub_gain *gain,
                            const int64_t *errors_q16) {
    const int32_t channels = plan->channels;
    const int32_t terms = plan->terms;
    int32_t c = 0;
    while (c + 4 <= channels && update_four(weights, c, gain, terms, load(errors_q16 + c))) {
        c += 4;
    }
    return c;
}

AVX2 int32_t ub_avx2_subtract(ub_core *core, const int32_t *terms_q28, const int32_t *words,
                              int32_t *corrected) {
    const int32_t channels = core->plan.channels;
    const int32_t terms = core->plan.terms;
    const lanes holdoff = all32(core->plan.holdoff_windows);
    int32_t c = 0;
    for (; c + 8 <= channels; c += 8) {
        lanes sums[2];
        predict(&core->weights, c, terms_q28, terms, sums, 2);
        for (int half = 0; half < 2; half++) {
            const lanes trusted_q34 =
                core->plan.method.weighs_trust
                    ? mul_shr32(sums[half],
                                widen(load_half(core->weights.trust_q30 + c + 4 * half)))
                    : shift_down(sums[half], 2);
            sums[half] = _mm256_srli_epi64(trusted_q34 + all(UB_ONE(33)), 32);
        }
        const lanes artifact = _mm256_srai_epi32(narrow(sums), 2);

        const lanes counts = _mm256_srai_epi32(load(words + c), 1);
        const lanes passed = faulty(load(words + c));
        const lanes left = clip32(_mm256_sub_epi32(counts, artifact), -UB_COUNT_MAX, UB_COUNT_MAX);
        int32_t *sum = core->channels.sum + c;
        int32_t *holdoffs = core->channels.holdoff_windows + c;
        store(sum, _mm256_add_epi32(load(sum), counts));
        store(holdoffs, choose(passed, holdoff, load(holdoffs)));
        store(corrected + c, choose(passed, counts, left));
    }
    return c;
}

AVX2 UB_INLINED int32_t classic(ub_core *core, int32_t share_q30, const int32_t *words,
                                int32_t *corrected, int32_t terms) {
    const int32_t channels = core->plan.channels;
    const ub_gain *gain = &core->lesson.gain;
    const bool frozen = core->frozen;
    int32_t c = 0;
    for (; c + 4 <= channels; c += 4) {
        lanes predicted_q36;
        predict(&core->weights, c, core->terms_q28, terms, &predicted_q36, 1);
        const __m128i counts = _mm_srai_epi32(load_half(words + c), 1);
        const __m128i passed = _mm_srai_epi32(_mm_slli_epi32(load_half(words + c), 31), 31);
        __m128i origin = load_half(core->channels.origin + c);
        const __m128i first =
            ~passed & _mm_cmpeq_epi32(origin, _mm256_castsi256_si128(all32(UB_NO_ORIGIN)));
        origin = _mm_blendv_epi8(origin, counts, first);
        store_half(core->channels.origin + c, origin);

        const lanes centred_q16 = _mm256_slli_epi64(widen(_mm_sub_epi32(counts, origin)), 16);
        const lanes errors = ~widen(passed) & (centred_q16 - shift_down(predicted_q36, 20));
        const lanes left =
            _mm256_srli_epi64(mul_shr32(errors, all32(share_q30)) + all(1 << 13), 14);
        const __m128i sound = low_words(clip32(left, -UB_COUNT_MAX, UB_COUNT_MAX));
        store_half(corrected + c, _mm_blendv_epi8(sound, counts, passed));
        if (frozen) {
            continue;
        }
        if (!update_four(&core->weights, c, gain, terms, errors)) {
            break;
        }
        if (UB_RARELY(spilled(spill(load(&core->weights.weight_q40[0][c]), 60), 60))) {
            ub_classic_move_origins(core, c, c + 4);
        }
    }
    return c;
}

/* All of a channel's step at once. With every eye signal, the loops have a known length. */
AVX2 int32_t ub_avx2_classic(ub_core *core, int32_t share_q30, const int32_t *words,
                             int32_t *corrected) {
    return core->plan.terms == 7 ? classic(core, share_q30, words, corrected, 7)
                                 : classic(core, share_q30, words, corrected, core->plan.terms);
}
#endif
