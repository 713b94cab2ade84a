/* What `fusion` does at every frame: it applies the fields and filters that it has learnt. */
#include "ub_fusion_parts.h"
#include "ub_tuned.h"

static inline int32_t swing_q11(int64_t value) {
    return (int32_t)ub_clip(value, -UB_SWING_LIMIT_Q11, UB_SWING_LIMIT_Q11);
}

/* Returns the swing from the baseline. After a fault the baseline starts again. */
static inline int32_t follow_baseline(int64_t *baseline_q36, int64_t value_q36, bool again,
                                      int32_t step_q32) {
    const int64_t baseline = again ? value_q36 : *baseline_q36;
    const int32_t swing = swing_q11(ub_round(value_q36 - baseline, 25));
    *baseline_q36 = baseline + ((int64_t)swing * step_q32 >> 7);
    return swing;
}

static const int32_t *words_ahead(const ub_core *core) {
    const int32_t at = core->delay_position + core->fusion.plan.ahead_frames * core->plan.channels;
    return &core->delay_line[at < core->plan.delay_words ? at : at - core->plan.delay_words];
}

void ub_fusion_take_channels(ub_core *core, int32_t first, int32_t end, const int32_t *words,
                             const int32_t *ahead_words, int64_t *residual_q36) {
    ub_fusion *fusion = &core->fusion;
    ub_swings *swings = &fusion->swings;
    const int32_t holdoff_windows = core->plan.holdoff_windows;
    const int32_t step_q32 = fusion->plan.step_q32.baseline;
    const int32_t trust_q30 = (int32_t)(fusion->trust >> 2);
    for (int32_t c = first; c < end; c++) {
        const int32_t counts = words[c] >> 1;
        core->channels.sum[c] += counts;
        if (UB_RARELY(words[c] & 1)) {
            core->channels.holdoff_windows[c] = holdoff_windows;
        }
        const bool again = core->channels.holdoff_windows[c] != 0;
        const int64_t predicted = ub_fraction(ub_saturate(residual_q36[c], 60), trust_q30) * 4;
        residual_q36[c] = counts * UB_ONE(36) - predicted;
        fusion->now_q11[c] =
            follow_baseline(&swings->baseline_q36[c], residual_q36[c], again, step_q32);
        int32_t ahead = swings->ahead_q11[c]; /* which a faulty sample leaves as it was */
        if (!(ahead_words[c] & 1)) {
            ahead = follow_baseline(&swings->ahead_baseline_q36[c],
                                    (ahead_words[c] >> 1) * UB_ONE(36), again, step_q32);
        }
        const int32_t change = ahead - swings->ahead_q11[c];
        const int32_t bend = change - swings->ahead_change_q11[c];
        swings->now_sum_q11[c] += fusion->now_q11[c];
        swings->ahead_sum_q11[c] += ahead;
        swings->roughness_sum_q11[c] += bend < 0 ? -bend : bend;
        swings->ahead_q11[c] = ahead;
        swings->ahead_change_q11[c] = change;
    }
}

/* Leaves what the camera cannot explain in `residual_q36`. */
static void take_frame(ub_core *core, const int32_t *words, int64_t *residual_q36) {
    const int32_t *ahead_words = words_ahead(core);
    ub_weights_predict(&core->weights, &core->plan, 0, core->terms_q28, residual_q36);
    const int32_t first =
        UB_ON_AVX2(&core->plan, fusion_take(core, words, ahead_words, residual_q36));
    ub_fusion_take_channels(core, first, core->plan.channels, words, ahead_words, residual_q36);
}

/* Adds the component now, and then ahead. */
static void apply_filter(const ub_core *core, const ub_component *component, int64_t sums_q34[2]) {
    const ub_fusion *fusion = &core->fusion;
    const int32_t channels = core->plan.channels;
    for (int32_t c = UB_ON_AVX2(&core->plan, fusion_filter(fusion, component, channels, sums_q34));
         c < channels; c++) {
        sums_q34[0] += (int64_t)component->filter_q23[c] * fusion->now_q11[c];
        sums_q34[1] += (int64_t)component->filter_q23[c] * fusion->swings.ahead_q11[c];
    }
}

/* Finds the fast part of the frame being corrected, and any step that is about to arrive. */
static void look_ahead(const ub_fusion *fusion, ub_component *component, int32_t newest_q11) {
    const ub_fusion_plan *plan = &fusion->plan;
    const int32_t width = plan->ahead_frames + 1;
    *ub_line_at(fusion, component, 0) = newest_q11;
    component->slope_q11 += (int64_t)newest_q11 - 2 * *ub_line_at(fusion, component, width) +
                            *ub_line_at(fusion, component, 2 * width);
    component->smoothed_q11 += component->slope_q11;
    const int64_t middle = (int64_t)*ub_line_at(fusion, component, width - 1) * (width * width);
    component->fast =
        ub_times(ub_times((middle - component->smoothed_q11) * 2048, plan->per_smoothed_frame),
                 plan->per_smoothed_frame);
    component->fast_envelope +=
        ub_fraction(ub_abs(component->fast) - component->fast_envelope, plan->step_q32.fast);

    const ub_wide step =
        (ub_wide)(newest_q11 - *ub_line_at(fusion, component, plan->step_frames)) * 2048;
    component->step += ub_fraction(step - component->step, plan->step_q32.step_lowpass);
    const ub_wide size = ub_times(ub_abs(component->step), component->per_threshold);
    component->stepping = ub_envelope(component->stepping, UB_RAMP(size, 1000, STEP_FULL_M),
                                      plan->step_q32.step_release);
}

