#include "ub_core.h"

#include "ub_avx2.h"
#include "ub_learn.h"
#include "ub_terms.h"

#define OLDEST_SAMPLE_US 1000000
#define FIRST_SPREAD_UV 20

/* Symmetric, so that -2^23 comes out only where it went in. */
static int32_t saturate_count(int32_t counts) {
    if (UB_RARELY(ub_is_railed(counts))) {
        return counts < 0 ? -UB_COUNT_MAX : UB_COUNT_MAX;
    }
    return counts;
}

static void forget(ub_core *core, uint32_t terms) {
    ub_covariance_forget(&core->covariance, &core->plan, terms);
    for (int32_t i = 0; i < core->plan.terms; i++) {
        for (int32_t c = 0; c < core->settings.channels && terms >> i & 1; c++) {
            core->weights.weight_q40[i][c] = 0;
        }
    }
}

ub_error ub_core_init(ub_core *core, const ub_settings *settings) {
    ub_plan plan;
    const ub_error error = ub_plan_make(&plan, settings);
    if (error != UB_OK) {
        return error;
    }
    core->settings = *settings;
    core->plan = plan;
    core->plan.vectors = UB_HAS_VECTORS();
    core->frozen = false;
    core->lms_power_q56 = 0;
    core->eyes.lid = (ub_lid){0};
    for (int32_t c = 0; c < settings->channels; c++) {
        core->channels[c] = (ub_channel){.spread_q16 = FIRST_SPREAD_UV * plan.microvolt_q16};
        core->weights.trust_q30[c] = 1 << 30;
    }
    core->covariance = (ub_covariance){0};
    forget(core, UINT32_MAX);
    ub_core_restart(core);
    return UB_OK;
}

void ub_core_restart(ub_core *core) {
    core->waiting_frames = 0;
    core->delay_position = 0;
    core->window_position = 0;
    core->unsure_now = 0;
    core->unsure_before = (1 << core->plan.terms) - 1;
    core->now_us = 0;
    for (int32_t c = 0; c < core->settings.channels; c++) {
        ub_channel *channel = &core->channels[c];
        core->sums[c] = 0;
        channel->previous_sum = 0;
        channel->filtered_q16 = 0;
        channel->holdoff_windows = 1; /* the first window has none before it */
        channel->origin = UB_NO_ORIGIN;
    }
    for (int i = 0; i < UB_MAX_TERMS; i++) {
        core->windows[i] = (ub_term_window){.unsure_windows = core->plan.long_loss_windows};
    }
    ub_eyes_restart(&core->eyes);
    core->sources = (ub_sources){0};
    if (core->settings.method == UB_METHOD_EYE_CLASSIC) {
        forget(core, 1); /* the constant belonged to the old origins */
    }
}

void ub_core_freeze(ub_core *core, bool frozen) { core->frozen = frozen; }

void ub_core_see(ub_core *core, const ub_eye_sample *sample, uint32_t frame_time_us) {
    if (core->settings.reference_count > 0) {
        return;
    }
    /* Only the sample's age is used, so no wrap or jump of the caller's clock reaches the state. */
    const int32_t age_us = (int32_t)(frame_time_us - sample->time_us);
    const int64_t time_us = core->now_us - ub_clip32(age_us, 0, OLDEST_SAMPLE_US);
    if (ub_eyes_add(&core->eyes, &core->settings, sample, time_us) && !core->frozen) {
        forget(core, core->plan.terms_of[UB_CLOSURE]);
        /* The opening that showed the new scale is in the EEG but not in the terms. */
        for (int32_t c = 0; c < core->settings.channels; c++) {
            core->channels[c].holdoff_windows = core->plan.holdoff_windows;
        }
    }
}

static int32_t to_word(int32_t counts) {
    if (UB_RARELY(ub_is_railed(counts))) {
        return ub_clip32(counts, -UB_COUNT_MAX - 1, UB_COUNT_MAX) * 2 + 1;
    }
    return counts * 2;
}

/* Swaps the frame for the one that has waited for the camera, marking faults on the way in. */
static bool delay(ub_core *core, const int32_t *counts, const uint8_t *faults, int32_t *words) {
    const int32_t channels = core->plan.channels;
    const int32_t length = core->plan.delay_frames;
    /* Without a delay the frame is its own slot. */
    int32_t *slot = length > 0 ? &core->delay_line[core->delay_position * channels] : words;
    for (int32_t c = UB_VECTORS(&core->plan, ub_avx2_delay(channels, counts, slot, words));
         c < channels; c++) {
        const int32_t word = to_word(counts[c]);
        words[c] = slot[c];
        slot[c] = word;
    }
    for (int32_t c = 0; faults != NULL && c < channels; c++) {
        slot[c] |= faults[c] != 0;
    }
    if (++core->delay_position >= length) {
        core->delay_position = 0;
    }
    if (core->waiting_frames < length) {
        core->waiting_frames++;
        return false;
    }
    return true;
}

/* Moves whole counts from a large constant into the origin. That changes no prediction, and lets
 * the baseline wander further than a weight can. */
static void move_origin(ub_channel *channel, int64_t *constant_q40) {
    if (UB_RARELY(!ub_fits(*constant_q40, 60)) && channel->origin != UB_NO_ORIGIN) {
        const int32_t wanted = channel->origin + (int32_t)(*constant_q40 >> 40);
        const int32_t origin = ub_clip32(wanted, 1 - UB_COUNT_MAX, UB_COUNT_MAX - 1);
        *constant_q40 -= (origin - channel->origin) * UB_ONE(40);
        channel->origin = origin;
    }
}

