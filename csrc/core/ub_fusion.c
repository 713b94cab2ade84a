/* `fusion`: its plan, its start, the order of its lesson, and its part of the saved state. */
#include "ub_small.h"

#include "ub_fusion_parts.h"
#include "ub_walk.h"

#define FIRST_SIZE (UB_UNIT / 2)
#define LIMIT UB_ONE(UB_WIDE_BITS)

static ub_error plan_fusion(ub_plan *plan, const ub_settings *settings) {
    const ub_error error = ub_plan_eye(plan, settings);
    const int32_t gaze = plan->sources & (UB_SIGNAL_GAZE_X | UB_SIGNAL_GAZE_Y);
    if (gaze != 0) {
        ub_plan_add_terms(plan, gaze, 1, plan->wander_q58[0]); /* see ub_terms_fusion() */
    }
    plan->highpass_q32 = ub_smoothing_q32(plan->window_us, LEARNING_HIGHPASS_US);
    return error;
}

static ub_fusion_plan plan_stage(const ub_plan *plan) {
    const int32_t period = plan->period_us;
    return (ub_fusion_plan){
        /* One direction is always left, or the EEG would only be blanked. */
        .components = ub_clip32(plan->channels - 1, 1, UB_MAX_COMPONENTS),
        .ahead_frames = plan->lookahead_frames,
        .step_frames = (STEP_US + period / 2) / period,
        .young_windows = YOUNG_US / plan->window_us,
        .step_q32 = {.baseline = ub_smoothing_q32(period, BASELINE_US),
                     .lid_memory = ub_smoothing_q32(period, LID_MEMORY_US),
                     .lid_release = ub_smoothing_q32(period, LID_RELEASE_US),
                     .gaze_memory = ub_smoothing_q32(period, GAZE_MEMORY_US),
                     .unseen_release = ub_smoothing_q32(period, UNSEEN_RELEASE_US),
                     .loss = ub_smoothing_q32(period, LOSS_US),
                     .fit = ub_smoothing_q32(period, FIT_US),
                     .peak = ub_smoothing_q32(period, PEAK_US),
                     .fast = ub_smoothing_q32(period, FAST_US),
                     .step_lowpass = ub_smoothing_q32(period, STEP_LOWPASS_US),
                     .step_release = ub_smoothing_q32(period, STEP_RELEASE_US),
                     .hand_over = ub_smoothing_q32(period, HAND_OVER_US),
                     .lasting = ub_smoothing_q32(period, LASTING_US)},
        .window_s = ub_over(plan->window_us, 1000000),
        .per_window_frame = ub_over(1, plan->window_frames),
        .per_smoothed_frame = ub_over(1, plan->lookahead_frames + 1),
        .event_highpass = ub_smoothing_q32(plan->window_us, EVENT_HIGHPASS_US),
        .event_lowpass = ub_over(plan->window_us, plan->window_us + EVENT_LOWPASS_US)};
}

static void init(ub_core *core) {
    ub_fusion *fusion = &core->fusion;
    unsigned char *bytes = (unsigned char *)fusion;
    for (size_t i = 0; i < sizeof *fusion; i++) {
        bytes[i] = 0; /* an assignment might build a copy on the stack first */
    }
    fusion->plan = plan_stage(&core->plan);
    fusion->swing_size = FIRST_SIZE;
    for (int32_t c = 0; c < core->plan.channels; c++) {
        fusion->electrodes.size[c] = fusion->electrodes.roughness[c] = FIRST_SIZE;
    }
    for (int32_t k = 0; k < fusion->plan.components; k++) {
        ub_component *component = &fusion->components[k];
        component->noise_size = component->fast_size = FIRST_SIZE;
        component->step_size = component->event_size = FIRST_SIZE;
        ub_component_derive(component, core->plan.channels);
    }
}

