#include "ub_classic.h"

#include "ub_tuned.h"

/* What is left of a sample after the update is its error times R / S, the share. */
UB_NOT_INLINED static void find_errors(ub_core *core, int32_t first, int32_t share_q30,
                                       const int32_t *words, int32_t *corrected) {
    ub_lesson *lesson = &core->lesson;
    int32_t *origin = core->channels.origin;
    const int32_t channels = core->plan.channels;
    for (int32_t c = first; c < channels; c++) {
        const int32_t counts = words[c] >> 1;
        if (UB_RARELY(words[c] & 1)) {
            corrected[c] = counts;
            lesson->errors_q16[c] = 0;
            continue;
        }
        if (UB_RARELY(origin[c] == UB_NO_ORIGIN)) {
            UB_KEEP_BRANCH();
            origin[c] = counts;
        }
        const int64_t error_q16 =
            ub_product(counts - origin[c], 1 << 16) - (lesson->predicted_q36[c] >> 20);
        lesson->errors_q16[c] = error_q16;
        corrected[c] = ub_saturate_count(ub_round32(ub_fraction(error_q16, share_q30), 14));
    }
}

void ub_classic_move_origins(ub_core *core, int32_t first, int32_t end) {
    int64_t *constant_q40 = core->weights.weight_q40[0];
    int32_t *origin = core->channels.origin;
    for (int32_t c = first; c < end; c++) {
        if (UB_RARELY(!ub_fits(constant_q40[c], 60)) && origin[c] != UB_NO_ORIGIN) {
            const int32_t wanted = origin[c] + (int32_t)(constant_q40[c] >> 40);
            const int32_t moved = ub_clip32(wanted, 1 - UB_COUNT_MAX, UB_COUNT_MAX - 1);
            constant_q40[c] -= (moved - origin[c]) * UB_ONE(40);
            origin[c] = moved;
        }
    }
}

void ub_classic_correct(ub_core *core, const int32_t *words, int32_t *corrected) {
    const ub_plan *plan = &core->plan;
    ub_lesson *lesson = &core->lesson;
    const int32_t *terms_q28 = core->terms_q28;
    const int32_t share_q30 =
        core->frozen ? 1 << 30
                     : ub_gain_kalman_q30(&lesson->gain, &core->covariance, plan, terms_q28, 0);
    const int32_t first = UB_ON_AVX2(plan, classic(core, share_q30, words, corrected));
    if (first == plan->channels) {
        return;
    }
    ub_weights_predict(&core->weights, plan, first, terms_q28, lesson->predicted_q36);
    find_errors(core, first, share_q30, words, corrected);
    if (!core->frozen) {
        ub_weights_update(&core->weights, plan, first, &lesson->gain, lesson->errors_q16);
        ub_classic_move_origins(core, first, plan->channels);
    }
}
