/* Settings turned into frame counts and coefficients, once. The only file that divides in 64 bits.
 * docs/algorithm.md gives the reason for each number. */
#ifndef UB_PLAN_H
#define UB_PLAN_H

#include <stdbool.h>

#include "ub_compiler.h"
#include "ub_settings.h"

/* The sources when they come from the camera. */
enum { UB_GAZE_X, UB_GAZE_Y, UB_CLOSURE, UB_BLINK_GATE };

typedef struct {
    int32_t channels;
    bool vectors; /* the processor has instructions that ub_avx2.c can use */
    int32_t period_us;
    int32_t delay_frames; /* from an EEG frame going in to its corrected copy coming out */
    int32_t delay_words;  /* of the ring that holds those frames and the newest */
    int32_t cursor_us;    /* how far behind the present the camera's samples are read */
    int32_t tap_frames;   /* between two taps */
    int32_t span_frames;  /* from the first tap to the last */

    int32_t sources; /* bit set of the sources that make terms */
    int32_t terms;
    uint32_t terms_of[UB_MAX_SOURCES]; /* bit set of the terms that depend on each source */

    int32_t passed[UB_MAX_SOURCES + 1]; /* channels that are references alone, then UB_NO_CHANNEL */

    int32_t lagging_q32[2]; /* steps of a source's slow copies: the slower, then the faster */
    bool highpassed;        /* the EEG is, so the slow copies are expected to matter */
    int32_t gate_release_q28;
    int32_t baseline_q32; /* step of an EOG reference's baseline */

    int32_t window_frames; /* averaged into one learning step */
    int32_t window_inverse_q30;
    int32_t highpass_q32;
    int32_t holdoff_windows; /* without learning, after a channel's fault */
    int32_t long_loss_windows;
    int32_t outlier_q24;
    int32_t spread_q32;
    int32_t coupling; /* a weight of ordinary size, in counts */
    int32_t trust_q32;
    int64_t microvolt_q16;      /* in counts */
    int64_t largest_spread_q16; /* or a loose electrode would in time make its noise normal */
    int64_t trust_floor_q28;

    int64_t noise_q50; /* Kalman: R, and below Q and the first P, all relative to the cap on P */
    UB_ALIGNED int64_t wander_q58[UB_MAX_TERMS];
    int64_t initial_q58;

    int32_t lms_smoothing_q32;
    int64_t lms_floor_q56;
} ub_plan;

ub_error ub_plan_make(ub_plan *plan, const ub_settings *settings);

static inline bool ub_plan_has(const ub_plan *plan, int source) {
    return (plan->sources >> source & 1) != 0;
}

#endif
