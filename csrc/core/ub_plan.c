#include "ub_plan.h"

#include "ub_fixed.h"

#define SECOND_US 1000000
#define LOOKAHEAD_US 60000
#define EYE_TAP_US 24000
#define WINDOW_US 20000

enum { X = 1 << UB_GAZE_X, Y = 1 << UB_GAZE_Y, LID = 1 << UB_CLOSURE };

static int64_t nearest(int64_t a, int64_t b) { return (a + b / 2) / b; }

/* The step of a one-pole filter with this time constant. */
static int32_t smoothing_q32(int64_t step_us, int64_t time_constant_us) {
    return (int32_t)nearest(step_us * UB_ONE(32), time_constant_us + step_us);
}

static int64_t time_constant_us(int32_t corner_mhz) { return 159154943 / corner_mhz; }

/* Appends terms, unless they need a source that is absent. */
static void add_terms(ub_plan *plan, int32_t needs, int32_t count, int64_t wander_q58) {
    if ((plan->sources & needs) != needs) {
        return;
    }
    for (int32_t i = 0; i < count; i++, plan->terms++) {
        plan->wander_q58[plan->terms] = wander_q58;
        for (int source = 0; source < UB_MAX_SOURCES; source++) {
            plan->terms_of[source] |= (uint32_t)(needs >> source & 1) << plan->terms;
        }
    }
}

static void plan_eye(ub_plan *plan, const ub_settings *settings, int64_t window_us) {
    plan->tap_frames = EYE_TAP_US / plan->period_us;
    plan->span_frames = 2 * plan->tap_frames;

    const bool filtered = settings->input_highpass_mhz > 0;
    const int64_t slow_us = filtered ? time_constant_us(settings->input_highpass_mhz) : 500000;
    plan->lagging_q32[1] = smoothing_q32(plan->period_us, 80000);
    plan->lagging_q32[0] = smoothing_q32(plan->period_us, ub_clip(slow_us, 150000, 5000000));
    /* Amplifiers declare corners of a few millihertz, which leave an eye movement's shape alone. */
    plan->highpassed = settings->input_highpass_mhz >= 50;

    /* 20 uV of EEG in 20 ms against weights of 600 uV; `memory` holds for a term of RMS 0.05. */
    const int64_t memory_ms = settings->memory_ms;
    const int64_t wander = UB_ONE(59) / 225 / memory_ms * window_us / memory_ms;
    plan->noise_q50 = UB_ONE(50) / 900 * WINDOW_US / window_us;
    plan->initial_q58 = UB_ONE(58);
    add_terms(plan, X, 3, wander / 4);
    add_terms(plan, Y, 3, wander / 4);
    add_terms(plan, LID, 6, wander);
    const int32_t gaze = plan->sources & (X | Y);
    if (gaze != 0) {
        add_terms(plan, gaze, gaze == (X | Y) ? 3 : 1, wander / 4);
    }
}

/* The thesis states its variances per sample at 256 Hz. The cap on P is (2000 uV)^2. */
static int64_t classic_wander_q58(int64_t ten_thousandths_uv2, int32_t rate_mhz) {
    return nearest(UB_ONE(58) / 156250 * ten_thousandths_uv2, rate_mhz);
}

static void plan_classic(ub_plan *plan, const ub_settings *settings) {
    const int32_t rate = settings->rate_mhz;
    plan->noise_q50 = UB_ONE(50) * 144 / 4000000 * rate / 256000;
    plan->initial_q58 = UB_ONE(56);
    add_terms(plan, 0, 1, classic_wander_q58(10, rate));
    add_terms(plan, X, 1, classic_wander_q58(50, rate));
    add_terms(plan, Y, 1, classic_wander_q58(50, rate));
    add_terms(plan, X | Y, 1, classic_wander_q58(6000, rate));
    add_terms(plan, X, 1, classic_wander_q58(6000, rate));
    add_terms(plan, Y, 1, classic_wander_q58(6000, rate));
    add_terms(plan, LID, 1, classic_wander_q58(7, rate));
}

