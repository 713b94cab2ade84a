/* The second half of `fusion`'s lesson: each component's field, filter and gain.
 *
 * Fields are learnt from events and filters at rest. Together they take one step of a power
 * iteration for the generalised eigenvectors of the two covariances, without forming either, so the
 * cost is linear in the channels. Each component works on what those before it have left.
 */
#include "ub_fusion_parts.h"
#include "ub_tuned.h"

#define FIRST_BLINK_WINDOWS UB_MILLI(2500) /* of no power, so that one window proves nothing */

/* The largest event left in the channels that watch the eyes, in usual sizes. */
static ub_wide largest_event(const ub_core *core, bool in_references) {
    const ub_fusion_lesson *lesson = &core->fusion.lesson;
    const ub_reference *references = core->settings.references;
    const int32_t count = in_references ? 2 * core->settings.reference_count : core->plan.channels;
    ub_wide largest = 0;
    for (int32_t i = 0; i < count; i++) {
        const int32_t c = !in_references ? i
                          : i & 1        ? references[i / 2].minus
                                         : references[i / 2].plus;
        if (c != UB_NO_CHANNEL) {
            largest = ub_max(largest, ub_times(ub_abs(lesson->event_left[c]), lesson->per_size[c]));
        }
    }
    return largest;
}

/* The first component learns from blinks, and the others from any movement of the eyes. */
static void gather_event(ub_core *core, int32_t k, ub_wide size) {
    ub_fusion *fusion = &core->fusion;
    ub_component *component = &fusion->components[k];
    const ub_fusion_lesson *lesson = &fusion->lesson;
    const ub_activity *activity = &fusion->activity;
    const ub_wide active =
        ub_max(ub_max(ub_min(2 * activity->lid_moving, UB_UNIT), activity->unseen),
               k > 0 ? activity->gaze_moving : 0);
    if (active == 0) {
        return;
    }
    const bool by_eog = ub_eog_watches(core);
    const ub_wide largest = largest_event(core, by_eog);
    const ub_wide clearest = by_eog ? largest : ub_max(largest, ub_abs(size));
    const ub_wide weight =
        ub_times(active, k > 0 ? UB_RAMP(clearest, LATER_EVENT_FROM_M, EVENT_TO_M)
                               : UB_RAMP(clearest, EVENT_FROM_M, EVENT_TO_M));
    if (weight == 0) {
        return;
    }
    const ub_wide sign = ub_clip(ub_times(size, UB_UNIT / TEACHER_SIZE), -UB_UNIT, UB_UNIT);
    const ub_wide tamed = ub_over(UB_LARGEST, ub_max(largest, UB_LARGEST));
    const ub_wide teacher = ub_times(ub_times(weight, sign), tamed);
    const ub_wide fading = ub_times(weight, UB_WINDOW_OVER(fusion, FIELD_MEMORY_US));
    component->events =
        ub_bounded(component->events + weight - ub_times(component->events, fading));
    for (int32_t c = 0; c < core->plan.channels; c++) {
        const ub_wide sum = component->event_sum[c];
        component->event_sum[c] = ub_bounded(sum + ub_times(teacher, lesson->event_left[c]) -
                                             ub_times(sum, ub_times(fading, lesson->health[c])));
    }
}

static void find_field(ub_fusion *fusion, const ub_plan *plan, int32_t k) {
    const int32_t channels = plan->channels;
    ub_component *component = &fusion->components[k];
    ub_wide *field = component->field;
    for (int32_t c = 0; c < channels; c++) {
        /* Any faint pattern will start the iteration, if each component has another. */
        const ub_wide seed = fusion->electrodes.size[c] >> 6;
        field[c] = component->event_sum[c] + ((c & k) != 0 ? -seed : seed);
    }
    for (const ub_component *earlier = fusion->components; earlier < component; earlier++) {
        ub_take_away(plan, field, earlier->field, ub_dot(plan, earlier->filter, field));
    }
    ub_wide largest = UB_LEAST_SIZE >> 6;
    for (int32_t c = 0; c < channels; c++) {
        largest = ub_max(largest, ub_abs(field[c]));
    }
    const ub_wide scale = ub_over(UB_UNIT, largest);
    for (int32_t c = UB_ON_AVX2(plan, scale_field(field, scale, channels)); c < channels; c++) {
        field[c] = ub_clip(ub_times(field[c], scale), -UB_UNIT, UB_UNIT);
    }
}

