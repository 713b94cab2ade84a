/* The state of `fusion`'s second stage, which takes from the EEG itself what the camera has missed.
 *
 * A component is one ocular signal. Its field says how strongly it reaches each electrode, and its
 * filter is the weighted sum of electrodes that measures it with the least brain signal. The stage
 * reads the EEG twice: `now`, less the camera's prediction, and 60 ms `ahead`, as it came.
 * A ub_wide signal is in units of 1024 counts. docs/algorithm.md explains the method.
 */
#ifndef UB_FUSION_H
#define UB_FUSION_H

#include "ub_plan.h"
#include "ub_wide.h"

#define UB_MAX_COMPONENTS 3
#define UB_AHEAD_FRAMES 256                /* a power of two above 122 ms at 2 kHz */
#define UB_SWING_LIMIT_Q11 ((1 << 29) - 1) /* from the baseline: 5.9 mV at a gain of 24 */
#define UB_LEAST_SIZE (UB_UNIT / 512)
#define UB_OLDEST_WINDOWS 65536

/* What follows from the settings. */
typedef struct {
    int32_t components;
    int32_t ahead_frames;
    int32_t step_frames;
    int32_t young_windows;
    struct {
        int32_t baseline, lid_memory, lid_release, gaze_memory, unseen_release, loss, fit, peak,
            fast, step_lowpass, step_release, hand_over, lasting;
    } step_q32; /* of the filters that run at every frame */
    ub_wide window_s;
    ub_wide per_window_frame;
    ub_wide per_smoothed_frame;
    ub_wide event_highpass;
    ub_wide event_lowpass;
} ub_fusion_plan;

/* What the camera's newest sample says of the eyes. Each runs from 0 to 1 but the copies. */
typedef struct {
    ub_wide lid_moving;
    ub_wide gaze_moving;
    ub_wide unseen;       /* a signal is missing now */
    ub_wide unseen_share; /* of the last half second */
    ub_wide lost;         /* it has been missing for longer than a blink */
    ub_wide blind;        /* and the camera cannot say that the eye is merely shut */
    ub_wide closure;
    ub_wide copies[3]; /* that trail gaze and closure */
} ub_activity;

/* What changes at every frame. Channels lie side by side. */
typedef struct {
    UB_ALIGNED int64_t baseline_q36[UB_MAX_CHANNELS];
    int64_t ahead_baseline_q36[UB_MAX_CHANNELS];
    int64_t lasting_q36[UB_MAX_CHANNELS]; /* the level of a gaze that is held unseen */
    int64_t now_sum_q11[UB_MAX_CHANNELS]; /* these three over the window so far */
    int64_t ahead_sum_q11[UB_MAX_CHANNELS];
    int64_t roughness_sum_q11[UB_MAX_CHANNELS];
    int32_t ahead_q11[UB_MAX_CHANNELS]; /* the swing from the baseline */
    int32_t ahead_change_q11[UB_MAX_CHANNELS];
} ub_swings;

typedef struct {
    UB_ALIGNED ub_wide size[UB_MAX_CHANNELS]; /* usual, of `event` */
    ub_wide recent_size[UB_MAX_CHANNELS];
    ub_wide roughness[UB_MAX_CHANNELS]; /* usual, of the second difference */
    ub_wide evidence[UB_MAX_CHANNELS];  /* that the camera predicts this channel */
    ub_wide doubt[UB_MAX_CHANNELS];     /* from 1 on, the electrode is left out */
    ub_wide ahead[UB_MAX_CHANNELS];     /* the last window's mean swing, */
    ub_wide highpassed[UB_MAX_CHANNELS];
    ub_wide event[UB_MAX_CHANNELS]; /* and that from 3 to 4 Hz, where the eyes stand out most */
} ub_electrodes;

typedef struct {
    /* Learnt. */
    UB_ALIGNED ub_wide
        event_sum[UB_MAX_CHANNELS];     /* of the events, each with its sign: the field's source */
    ub_wide canceller[UB_MAX_CHANNELS]; /* predicts the brain's part from what the field leaves */
    ub_wide filter[UB_MAX_CHANNELS];
    ub_wide field[UB_MAX_CHANNELS]; /* the largest is 1 */
    ub_wide events;                 /* the windows that the field rests on */
    ub_wide noise_size, fast_size, step_size, event_size;
    ub_wide leftover_power; /* usual, of the canceller's inputs */
    ub_wide blink_power;    /* while the lid moves */
    ub_wide blink_windows;  /* that this rests on */
    ub_wide large_steps;    /* their share of the time */

    /* The signal's recent past. */
    ub_wide held; /* what the baseline has taken up of the estimate */
    ub_wide peak;
    ub_wide fast; /* the part above about 8 Hz */
    ub_wide fast_envelope;
    ub_wide step;
    ub_wide stepping;
    int32_t line_q11[UB_AHEAD_FRAMES]; /* of the filter's output ahead */

    /* What ub_component_derive() and a restore make of the above. */
    UB_ALIGNED int32_t filter_q23[UB_MAX_CHANNELS];
    int32_t field_q30[UB_MAX_CHANNELS];
    ub_wide per_noise_size;
    ub_wide per_threshold;
    ub_wide most_blink_power;
    int64_t slope_q11, smoothed_q11; /* running sums that weigh the line by a triangle */
} ub_component;

/* The scratch of one window's lesson. */
typedef struct {
    UB_ALIGNED ub_wide health[UB_MAX_CHANNELS];
    ub_wide per_size[UB_MAX_CHANNELS];
    ub_wide weight[UB_MAX_CHANNELS]; /* their product */
    ub_wide event[UB_MAX_CHANNELS];
    ub_wide event_left[UB_MAX_CHANNELS]; /* by the components so far */
    ub_wide now_left[UB_MAX_CHANNELS];
    ub_wide pattern[UB_MAX_CHANNELS]; /* a field in usual sizes */
    ub_wide leftover[UB_MAX_CHANNELS];
    bool learning;
    bool young;
    ub_wide rest;
    ub_wide step;      /* of a usual size */
    ub_wide rest_step; /* of one that is learnt at rest, before it is weighed by that */
    ub_wide size_step; /* and after, for an electrode */
} ub_fusion_lesson;

typedef struct {
    ub_fusion_plan plan;
    int32_t age_windows;
    uint32_t newest; /* in the components' lines */
    ub_wide rest_windows;
    ub_wide trust; /* how much of the camera's prediction is subtracted */
    ub_wide swing_size;
    ub_wide busy;
    ub_wide misfit; /* the EEG holds an event that the fields would make worse */
    ub_wide fit;
    ub_activity activity;
    ub_swings swings;
    ub_electrodes electrodes;
    ub_component components[UB_MAX_COMPONENTS];
    ub_fusion_lesson lesson;
    UB_ALIGNED int32_t now_q11[UB_MAX_CHANNELS]; /* scratch */
} ub_fusion;

#endif