static void plan_lms(ub_plan *plan, const ub_settings *settings, int64_t window_us) {
    plan->tap_frames = (int32_t)ub_max(1, nearest(settings->lms_spacing_us, plan->period_us));
    plan->span_frames = (settings->lms_taps - 1) * plan->tap_frames;
    const bool from_eog = settings->reference_count > 0;
    for (int source = 0; source < UB_MAX_SOURCES; source++) {
        add_terms(plan, 1 << source, settings->lms_taps + from_eog, 0);
    }
    int32_t *passed = plan->passed;
    for (int32_t i = 0; i < settings->reference_count; i++) {
        if (settings->references[i].minus == UB_NO_CHANNEL) {
            *passed++ = settings->references[i].plus;
        }
    }
    *passed = UB_NO_CHANNEL;
    plan->baseline_q32 = smoothing_q32(plan->period_us, 16 * SECOND_US);
    plan->lagging_q32[0] = smoothing_q32(plan->period_us, SECOND_US / 2);
    plan->lms_smoothing_q32 = smoothing_q32(window_us, settings->lms_memory_ms * 1000LL);

    /* The energy of 50 ms at the floor. An EOG term's unit is 2^18 counts; gaze's floor is 4 deg.
     */
    const int64_t eog_q32 = settings->lms_floor_uv * 1000000LL * (1 << 14) / settings->count_pv;
    const int64_t floor_q32 = from_eog ? ub_min(eog_q32, UB_ONE(30)) : UB_ONE(28);
    const int64_t power_q48 = floor_q32 * floor_q32 >> 16;
    plan->lms_floor_q56 = (power_q48 * settings->lms_taps * 50000 / window_us + 1) << 8;
}

static void plan_learning(ub_plan *plan, const ub_settings *settings, int64_t window_us) {
    plan->window_inverse_q30 = (int32_t)nearest(UB_ONE(30), plan->window_frames);
    plan->highpass_q32 =
        smoothing_q32(window_us, time_constant_us(settings->learning_highpass_mhz));
    plan->holdoff_windows = (int32_t)(SECOND_US / 2 / window_us);
    plan->long_loss_windows = 2 * plan->holdoff_windows;
    plan->outlier_q24 = (int32_t)nearest(settings->outlier_tenths * UB_ONE(24), 10);
    plan->spread_q32 = smoothing_q32(window_us, 5 * SECOND_US);
    plan->trust_q32 = smoothing_q32(window_us, 60 * SECOND_US);
    plan->microvolt_q16 = nearest(UB_ONE(16) * 1000000, settings->count_pv);
    plan->largest_spread_q16 = 200 * plan->microvolt_q16;
    plan->coupling = settings->reference_count ? 1 << 17 : 300000000 / settings->count_pv;
    plan->trust_floor_q28 = plan->microvolt_q16 * plan->microvolt_q16 >> 9;
}

ub_error ub_plan_make(ub_plan *plan, const ub_settings *settings) {
    const ub_error error = ub_settings_check(settings);
    if (error != UB_OK) {
        return error;
    }
    const int32_t references = settings->reference_count;
    *plan = (ub_plan){0};
    plan->channels = settings->channels;
    plan->period_us = (int32_t)nearest(1000000000, settings->rate_mhz);
    plan->sources = references ? (1 << references) - 1 : settings->signals;
    plan->window_frames = (int32_t)nearest(WINDOW_US, plan->period_us);
    plan->gate_release_q28 = (int32_t)nearest(plan->period_us * UB_ONE(28), 300000);

    const int64_t window_us = (int64_t)plan->window_frames * plan->period_us;
    plan_learning(plan, settings, window_us);
    if (settings->method == UB_METHOD_EYE) {
        plan_eye(plan, settings, window_us);
    } else if (settings->method == UB_METHOD_EYE_CLASSIC) {
        plan_classic(plan, settings);
    } else if ((settings->lms_taps - 1) * settings->lms_spacing_us <= 2 * EYE_TAP_US) {
        plan_lms(plan, settings, window_us);
    } else {
        return UB_ERROR_TAP_SPAN;
    }

    const int32_t lead_frames = plan->span_frames / 2;
    if (references) {
        plan->delay_frames = lead_frames;
    } else {
        /* From the exact rate, so that the delay never passes the lag plus the lookahead. */
        const int64_t longest_us = settings->lag_us + LOOKAHEAD_US;
        plan->delay_frames = (int32_t)(longest_us * settings->rate_mhz / 1000000000);
        const int64_t ahead = plan->delay_frames - lead_frames;
        plan->cursor_us = (int32_t)(ahead * 1000000000 / settings->rate_mhz) - settings->lag_us;
    }
    plan->delay_words = (plan->delay_frames + 1) * settings->channels;
    return plan->delay_frames * settings->channels <= UB_DELAY_WORDS ? UB_OK : UB_ERROR_DELAY;
}
