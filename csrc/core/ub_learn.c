#include "ub_learn.h"

static inline int64_t highpass(int64_t filtered, int64_t change, const ub_plan *plan) {
    const int64_t moved = filtered + ub_mul_shr32(change * 4, plan->window_inverse_q30);
    return moved - ub_mul_shr32(moved, plan->highpass_q32);
}

/* A move made unseen shows in the terms when the loss ends. After a blink the filtered EEG still
 * holds that move, so it counts; after a long loss it has faded there, and is left out here. */
static void filter_terms(ub_core *core, uint32_t unsure, int32_t *terms_q28) {
    for (int32_t i = 0; i < core->plan.terms; i++) {
        ub_term_window *window = &core->windows[i];
        int64_t change = window->sum_q28 - window->previous_sum_q28;
        if (!(unsure >> i & 1)) {
            window->unsure_windows = 0;
        } else if (window->unsure_windows < core->plan.long_loss_windows) {
            window->unsure_windows++;
        } else {
            change = 0;
        }
        window->previous_sum_q28 = window->sum_q28;
        window->sum_q28 = 0;
        const int64_t filtered = highpass(window->filtered_q44, change * (1 << 16), &core->plan);
        /* 64 bits, so that a still eye decays to exactly 0: a residue would be learnt for hours. */
        window->filtered_q44 = ub_saturate(filtered, 46);
        terms_q28[i] = ub_limit_term((int32_t)ub_round(window->filtered_q44, 16));
    }
}

static int64_t total_size_q28(const ub_plan *plan, const int32_t *terms_q28) {
    int64_t size = 0;
    for (int32_t i = 0; i < plan->terms; i++) {
        size += ub_abs(terms_q28[i]);
    }
    return size;
}

/* `allowance` is what wrong weights could explain. Clipping that too would keep them wrong, since
 * the covariance shrinks whether an error is clipped or not. */
static int64_t limit_outlier(ub_channel *channel, const ub_plan *plan, int64_t allowance_q16,
                             int64_t error_q16) {
    const int64_t usual = ub_mul_shr32(channel->spread_q16 << 8, plan->outlier_q24);
    const int64_t gap = ub_min(ub_abs(error_q16), usual) - channel->spread_q16;
    const int64_t spread = channel->spread_q16 + ub_mul_shr32(gap, plan->spread_q32);
    channel->spread_q16 = ub_clip(spread, plan->microvolt_q16, plan->largest_spread_q16);
    const int64_t limit = usual + allowance_q16;
    if (ub_abs(error_q16) <= limit) {
        return error_q16;
    }
    /* A pop would ring in the high-pass for seconds. From 4 limits to 8 it is faded out of it. */
    const int64_t most = ub_max(8 * limit - ub_abs(error_q16), 0);
    const int64_t kept = ub_clip(error_q16, -most, most);
    channel->filtered_q16 += kept - error_q16;
    return ub_clip(kept, -limit, limit);
}

static int32_t to_q14(int64_t counts_q16) { return (int32_t)(ub_saturate(counts_q16, 32) >> 2); }

/* A still eye leaves only the camera's noise in the terms, which says nothing of the coupling.
 * So trust moves only as their total size passes from 1/64 to 5/64. */
static int32_t trust_step_q32(const ub_plan *plan, int64_t size_q28) {
    return (int32_t)(ub_clip(size_q28 - UB_ONE(22), 0, UB_ONE(24)) * plan->trust_q32 >> 24);
}

/* Where the eyes do not reach, the prediction is only estimation noise, and subtracting it harms.
 * So regress the EEG on the prediction: trust is 0 up to a slope of 1/8 and 1 from 5/8. */
static int32_t update_trust_q30(ub_channel *channel, const ub_plan *plan, int32_t step_q32,
                                int64_t predicted_q16, int64_t error_q16) {
    const int64_t predicted = to_q14(predicted_q16);
    const int64_t agreement = predicted * to_q14(error_q16);
    channel->agreement_q28 += ub_mul_shr32(agreement - channel->agreement_q28, step_q32);
    channel->power_q28 += ub_mul_shr32(predicted * predicted - channel->power_q28, step_q32);
    const int64_t power = channel->power_q28 + plan->trust_floor_q28;
    const int64_t earned = 2 * (power + channel->agreement_q28) - (power >> 2);
    return earned >= power ? 1 << 30 : ub_ratio_q30(ub_max(earned, 0), power);
}

void ub_learn(ub_core *core) {
    const ub_plan *plan = &core->plan;
    const bool kalman = core->settings.method == UB_METHOD_EYE;
    const uint32_t unsure = (uint32_t)(core->unsure_now | core->unsure_before);
    core->unsure_before = core->unsure_now;
    core->unsure_now = 0;

    int32_t terms_q28[UB_MAX_TERMS];
    filter_terms(core, unsure, terms_q28);
    ub_gain gain;
    const int64_t size_q28 = total_size_q28(plan, terms_q28);
    const int64_t plausible = size_q28 * plan->coupling >> 12; /* from weights of ordinary size */
    const int32_t trust_step = kalman ? trust_step_q32(plan, size_q28) : 0;
    if (!core->frozen && kalman) {
        ub_gain_kalman_q30(&gain, &core->covariance, plan, terms_q28, unsure);
    } else if (!core->frozen) {
        ub_gain_lms(&gain, &core->lms_power_q56, plan, terms_q28, unsure);
    }

    int64_t errors_q16[UB_MAX_CHANNELS];
    ub_weights_predict_all(&core->weights, plan, terms_q28, errors_q16);
    for (int32_t c = 0; c < plan->channels; c++) {
        ub_channel *channel = &core->channels[c];
        const int64_t change = (int64_t)(core->sums[c] - channel->previous_sum) * (1 << 16);
        const int64_t predicted = errors_q16[c] >> 20;
        channel->previous_sum = core->sums[c];
        core->sums[c] = 0;
        errors_q16[c] = 0;
        if (channel->holdoff_windows > 0) {
            /* Following the prediction lets learning resume with no error left by the fault. */
            channel->holdoff_windows--;
            channel->filtered_q16 = predicted;
            continue;
        }
        channel->filtered_q16 = highpass(channel->filtered_q16, change, plan);
        if (core->frozen) {
            continue;
        }
        int64_t error = channel->filtered_q16 - predicted;
        if (plan->outlier_q24 > 0) {
            error = limit_outlier(channel, plan, plausible + ub_abs(predicted), error);
        }
        if (trust_step > 0) {
            core->weights.trust_q30[c] =
                update_trust_q30(channel, plan, trust_step, predicted, error);
        }
        errors_q16[c] = error;
    }
    if (!core->frozen) {
        ub_weights_update_all(&core->weights, plan, &gain, errors_q16);
    }
}
