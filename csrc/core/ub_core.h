/* The signal path: ADC counts and camera samples in, corrected counts out.
 *
 * The caller owns the state. Nothing here allocates, uses floating point or does I/O.
 */
#ifndef UB_CORE_H
#define UB_CORE_H

#include <stddef.h>

#include "ub_sources.h"
#include "ub_weights.h"

/* Terms and EEG as the learning sees them: averaged over a window, then high-passed alike. */
typedef struct {
    int64_t sum_q28;
    int64_t previous_sum_q28;
    int64_t filtered_q44;
    int32_t unsure_windows; /* in a row, up to plan.long_loss_windows */
} ub_term_window;

typedef struct {
    int64_t filtered_q16;
    int32_t previous_sum;
    int32_t holdoff_windows;
    int32_t origin; /* eye-classic: the first sound sample, or UB_NO_ORIGIN */

    int64_t spread_q16;    /* mean absolute error */
    int64_t agreement_q28; /* mean of prediction times error */
    int64_t power_q28;     /* mean squared prediction */
} ub_channel;

#define UB_NO_ORIGIN UB_COUNT_MAX

/* Treat as opaque, but for reading `settings` and `plan.delay_frames`. */
typedef struct {
    ub_settings settings;
    ub_plan plan;
    int32_t frozen;
    int32_t waiting_frames; /* in the delay line */
    int32_t delay_position;
    int32_t window_position;
    int32_t unsure_now; /* bit sets of terms, in this window and the one before */
    int32_t unsure_before;
    int64_t now_us;                /* the core's own clock: frames taken, times the period */
    int32_t sums[UB_MAX_CHANNELS]; /* of the EEG, over the window so far */
    ub_channel channels[UB_MAX_CHANNELS];
    ub_term_window windows[UB_MAX_TERMS];
    ub_weights weights; /* early, within reach of the Cortex-M4's short offsets */
    ub_sources sources;
    ub_eyes eyes;
    int64_t lms_power_q56;
    ub_covariance covariance;
    int32_t delay_line[UB_DELAY_WORDS]; /* twice the count, plus one for a fault */
} ub_core;

/* On an error the core is left as it was. */
ub_error ub_core_init(ub_core *core, const ub_settings *settings);

/* Begins a new stretch of signal with what has been learnt. Frames still delayed are dropped. */
void ub_core_restart(ub_core *core);

/* While frozen, the core goes on correcting with the weights it has. */
void ub_core_freeze(ub_core *core, bool frozen);

/* Takes a camera sample. frame_time_us stamps the EEG frame that will be given next, which
 * should be the first one not earlier than the sample. */
void ub_core_see(ub_core *core, const ub_eye_sample *sample, uint32_t frame_time_us);

/* Takes one frame and writes the corrected frame of plan.delay_frames ago. Until there is one it
 * returns false, and `corrected` is scratch. `faults` (or NULL) is nonzero for a channel off the
 * skin. Such a sample, like a railed one, comes out as it went in and is not learnt from. */
bool ub_core_step(ub_core *core, const int32_t *counts, const uint8_t *faults, int32_t *corrected);

typedef struct {
    size_t frames;
    const uint32_t *times_us;
    const int32_t *counts; /* frame after frame */
    const uint8_t *faults; /* likewise, or NULL */
    size_t eye_samples;
    const ub_eye_sample *eye; /* in order of time, none later than the last frame */
} ub_block;

/* Merges a block's frames and camera samples by time. Returns the number of frames written.
 * `corrected` has room for all of the block's frames. A block lasts less than half an hour. */
size_t ub_core_run(ub_core *core, const ub_block *block, int32_t *corrected);

#endif
