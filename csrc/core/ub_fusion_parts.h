/* What the files of `fusion` share. Nothing else includes this. */
#ifndef UB_FUSION_PARTS_H
#define UB_FUSION_PARTS_H

#include "ub_core.h"
#include "ub_fusion_tuning.h"

#define UB_LARGEST UB_WHOLE(LARGEST_SIZE)
#define UB_LARGEST_LEFTOVER UB_WHOLE(100)

/* The share of a duration that a window takes. */
#define UB_WINDOW_OVER(fusion, duration_us)                                                        \
    ub_times((fusion)->plan.window_s, UB_WHOLE(1000000) / (duration_us))

/* An envelope that rises at once, and falls exponentially to exactly 0. */
static inline ub_wide ub_envelope(ub_wide before, ub_wide now, int32_t step_q32) {
    return ub_max(now, before - ub_fraction(before + UB_MILLI(ENVELOPE_CUT_M), step_q32));
}

static inline int32_t *ub_line_at(const ub_fusion *fusion, ub_component *component, int32_t ago) {
    return &component->line_q11[(fusion->newest - (uint32_t)ago) & (UB_AHEAD_FRAMES - 1)];
}

static inline bool ub_has_gaze(const ub_core *core) {
    return (core->plan.sources & (UB_SIGNAL_GAZE_X | UB_SIGNAL_GAZE_Y)) != 0;
}

/* Where no camera follows gaze, it is the EOG that says when the eyes move. */
static inline bool ub_eog_watches(const ub_core *core) {
    return core->settings.reference_count > 0 && !ub_has_gaze(core);
}

/* ub_fusion_activity.c */
bool ub_camera_is_live(const ub_core *core);
void ub_activity_follow(ub_core *core);

/* ub_fusion_frame.c */
void ub_fusion_correct(ub_core *core, const int32_t *words, int32_t *corrected);
/* Turns the camera's prediction in `residual_q36` into what it leaves, and follows the swings. */
void ub_fusion_take_channels(ub_core *core, int32_t first, int32_t end, const int32_t *words,
                             const int32_t *ahead_words, int64_t *residual_q36);

/* ub_fusion_electrodes.c */
ub_wide ub_usual(const ub_fusion_lesson *lesson, ub_wide usual, ub_wide value, ub_wide step);
void ub_electrodes_learn(ub_core *core);

/* ub_fusion_components.c */
void ub_components_learn(ub_core *core);
void ub_component_derive(ub_component *component, int32_t channels);

#endif