/* The thesis's filter, at every frame. What is left after the update is the error times R / S. */
UB_NOT_INLINED static void correct_classic(ub_core *core, const int32_t *terms_q28,
                                           int32_t *frame) {
    const int32_t channels = core->plan.channels;
    ub_gain gain;
    const int32_t share_q30 =
        core->frozen ? 1 << 30
                     : ub_gain_kalman_q30(&gain, &core->covariance, &core->plan, terms_q28, 0);
    int64_t errors_q16[UB_MAX_CHANNELS];
    ub_weights_predict_all(&core->weights, &core->plan, terms_q28, errors_q16);
    for (int32_t c =
             UB_VECTORS(&core->plan, ub_avx2_classic_errors(core, share_q30, frame, errors_q16));
         c < channels; c++) {
        const int32_t counts = frame[c] >> 1;
        if (UB_RARELY(frame[c] & 1)) {
            frame[c] = counts;
            errors_q16[c] = 0;
            continue;
        }
        ub_channel *channel = &core->channels[c];
        if (UB_RARELY(channel->origin == UB_NO_ORIGIN)) {
            channel->origin = counts;
        }
        errors_q16[c] = ub_add_product(-(errors_q16[c] >> 20), counts - channel->origin, 1 << 16);
        const int64_t left = ub_add_mul_shr32(UB_ONE(13), errors_q16[c], share_q30) >> 14;
        frame[c] = saturate_count(UB_NARROW(left));
    }
    if (core->frozen) {
        return;
    }
    ub_weights_update_all(&core->weights, &core->plan, &gain, errors_q16);
    for (int32_t c = 0; c < channels; c++) {
        move_origin(&core->channels[c], &core->weights.weight_q40[0][c]);
    }
}

UB_NOT_INLINED static void subtract_artifact(ub_core *core, const int32_t *terms_q28,
                                             int32_t *frame) {
    const int32_t terms = core->plan.terms;
    const int32_t channels = core->plan.channels;
    for (int32_t c = UB_VECTORS(&core->plan, ub_avx2_subtract(core, terms_q28, frame));
         c < channels; c++) {
        const int32_t counts = frame[c] >> 1;
        core->sums[c] += counts;
        if (frame[c] & 1) {
            core->channels[c].holdoff_windows = core->plan.holdoff_windows;
            frame[c] = counts;
            continue;
        }
        int64_t artifact_q36 = ub_weights_predict_q36(&core->weights, c, terms_q28, terms);
        if (core->weights.trust_q30[c] != 1 << 30) {
            artifact_q36 = ub_mul_shr32(artifact_q36, core->weights.trust_q30[c]) * 4;
        }
        frame[c] = saturate_count(counts - (((int32_t)(artifact_q36 >> 32) + 8) >> 4));
    }
}

bool ub_core_step(ub_core *core, const int32_t *counts, const uint8_t *faults, int32_t *corrected) {
    const ub_settings *settings = &core->settings;
    const ub_plan *plan = &core->plan;
    const bool from_eyes = settings->reference_count == 0;
    const uint32_t unsure =
        from_eyes ? ub_sources_from_eyes(&core->sources, plan, &core->eyes, core->now_us)
                  : ub_sources_from_eog(&core->sources, plan, settings, counts, faults);
    core->now_us += plan->period_us;
    if (!delay(core, counts, faults, corrected)) {
        return false;
    }

    int32_t terms_q28[UB_MAX_TERMS];
    if (settings->method == UB_METHOD_EYE_CLASSIC) {
        ub_terms_classic(&core->sources, plan, terms_q28);
        correct_classic(core, terms_q28, corrected);
        return true;
    }
    if (settings->method == UB_METHOD_EYE) {
        ub_terms_eye(&core->sources, plan, terms_q28);
    } else {
        ub_terms_lms(&core->sources, plan, from_eyes, terms_q28);
    }
    /* A channel that is a reference by itself would cancel itself, so it passes like a fault. */
    for (int32_t i = 0; i < settings->reference_count; i++) {
        corrected[settings->references[i].plus] |= settings->references[i].minus == UB_NO_CHANNEL;
    }
    subtract_artifact(core, terms_q28, corrected);

#define STEP(i) core->windows[i].sum_q28 += terms_q28[i]
    UB_EACH_TERM(plan->terms, STEP)
#undef STEP
    core->unsure_now |= (int32_t)unsure;
    if (++core->window_position == plan->window_frames) {
        core->window_position = 0;
        ub_learn(core);
    }
    return true;
}

size_t ub_core_run(ub_core *core, const ub_block *block, int32_t *corrected) {
    const size_t channels = (size_t)core->settings.channels;
    size_t written = 0;
    size_t seen = 0;
    for (size_t frame = 0; frame < block->frames; frame++) {
        const uint32_t time_us = block->times_us[frame];
        for (; seen < block->eye_samples && (int32_t)(time_us - block->eye[seen].time_us) >= 0;
             seen++) {
            ub_core_see(core, &block->eye[seen], time_us);
        }
        const uint8_t *faults = block->faults == NULL ? NULL : block->faults + frame * channels;
        written += ub_core_step(core, block->counts + frame * channels, faults,
                                corrected + written * channels);
    }
    return written;
}