/* Normalised LMS, at rest. */
static void learn_canceller(ub_fusion *fusion, const ub_plan *plan, ub_component *component,
                            ub_wide measured) {
    const int32_t channels = plan->channels;
    const ub_fusion_lesson *lesson = &fusion->lesson;
    const ub_wide power = ub_dot(plan, lesson->leftover, lesson->leftover);
    component->leftover_power = ub_towards(component->leftover_power, power, lesson->size_step);
    if (lesson->rest == 0) {
        return;
    }
    const ub_wide pace =
        UB_MILLI(CANCEL_STEP_M) + ub_over(UB_MILLI(CANCEL_FIRST_STEP_M) * CANCEL_FIRST_COUNT,
                                          UB_WHOLE(CANCEL_FIRST_COUNT) + fusion->rest_windows);
    const ub_wide error = ub_clip(measured, -4 * component->noise_size, 4 * component->noise_size);
    const ub_wide step = ub_over(ub_times(ub_times(lesson->rest, pace), error),
                                 power + component->leftover_power + UB_MILLI(10));
    const ub_wide leak = ub_times(lesson->rest, UB_WINDOW_OVER(fusion, CANCEL_LEAK_US));
    for (int32_t c = UB_ON_AVX2(
             plan, canceller(component->canceller, lesson->leftover, step, leak, channels));
         c < channels; c++) {
        const ub_wide weight = component->canceller[c];
        component->canceller[c] =
            ub_bounded(weight + ub_times(step, lesson->leftover[c]) - ub_times(weight, leak));
    }
}

/* Where a field lies almost all on electrodes that are left out, the others cannot stand in,
 * and the filter fades. */
static ub_wide least_norm(const ub_fusion_lesson *lesson, const ub_component *component,
                          int32_t channels) {
    ub_wide lost = 0;
    for (int32_t c = 0; c < channels; c++) {
        if (lesson->weight[c] != lesson->per_size[c]) {
            lost +=
                ub_squared(ub_times(component->field[c], lesson->per_size[c] - lesson->weight[c]));
        }
    }
    return ub_bounded(lost) >> LOST_FIELD_SHIFT;
}

/* A generalised sidelobe canceller: the field's least-squares fit, less what the rest of the EEG
 * predicts of it. It passes the field unchanged whichever electrodes are left out.
 * Returns the component's mean over the window. */
