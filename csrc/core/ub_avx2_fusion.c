/* The loops across channels of ub_fusion_frame.c, in AVX2. */
#include "ub_avx2.h"
#include "ub_fusion_parts.h"

#ifdef UB_AVX2

AVX2 UB_INLINED void add_to(int64_t *sums, lanes values) { store(sums, load(sums) + values); }

/* Returns the swing from the baseline. */
AVX2 UB_INLINED lanes follow_baseline(int64_t *baseline_q36, lanes value_q36, lanes step_q32) {
    const lanes apart = value_q36 - load(baseline_q36) + all(UB_ONE(24));
    lanes swing = _mm256_srli_epi64(spill(apart, 53), 25) - all(UB_ONE(28));
    if (UB_RARELY(spilled(spill(apart, 53), 53))) {
        swing = clip(shift_down(apart, 25), -UB_SWING_LIMIT_Q11, UB_SWING_LIMIT_Q11);
    }
    add_to(baseline_q36, shift_down(_mm256_mul_epi32(swing, step_q32), 7));
    return swing;
}

/* Of four samples without a fault. */
AVX2 UB_INLINED lanes counts_q36(const int32_t *words) {
    return scale(widen(load_half(words)), 35);
}

/* The part of a prediction that is subtracted. The trust is seldom anything but whole. */
AVX2 UB_INLINED lanes trusted(lanes predicted_q36, ub_wide trust) {
    if (trust == UB_UNIT) {
        return predicted_q36 & all(~3);
    }
    return scale(mul_shr32(predicted_q36, all32((int32_t)(trust >> 2))), 2);
}

AVX2 int32_t ub_avx2_fusion_take(ub_core *core, const int32_t *words, const int32_t *ahead_words,
                                 int64_t *residual_q36) {
    ub_fusion *fusion = &core->fusion;
    ub_swings *swings = &fusion->swings;
    const lanes step = all32(fusion->plan.step_q32.baseline);
    const ub_wide trust = fusion->trust;
    int32_t c = 0;
    for (const int32_t channels = core->plan.channels; c + 8 <= channels; c += 8) {
        const lanes faults = (load(words + c) | load(ahead_words + c)) & all32(1);
        const lanes trouble = faults | load(core->channels.holdoff_windows + c);
        if (UB_RARELY(!_mm256_testz_si256(trouble, trouble))) {
            ub_fusion_take_channels(core, c, c + 8, words, ahead_words, residual_q36);
            continue;
        }
        lanes now[2], ahead[2];
        for (int32_t half = 0, at = c; half < 2; half++, at += 4) {
            const lanes residual =
                counts_q36(words + at) - trusted(saturate(load(residual_q36 + at), 60), trust);
            store(residual_q36 + at, residual);
            now[half] = follow_baseline(swings->baseline_q36 + at, residual, step);
            ahead[half] = follow_baseline(swings->ahead_baseline_q36 + at,
                                          counts_q36(ahead_words + at), step);
            add_to(swings->now_sum_q11 + at, now[half]);
            add_to(swings->ahead_sum_q11 + at, ahead[half]);
        }
        const lanes change = _mm256_sub_epi32(narrow(ahead), load(swings->ahead_q11 + c));
        const lanes bend =
            _mm256_abs_epi32(_mm256_sub_epi32(change, load(swings->ahead_change_q11 + c)));
        add_to(swings->roughness_sum_q11 + c, widen(_mm256_castsi256_si128(bend)));
        add_to(swings->roughness_sum_q11 + c + 4, widen(_mm256_extracti128_si256(bend, 1)));
        store(fusion->now_q11 + c, narrow(now));
        store(swings->ahead_q11 + c, narrow(ahead));
        store(swings->ahead_change_q11 + c, change);
        int32_t *sum = core->channels.sum + c;
        store(sum, _mm256_add_epi32(load(sum), _mm256_srai_epi32(load(words + c), 1)));
    }
    return c;
}

/* Eight products, summed in pairs. */
AVX2 UB_INLINED lanes products(const int32_t *a, const int32_t *b) {
    return _mm256_mul_epi32(load(a), load(b)) + _mm256_mul_epi32(load_tops(a), load_tops(b));
}

AVX2 int32_t ub_avx2_fusion_filter(const ub_fusion *fusion, const ub_component *component,
                                   int32_t channels, int64_t sums_q34[2]) {
    lanes now = all(0), ahead = all(0);
    int32_t c = 0;
    for (; c + 8 <= channels; c += 8) {
        now += products(component->filter_q23 + c, fusion->now_q11 + c);
        ahead += products(component->filter_q23 + c, fusion->swings.ahead_q11 + c);
    }
    sums_q34[0] = total(now);
    sums_q34[1] = total(ahead);
    return c;
}

AVX2 int32_t ub_avx2_fusion_give(ub_core *core, const int32_t *words, const int64_t *residual_q36,
                                 const int32_t *ocular_q11, int32_t hand_over_q32,
                                 int32_t *corrected) {
    ub_fusion *fusion = &core->fusion;
    const lanes hand_over = all32(hand_over_q32), fade = all32(fusion->plan.step_q32.lasting);
    const bool flagged = core->flagged;
    int32_t c = 0;
    for (const int32_t channels = core->plan.channels; c + 8 <= channels; c += 8) {
        lanes left_q4[2];
        for (int32_t half = 0, at = c; half < 2; half++, at += 4) {
            lanes artifact = all(0);
            if (flagged) {
                for (int k = 0; k < UB_MAX_COMPONENTS; k++) {
                    const lanes field = widen(load_half(fusion->components[k].field_q30 + at));
                    artifact += _mm256_mul_epi32(field, all32(ocular_q11[k]));
                }
                artifact = shift_down(artifact, 5);
            }
            /* This stays 0 for as long as the camera sees the eyes. */
            const lanes lasting = load(fusion->swings.lasting_q36 + at);
            if (hand_over_q32 != 0 || !_mm256_testz_si256(lasting, lasting)) {
                const lanes gained = mul_shr32(artifact, hand_over) - mul_shr32(lasting, fade);
                store(fusion->swings.lasting_q36 + at, saturate(lasting + gained, 59));
            }
            const lanes left = load(residual_q36 + at) - artifact - lasting;
            left_q4[half] = _mm256_srli_epi64(left + all(UB_ONE(35)), 32);
        }
        const lanes counts =
            clip32(_mm256_srai_epi32(narrow(left_q4), 4), -UB_COUNT_MAX, UB_COUNT_MAX);
        const lanes word = load(words + c);
        store(corrected + c, choose(faulty(word), _mm256_srai_epi32(word, 1), counts));
    }
    return c;
}

#endif