/* Wiener's gain, from the power that the eyes are thought to have in this component now. */
static ub_wide gain(const ub_fusion *fusion, const ub_component *component) {
    const ub_activity *activity = &fusion->activity;
    if (activity->lid_moving == 0 && (activity->unseen == 0 || component->stepping == 0)) {
        return 0;
    }
    const ub_wide power = ub_squared(ub_times(component->peak, component->per_noise_size));
    const ub_wide hidden =
        ub_times(ub_max(power - UB_WHOLE(UNSEEN_POWER), 0),
                 UB_RAMP(component->events, UNSEEN_EVENTS_FROM_M, UNSEEN_EVENTS_TO_M));
    const ub_wide assumed =
        ub_times(activity->blind * BLIND_POWER,
                 UB_RAMP(component->events, BLIND_EVENTS_FROM_M, BLIND_EVENTS_TO_M));
    const ub_wide ocular =
        ub_times(activity->lid_moving, ub_min(power, component->most_blink_power)) +
        ub_times(ub_times(activity->unseen, component->stepping), hidden + assumed);
    const ub_wide share = ub_over(ocular, ocular + UB_WHOLE(NOISE_POWER));
    return ub_times(UB_RAMP(share, LEAST_GAIN_M, 1000), fusion->fit);
}

/* The eyes' part of the component. Fast activity of the usual size is the brain's, and is kept. */
static ub_wide estimate(const ub_fusion *fusion, ub_component *component, ub_wide measured) {
    const ub_fusion_plan *plan = &fusion->plan;
    const ub_wide swing = ub_bounded(measured + component->held);
    component->peak =
        ub_max(ub_abs(swing), component->peak - ub_fraction(component->peak, plan->step_q32.peak));
    const ub_wide share = gain(fusion, component);
    ub_wide ocular = 0;
    if (share != 0) {
        const ub_wide allowed = ub_times(component->fast_size, UB_MILLI(FAST_KEPT_M));
        const ub_wide kept = ub_over(allowed, ub_max(allowed, component->fast_envelope));
        ocular = ub_times(share, swing - ub_times(ub_squared(kept), component->fast));
    }
    component->held = ub_bounded(
        component->held + ub_fraction(ocular - component->held, plan->step_q32.baseline) -
        ub_fraction(ub_times(ocular, fusion->activity.lost), plan->step_q32.hand_over));
    return ocular;
}

static void give_frame(ub_core *core, const int32_t *words, const int64_t *residual_q36,
                       const int32_t *ocular_q11, int32_t *corrected) {
    ub_fusion *fusion = &core->fusion;
    const ub_component *components = fusion->components;
    const int32_t channels = core->plan.channels;
    const int32_t lasting_q32 = fusion->plan.step_q32.lasting;
    const int32_t hand_over_q32 =
        (int32_t)ub_fraction(fusion->activity.lost, fusion->plan.step_q32.hand_over);
    for (int32_t c = UB_ON_AVX2(&core->plan, fusion_give(core, words, residual_q36, ocular_q11,
                                                         hand_over_q32, corrected));
         c < channels; c++) {
        const int64_t lasting = fusion->swings.lasting_q36[c];
        int64_t artifact_q36 = 0;
        if (core->flagged) {
            for (int k = 0; k < UB_MAX_COMPONENTS; k++) {
                artifact_q36 += (int64_t)components[k].field_q30[c] * ocular_q11[k];
            }
            artifact_q36 >>= 5;
        }
        fusion->swings.lasting_q36[c] = ub_saturate(
            lasting + ub_fraction(artifact_q36, hand_over_q32) - ub_fraction(lasting, lasting_q32),
            59);
        const int32_t counts = (int32_t)ub_round(residual_q36[c] - artifact_q36 - lasting, 36);
        corrected[c] = words[c] & 1 ? words[c] >> 1 : ub_saturate_count(counts);
    }
    for (const int32_t *passed = core->plan.passed; *passed != UB_NO_CHANNEL; passed++) {
        corrected[*passed] = words[*passed] >> 1;
    }
}

void ub_fusion_correct(ub_core *core, const int32_t *words, int32_t *corrected) {
    ub_fusion *fusion = &core->fusion;
    int64_t *residual_q36 = core->lesson.predicted_q36; /* free, as no lesson is due */
    take_frame(core, words, residual_q36);
    ub_activity_follow(core);
    const ub_wide fit = ub_max(UB_UNIT - fusion->misfit, 0);
    fusion->fit += ub_fraction(fit - fusion->fit, fusion->plan.step_q32.fit);

    int32_t ocular_q11[UB_MAX_COMPONENTS] = {0};
    fusion->newest++;
    core->flagged = false;
    for (int32_t k = 0; k < fusion->plan.components; k++) {
        ub_component *component = &fusion->components[k];
        int64_t sums_q34[2] = {0, 0};
        apply_filter(core, component, sums_q34);
        look_ahead(fusion, component, swing_q11(ub_round(sums_q34[1], 23)));
        ocular_q11[k] = swing_q11(ub_round(estimate(fusion, component, sums_q34[0] >> 12), 11));
        core->flagged |= ocular_q11[k] != 0;
    }
    give_frame(core, words, residual_q36, ocular_q11, corrected);
}