static ub_wide find_filter(ub_fusion *fusion, const ub_plan *plan, int32_t k) {
    const int32_t channels = plan->channels;
    ub_component *component = &fusion->components[k];
    ub_fusion_lesson *lesson = &fusion->lesson;
    ub_wide *pattern = lesson->pattern, *leftover = lesson->leftover, *filter = component->filter;
    for (int32_t c = UB_ON_AVX2(plan, weigh(lesson, component->field, channels)); c < channels;
         c++) {
        pattern[c] = ub_times(component->field[c], lesson->weight[c]);
        leftover[c] = ub_times(lesson->now_left[c], lesson->weight[c]);
    }
    const ub_wide in_use = ub_dot(plan, pattern, pattern) + (UB_UNIT >> 16);
    const ub_wide norm = ub_max(in_use, least_norm(lesson, component, channels));
    const ub_wide fitted = ub_over(ub_dot(plan, pattern, leftover), norm);
    for (int32_t c = UB_ON_AVX2(plan, leftover(lesson, fitted, channels)); c < channels; c++) {
        leftover[c] = ub_clip(leftover[c] - ub_times(pattern[c], fitted), -UB_LARGEST_LEFTOVER,
                              UB_LARGEST_LEFTOVER);
    }
    const ub_wide measured = fitted - ub_dot(plan, component->canceller, leftover);
    if (lesson->learning) {
        learn_canceller(fusion, plan, component, measured);
    }

    const ub_wide lift = ub_over(UB_UNIT + ub_dot(plan, component->canceller, pattern), norm);
    for (int32_t c = UB_ON_AVX2(plan, filter(component, lesson, lift, channels)); c < channels;
         c++) {
        filter[c] =
            ub_times(ub_times(pattern[c], lift) - component->canceller[c], lesson->weight[c]);
    }
    if (norm > in_use) {
        ub_take_away(plan, filter, filter, UB_UNIT - ub_over(in_use, norm));
    }
    for (int32_t j = k - 1; j >= 0; j--) {
        const ub_component *earlier = &fusion->components[j];
        ub_take_away(plan, filter, earlier->filter, ub_dot(plan, filter, earlier->field));
    }
    for (int32_t c = 0; c < channels; c++) {
        filter[c] = ub_bounded(filter[c]);
    }
    return measured;
}

static void learn_gain(ub_fusion *fusion, ub_component *component, ub_wide measured,
                       ub_wide haste) {
    const ub_fusion_lesson *lesson = &fusion->lesson;
    const ub_wide moving = fusion->activity.lid_moving;
    if (!lesson->young && moving != 0) {
        const ub_wide fading = ub_times(moving, UB_WINDOW_OVER(fusion, EXCESS_MEMORY_US));
        component->blink_windows = ub_bounded(component->blink_windows + moving -
                                              ub_times(component->blink_windows, fading));
        const ub_wide power =
            ub_min(ub_squared(ub_times(measured, component->per_noise_size)),
                   ub_min(20 * (component->blink_power + UB_UNIT), UB_WHOLE(10000)));
        component->blink_power =
            ub_towards(component->blink_power, power,
                       ub_over(moving, component->blink_windows + FIRST_BLINK_WINDOWS));
    }
    if (!lesson->young) {
        const ub_wide size = ub_over(ub_abs(component->step), component->step_size);
        const ub_wide step = ub_max(UB_WINDOW_OVER(fusion, OFTEN_US),
                                    ub_over(1, fusion->age_windows + OFTEN_FIRST_COUNT));
        component->large_steps =
            ub_towards(component->large_steps, UB_RAMP(size, LARGE_FROM_M, LARGE_TO_M), step);
    }
    const ub_wide rest = ub_max(lesson->rest, UB_MILLI(LEAST_NOISE_REST_M));
    component->noise_size = ub_usual(lesson, component->noise_size, measured,
                                     ub_times(ub_max(haste, lesson->rest_step), rest));
    component->fast_size =
        ub_usual(lesson, component->fast_size, component->fast, lesson->size_step);
    component->step_size =
        ub_usual(lesson, component->step_size, component->step, ub_max(haste, lesson->step));
}

void ub_component_derive(ub_component *component, int32_t channels) {
    const ub_wide total = UB_WHOLE(LARGEST_FILTER);
    ub_wide sum = 0;
    for (int32_t c = 0; c < channels; c++) {
        sum += ub_abs(component->filter[c]);
    }
    const ub_wide scale = sum > total ? ub_over(total, sum) : UB_UNIT;
    for (int32_t c = 0; c < channels; c++) {
        const ub_wide weight = component->filter[c];
        component->filter_q23[c] = ub_round32(sum > total ? ub_times(weight, scale) : weight, 9);
        component->field_q30[c] = (int32_t)(component->field[c] >> 2);
    }
    component->per_noise_size = ub_over(UB_UNIT, component->noise_size);

    const ub_wide threshold = ub_towards(UB_MILLI(STEP_WARY_M), UB_MILLI(STEP_KEEN_M),
                                         UB_RAMP(component->large_steps, OFTEN_FROM_M, OFTEN_TO_M));
    component->per_threshold = ub_over(UB_UNIT, ub_times(threshold, component->step_size));

    const ub_wide per_window = ub_over(UB_UNIT, component->blink_windows + FIRST_BLINK_WINDOWS);
    const ub_wide chance = CHANCE_POWER * (UB_UNIT + CHANCE_COUNT * per_window);
    const ub_wide confirmed =
        UB_RAMP(ub_times(component->events, per_window), CONFIRMED_FROM_M, CONFIRMED_TO_M);
    component->most_blink_power =
        ub_times(EXCESS_HEADROOM * ub_max(component->blink_power - chance, 0), confirmed);
}

