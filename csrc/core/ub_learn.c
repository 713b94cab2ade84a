#include "ub_learn.h"

#define MOST_LENIENT_Q24 (8 << 24)
#define SPREAD_LIMIT_Q16 UB_ONE(40)

static int64_t highpass(int64_t filtered, int64_t change, const ub_plan *plan) {
    const int64_t moved = filtered + ub_mul_shr32(change * 4, plan->window_inverse_q30);
    return moved - ub_mul_shr32(moved, plan->highpass_q32);
}

/* Around a loss a term's change is left out: the eye made that move earlier, unseen. */
static void filter_terms(ub_core *core, uint32_t unsure, int32_t *terms_q28) {
    for (int32_t i = 0; i < core->plan.terms; i++) {
        ub_term_window *window = &core->windows[i];
        const int64_t change = unsure >> i & 1 ? 0 : window->sum_q28 - window->previous_sum_q28;
        window->previous_sum_q28 = window->sum_q28;
        window->sum_q28 = 0;
        const int64_t filtered = highpass(window->filtered_q44, change * (1 << 16), &core->plan);
        /* 64 bits, so that a still eye decays to exactly 0: a residue would be learnt for hours. */
        window->filtered_q44 = ub_saturate(filtered, 46);
        terms_q28[i] = ub_limit_term((int32_t)ub_round(window->filtered_q44, 16));
    }
}

/* While the weights are uncertain, a large error is news and no outlier: (1 + S / R) / 2. */
static int32_t leniency_q24(int32_t share_q30) {
    if (share_q30 <= (1 << 30) / 15) {
        return MOST_LENIENT_Q24;
    }
    return ub_ratio_q30(share_q30 + UB_ONE(30), (int64_t)share_q30 << 7);
}

static int64_t limit_outlier(ub_channel *channel, const ub_plan *plan, int32_t lenient_q24,
                             int64_t error_q16) {
    const int64_t usual = ub_mul_shr32(channel->spread_q16 << 8, plan->outlier_q24);
    const int64_t limit = ub_mul_shr32(usual << 8, lenient_q24);
    const int64_t gap = ub_min(ub_abs(error_q16), usual) - channel->spread_q16;
    const int64_t spread = channel->spread_q16 + ub_mul_shr32(gap, plan->spread_q32);
    channel->spread_q16 = ub_clip(spread, plan->microvolt_q16, SPREAD_LIMIT_Q16);
    return ub_clip(error_q16, -limit, limit);
}

static int32_t to_q8(int64_t counts_q16) { return (int32_t)(ub_saturate(counts_q16, 38) >> 8); }

/* Where the eyes do not reach, the prediction is only estimation noise, and subtracting it harms.
 * So regress the EEG on the prediction: trust is 0 up to a slope of 1/8 and 1 from 5/8. */
static void update_trust(ub_channel *channel, const ub_plan *plan, int64_t predicted_q16,
                         int64_t error_q16) {
    const int64_t predicted = to_q8(predicted_q16);
    const int64_t agreement = predicted * to_q8(error_q16);
    channel->agreement_q16 += ub_mul_shr32(agreement - channel->agreement_q16, plan->trust_q32);
    channel->power_q16 += ub_mul_shr32(predicted * predicted - channel->power_q16, plan->trust_q32);
    const int64_t power = channel->power_q16 + plan->trust_floor_q16;
    const int64_t earned = 2 * (power + channel->agreement_q16) - (power >> 2);
    channel->trust_q30 = earned >= power ? 1 << 30 : ub_ratio_q30(ub_max(earned, 0), power);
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
    int32_t lenient_q24 = MOST_LENIENT_Q24;
    if (!core->frozen && kalman) {
        lenient_q24 =
            leniency_q24(ub_gain_kalman_q30(&gain, &core->covariance, plan, terms_q28, unsure));
    } else if (!core->frozen) {
        ub_gain_lms(&gain, &core->lms_power_q56, plan, terms_q28, unsure);
    }

    for (int32_t c = 0; c < core->settings.channels; c++) {
        ub_channel *channel = &core->channels[c];
        const int64_t change = (int64_t)(channel->sum - channel->previous_sum) * (1 << 16);
        const int64_t predicted =
            ub_weights_predict_q36(&core->weights, c, terms_q28, plan->terms) >> 20;
        channel->previous_sum = channel->sum;
        channel->sum = 0;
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
            error = limit_outlier(channel, plan, lenient_q24, error);
        }
        if (kalman) {
            update_trust(channel, plan, predicted, error);
        }
        ub_weights_update(&core->weights, c, &gain, plan->terms, error);
    }
}