static void restart(ub_core *core) {
    ub_fusion *fusion = &core->fusion;
    ub_swings *swings = &fusion->swings;
    ub_electrodes *electrodes = &fusion->electrodes;
    fusion->activity = (ub_activity){.unseen_share = core->plan.sources == 0 ? UB_UNIT : 0};
    fusion->busy = fusion->misfit = fusion->fit = 0;
    for (int32_t c = 0; c < core->plan.channels; c++) {
        electrodes->doubt[c] = electrodes->ahead[c] = electrodes->highpassed[c] =
            electrodes->event[c] = 0;
        swings->baseline_q36[c] = swings->ahead_baseline_q36[c] = swings->lasting_q36[c] = 0;
        swings->now_sum_q11[c] = swings->ahead_sum_q11[c] = swings->roughness_sum_q11[c] = 0;
        swings->ahead_q11[c] = swings->ahead_change_q11[c] = 0;
    }
    for (int32_t k = 0; k < fusion->plan.components; k++) {
        ub_component *component = &fusion->components[k];
        component->held = component->peak = component->fast = component->fast_envelope = 0;
        component->step = component->stepping = component->slope_q11 = component->smoothed_q11 = 0;
        for (int i = 0; i < UB_AHEAD_FRAMES; i++) {
            component->line_q11[i] = 0;
        }
    }
}

static void begin_lesson(ub_core *core) {
    ub_fusion *fusion = &core->fusion;
    ub_fusion_lesson *lesson = &fusion->lesson;
    lesson->learning = !core->lesson.frozen;
    lesson->young = fusion->age_windows < fusion->plan.young_windows;

    ub_wide active = fusion->activity.lid_moving;
    for (int32_t k = 0; k < fusion->plan.components; k++) {
        active = ub_max(active, ub_times(fusion->components[k].stepping, fusion->activity.unseen));
    }
    fusion->busy = lesson->young ? 0
                                 : ub_max(ub_min(4 * active, UB_UNIT),
                                          fusion->busy - UB_WINDOW_OVER(fusion, BUSY_HOLD_US));
    lesson->rest = UB_UNIT - fusion->busy;
    if (lesson->learning) {
        fusion->age_windows += fusion->age_windows < UB_OLDEST_WINDOWS;
        fusion->rest_windows =
            ub_min(fusion->rest_windows + lesson->rest, UB_WHOLE(UB_OLDEST_WINDOWS));
        const ub_wide least = UB_WINDOW_OVER(fusion, USUAL_US);
        lesson->step = ub_clip(ub_over(USUAL_HASTE, fusion->age_windows), least, UB_UNIT);
        lesson->rest_step =
            ub_clip(ub_over(UB_WHOLE(USUAL_HASTE), fusion->rest_windows + UB_UNIT), least, UB_UNIT);
        lesson->size_step =
            ub_times(lesson->rest_step, ub_max(lesson->rest, UB_MILLI(LEAST_REST_M)));
    }
    ub_electrodes_learn(core);
}

static uint32_t basis(const ub_core *core) {
    const ub_fusion *fusion = &core->fusion;
    const bool live = ub_camera_is_live(core);
    bool from_eeg = false;
    for (int32_t k = 0; k < fusion->plan.components; k++) {
        const ub_component *component = &fusion->components[k];
        from_eeg |= live && fusion->activity.blind == 0
                        ? component->most_blink_power > 0
                        : component->events > UB_MILLI(BLIND_EVENTS_FROM_M);
    }
    const uint32_t electrodes = UB_FROM_EEG | (core->settings.reference_count ? UB_FROM_EOG : 0);
    const bool sees_lid = ub_plan_has(&core->plan, UB_CLOSURE) && !core->eyes.lid_track.lost;
    const bool from_camera =
        live && fusion->trust > 0 && (sees_lid || fusion->activity.blind < UB_UNIT);
    return (from_camera ? UB_FROM_CAMERA : 0U) | (from_eeg ? electrodes : 0U);
}

static void walk_signed(ub_walker *w, ub_wide *field) { ub_walk_sized64(w, field, LIMIT); }
static void walk_positive(ub_walker *w, ub_wide *field) { ub_walk_field64(w, field, 0, LIMIT); }
static void walk_share(ub_walker *w, ub_wide *field) { ub_walk_field64(w, field, 0, UB_UNIT); }
static void walk_size(ub_walker *w, ub_wide *field) {
    ub_walk_field64(w, field, UB_LEAST_SIZE, LIMIT);
}

static void walk_activity(ub_walker *w, ub_activity *activity) {
    walk_share(w, &activity->lid_moving);
    walk_share(w, &activity->gaze_moving);
    walk_share(w, &activity->unseen);
    walk_share(w, &activity->unseen_share);
    walk_share(w, &activity->lost);
    walk_share(w, &activity->blind);
    walk_signed(w, &activity->closure);
    for (int i = 0; i < 3; i++) {
        walk_signed(w, &activity->copies[i]);
    }
}

