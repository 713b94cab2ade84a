/* Settings turned into frame counts and coefficients, once. The only file that divides in 64 bits.
 * docs/algorithm.md gives the reason for each number. */
#ifndef UB_PLAN_H
#define UB_PLAN_H

#include <stdbool.h>

#include "ub_compiler.h"
#include "ub_settings.h"

UB_BEGIN_C

/* The sources when they come from the camera. */
enum { UB_GAZE_X, UB_GAZE_Y, UB_CLOSURE, UB_BLINK_GATE };

struct ub_core;
struct ub_plan;
struct ub_walker;

/* A second stage, which works on what the terms have left. Its state is a member of ub_core. */
typedef struct {
    void (*init)(struct ub_core *core);    /* forgets everything; a restart follows */
    void (*restart)(struct ub_core *core); /* keeps what has been learnt */
    /* Corrects a frame in place of the core, and adds it to the channels' sums. */
    void (*correct)(struct ub_core *core, const int32_t *words, int32_t *corrected);
    /* A window's lesson, after that of the weights, in halves that fall in different frames. */
    void (*begin_lesson)(struct ub_core *core);
    void (*finish_lesson)(struct ub_core *core);
    uint32_t (*basis)(const struct ub_core *core);                /* see ub_core_basis() */
    void (*walk)(struct ub_walker *walker, struct ub_core *core); /* its part of the saved state */
} ub_stage;

/* All that sets one method apart. Nothing else in the core asks which method is running. */
typedef struct {
    ub_error (*plan)(struct ub_plan *plan, const ub_settings *settings);
    enum {
        UB_TERMS_EYE,
        UB_TERMS_THESIS,
        UB_TERMS_TAPS,
        UB_TERMS_FUSION
    } term_set;        /* ub_terms.h */
    int32_t window_us; /* of one learning step; 0 for the usual length */
    bool kalman;       /* the gain comes from a covariance; otherwise from normalised LMS */
    bool weighs_trust; /* a channel's prediction is subtracted only as far as it has proved true */
    bool takes_eog;    /* references may stand in for the eye signals */
    bool works_blind;  /* it runs with neither */
    const ub_stage *stage; /* or NULL */
} ub_method_entry;

#define UB_DECLARE(number, name, entry) extern const ub_method_entry entry;
UB_METHODS(UB_DECLARE)
#undef UB_DECLARE
extern const ub_method_entry *const ub_methods[UB_METHOD_COUNT];

typedef struct ub_plan {
    ub_method_entry method;
    int32_t channels;
    bool vectors; /* the processor has instructions that the ub_avx2 files use */
    int32_t period_us;
    int32_t delay_frames;     /* from an EEG frame going in to its corrected copy coming out */
    int32_t lookahead_frames; /* the part of that which is not the camera's lag */
    int32_t delay_words;      /* of the ring that holds those frames and the newest */
    int32_t cursor_us;        /* how far behind the present the camera's samples are read */
    int32_t tap_frames;       /* between two taps */
    int32_t span_frames;      /* from the first tap to the last */

    bool from_eog;   /* the sources are EOG references, not the eye's signals */
    int32_t sources; /* bit set of the sources that make terms */
    int32_t terms;
    uint32_t terms_of[UB_MAX_SOURCES]; /* bit set of the terms that depend on each source */

    int32_t passed[UB_MAX_SOURCES + 1]; /* channels that are references alone, then UB_NO_CHANNEL */

    int32_t lagging_q32[2]; /* steps of a source's slow copies: the slower, then the faster */
    bool highpassed;        /* the EEG is, so the slow copies are expected to matter */
    int32_t gate_release_q28;
    int32_t baseline_q32; /* step of an EOG reference's baseline */

    int32_t window_frames; /* averaged into one learning step */
    int32_t window_us;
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

/* For a method's own plan: all of `eye`'s terms, and the step of a one-pole filter. */
ub_error ub_plan_eye(ub_plan *plan, const ub_settings *settings);
int32_t ub_smoothing_q32(int64_t step_us, int64_t time_constant_us);

/* Appends terms, unless they need a source that is absent. ub_plan_make() refuses too many. */
void ub_plan_add_terms(ub_plan *plan, int32_t needs, int32_t count, int64_t wander_q58);

static inline bool ub_plan_has(const ub_plan *plan, int source) {
    return (plan->sources >> source & 1) != 0;
}

UB_END_C

#endif
