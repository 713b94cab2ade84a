/* Each channel's error and trust for the learning step, in AVX2. */
#include "ub_avx2.h"
#include "ub_learn.h"

#ifdef UB_AVX2

AVX2 UB_INLINED lanes find_errors(ub_core *core, int32_t c) {
    ub_channels *channels = &core->channels;
    const __m128i sum = load_half(channels->sum + c);
    const lanes change = widen(_mm_sub_epi32(sum, load_half(channels->previous_sum + c)));
    store_half(channels->previous_sum + c, sum);
    store_half(channels->sum + c, _mm_setzero_si128());
    const __m128i holdoff = load_half(channels->holdoff_windows + c);
    store_half(core->lesson.resting + c, holdoff);
    store_half(channels->holdoff_windows + c,
               _mm_sub_epi32(holdoff, _mm_min_epi32(holdoff, _mm_set1_epi32(1))));

    const lanes predicted = shift_down(load(core->lesson.predicted_q36 + c), 20);
    const lanes moved =
        load(channels->filtered_q16 + c) +
        shift_down(_mm256_mul_epi32(change, all32(core->plan.window_inverse_q30)), 14);
    const lanes filtered = choose(
        learning(core, c), moved - mul_shr32(moved, all32(core->plan.highpass_q32)), predicted);
    store(channels->filtered_q16 + c, filtered);
    store(core->lesson.errors_q16 + c, filtered - predicted);
    return filtered - predicted;
}

AVX2 int32_t ub_avx2_errors(ub_core *core) {
    const ub_plan *plan = &core->plan;
    int32_t c = 0;
    for (; c + 4 <= plan->channels; c += 4) {
        const lanes errors = find_errors(core, c);
        const lanes size = magnitude(errors);
        const lanes spread = load(core->channels.spread_q16 + c);
        const lanes usual = mul_shr32(_mm256_slli_epi64(spread, 8), all32(plan->outlier_q24));
        const lanes moved = clip(spread + mul_shr32(size - spread, all32(plan->spread_q32)),
                                 plan->microvolt_q16, plan->largest_spread_q16);
        const lanes outliers = size > usual;
        store(core->channels.spread_q16 + c, choose(learning(core, c) & ~outliers, moved, spread));
        for (int set = negative(outliers); UB_RARELY(set != 0); set &= set - 1) {
            ub_learn_limit_outlier(core, c + __builtin_ctz((unsigned)set));
        }
    }
    return c;
}

AVX2 UB_INLINED lanes to_q14(lanes counts_q16) {
    return _mm256_srli_epi64(clip(counts_q16, -UB_ONE(32), UB_ONE(32) - 1), 2);
}

AVX2 UB_INLINED lanes approach(int64_t *means, lanes goal, lanes step_q32) {
    const lanes moved = load(means) + mul_shr32(goal - load(means), step_q32);
    store(means, moved);
    return moved;
}

AVX2 int32_t ub_avx2_update_trust(ub_core *core, int32_t step_q32) {
    int32_t c = 0;
    for (; c + 4 <= core->plan.channels; c += 4) {
        const lanes step = all32(step_q32) & learning(core, c);
        const lanes predicted = to_q14(shift_down(load(core->lesson.predicted_q36 + c), 20));
        const lanes error = to_q14(load(core->lesson.errors_q16 + c));
        const lanes agreement =
            approach(core->channels.agreement_q28 + c, _mm256_mul_epi32(predicted, error), step);
        const lanes power =
            all(core->plan.trust_floor_q28) +
            approach(core->channels.power_q28 + c, _mm256_mul_epi32(predicted, predicted), step);
        const lanes earned = 2 * (power + agreement) - _mm256_srli_epi64(power, 2);
        for (int set = negative(learning(core, c)); set != 0; set &= set - 1) {
            const int lane = __builtin_ctz((unsigned)set);
            core->weights.trust_q30[c + lane] = ub_trust_q30(earned[lane], power[lane]);
        }
    }
    return c;
}
#endif