static ub_wide weighted_size(const ub_plan *plan, const ub_wide *signal, const ub_wide *weights) {
    const int32_t channels = plan->channels;
    ub_wide sum = 0;
    for (int32_t c = UB_ON_AVX2(plan, weighted_size(signal, weights, channels, &sum)); c < channels;
         c++) {
        sum += ub_times(ub_abs(signal[c]), weights[c]);
    }
    return ub_bounded(sum);
}

/* Shuts the gain ahead of a large event that the fields would not shrink, such as a knock. */
static void judge_fit(ub_fusion *fusion, const ub_plan *plan) {
    const int32_t channels = plan->channels;
    ub_fusion_lesson *lesson = &fusion->lesson;
    ub_wide *left = lesson->leftover;
    const ub_wide before = weighted_size(plan, fusion->electrodes.ahead, lesson->weight);
    for (int32_t c = 0; c < channels; c++) {
        left[c] = fusion->electrodes.ahead[c];
    }
    for (int32_t k = 0; k < fusion->plan.components; k++) {
        const ub_component *component = &fusion->components[k];
        ub_take_away(plan, left, component->field,
                     ub_dot(plan, component->filter, fusion->electrodes.ahead));
    }
    const ub_wide after = weighted_size(plan, left, lesson->weight);
    const ub_wide misfit = ub_times(
        UB_RAMP(ub_over(after, before + UB_LEAST_SIZE), MISFIT_SHARE_FROM_M, MISFIT_SHARE_TO_M),
        UB_RAMP(ub_over(after, fusion->swing_size), MISFIT_SIZE_FROM_M, MISFIT_SIZE_TO_M));
    fusion->misfit = ub_max(3 * misfit >> 1, fusion->misfit - UB_WINDOW_OVER(fusion, MISFIT_US));
    if (lesson->learning) {
        fusion->swing_size = ub_usual(lesson, fusion->swing_size, before, lesson->size_step);
    }
}

void ub_components_learn(ub_core *core) {
    ub_fusion *fusion = &core->fusion;
    ub_fusion_lesson *lesson = &fusion->lesson;
    const ub_plan *plan = &core->plan;
    for (int32_t k = 0; k < fusion->plan.components; k++) {
        ub_component *component = &fusion->components[k];
        const ub_wide haste = ub_over(UB_MILLI(NEW_FIELD_HASTE_M), component->events + UB_WHOLE(2));
        if (lesson->learning) {
            const ub_wide event = ub_dot(plan, component->filter, lesson->event);
            component->event_size =
                ub_usual(lesson, component->event_size, event, ub_max(haste, lesson->step));
            if (!lesson->young) {
                gather_event(core, k, ub_over(event, component->event_size));
            }
        }
        find_field(fusion, plan, k);
        const ub_wide measured = find_filter(fusion, plan, k);
        if (lesson->learning) {
            learn_gain(fusion, component, measured, haste);
        }
        ub_component_derive(component, plan->channels);
        if (k + 1 < fusion->plan.components) {
            const ub_wide event = ub_dot(plan, component->filter, lesson->event);
            ub_take_away(plan, lesson->event_left, component->field, event);
            ub_take_away(plan, lesson->now_left, component->field, measured);
        }
    }
    judge_fit(fusion, plan);
}