static void walk_channel(ub_walker *w, ub_fusion *fusion, int32_t c) {
    ub_swings *swings = &fusion->swings;
    ub_electrodes *electrodes = &fusion->electrodes;
    ub_walk_sized64(w, &swings->baseline_q36[c], UB_ONE(61));
    ub_walk_sized64(w, &swings->ahead_baseline_q36[c], UB_ONE(61));
    ub_walk_field64(w, &swings->lasting_q36[c], -UB_ONE(59), UB_ONE(59) - 1);
    ub_walk_sized64(w, &swings->now_sum_q11[c], UB_ONE(40));
    ub_walk_sized64(w, &swings->ahead_sum_q11[c], UB_ONE(40));
    ub_walk_field64(w, &swings->roughness_sum_q11[c], 0, UB_ONE(40));
    ub_walk_sized32(w, &swings->ahead_q11[c], UB_SWING_LIMIT_Q11);
    ub_walk_sized32(w, &swings->ahead_change_q11[c], 2 * UB_SWING_LIMIT_Q11);
    walk_size(w, &electrodes->size[c]);
    walk_positive(w, &electrodes->recent_size[c]);
    walk_size(w, &electrodes->roughness[c]);
    walk_signed(w, &electrodes->evidence[c]);
    walk_positive(w, &electrodes->doubt[c]);
    walk_signed(w, &electrodes->ahead[c]);
    walk_signed(w, &electrodes->highpassed[c]);
    walk_signed(w, &electrodes->event[c]);
}

static void walk_line(ub_walker *w, const ub_fusion *fusion, ub_component *component) {
    const int32_t width = fusion->plan.ahead_frames + 1;
    int64_t slope = 0, smoothed = 0;
    for (int32_t ago = 0; ago < 2 * width; ago++) {
        const int64_t value = ub_walk_field32(w, ub_line_at(fusion, component, ago),
                                              -UB_SWING_LIMIT_Q11, UB_SWING_LIMIT_Q11);
        slope += ago < width ? value : -value;
        smoothed += value * (ago < width ? ago + 1 : 2 * width - 1 - ago);
    }
    if (w->load) {
        component->slope_q11 = slope;
        component->smoothed_q11 = smoothed;
    }
}

static void walk_component(ub_walker *w, ub_core *core, ub_component *component) {
    for (int32_t c = 0; c < core->plan.channels; c++) {
        walk_signed(w, &component->event_sum[c]);
        walk_signed(w, &component->canceller[c]);
        walk_signed(w, &component->filter[c]);
        ub_walk_sized64(w, &component->field[c], UB_UNIT);
    }
    walk_positive(w, &component->events);
    walk_size(w, &component->noise_size);
    walk_size(w, &component->fast_size);
    walk_size(w, &component->step_size);
    walk_size(w, &component->event_size);
    walk_positive(w, &component->leftover_power);
    walk_positive(w, &component->blink_power);
    walk_positive(w, &component->blink_windows);
    walk_share(w, &component->large_steps);
    walk_signed(w, &component->held);
    walk_positive(w, &component->peak);
    walk_signed(w, &component->fast);
    walk_positive(w, &component->fast_envelope);
    walk_signed(w, &component->step);
    walk_share(w, &component->stepping);
    walk_line(w, &core->fusion, component);
    if (w->load) {
        ub_component_derive(component, core->plan.channels);
    }
}

static void walk(ub_walker *w, ub_core *core) {
    ub_fusion *fusion = &core->fusion;
    ub_walk_field32(w, &fusion->age_windows, 0, UB_OLDEST_WINDOWS);
    walk_positive(w, &fusion->rest_windows);
    walk_share(w, &fusion->trust);
    walk_size(w, &fusion->swing_size);
    walk_share(w, &fusion->busy);
    walk_positive(w, &fusion->misfit);
    walk_share(w, &fusion->fit);
    walk_activity(w, &fusion->activity);
    for (int32_t c = 0; c < core->plan.channels; c++) {
        walk_channel(w, fusion, c);
    }
    for (int32_t k = 0; k < fusion->plan.components; k++) {
        walk_component(w, core, &fusion->components[k]);
    }
}

static const ub_stage stage = {init,  restart, ub_fusion_correct, begin_lesson, ub_components_learn,
                               basis, walk};
const ub_method_entry ub_method_fusion = {.plan = plan_fusion,
                                          .term_set = UB_TERMS_FUSION,
                                          .window_us = FUSION_WINDOW_US,
                                          .kalman = true,
                                          .takes_eog = true,
                                          .works_blind = true,
                                          .stage = &stage};
