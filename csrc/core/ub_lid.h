/* Finds the open level and the jitter of a lid signal that has no fixed scale, with 0 for shut.
 * Its levels are integers by definition, in the float reference too, since decisions rest on them.
 */
#ifndef UB_LID_H
#define UB_LID_H

#include <stdbool.h>
#include <stdint.h>

#define UB_LID_MAX (1 << 27)
#define UB_LID_SMALLEST_Q12 (16 << 12)

typedef struct {
    int64_t scale_q12; /* the closure's unit; it stays put, because the weights depend on it */
    int64_t level_q12;
    int64_t jitter_q12; /* mean excess over the level, which only noise produces */
    int32_t age_us;
    int32_t above_us; /* how long the signal has been well above the level */
    int32_t below_us;
} ub_lid;

typedef struct {
    bool usable;
    bool rescaled; /* what was learnt about the lid no longer applies */
    bool lowered;  /* enough to cover part of the pupil */
    int32_t closure_q28;
    int32_t gate_q28; /* 0 within the jitter, rising to 1 for a clear closure */
} ub_lid_reading;

/* elapsed_us, since the previous sample, is at most 100,000. */
ub_lid_reading ub_lid_update(ub_lid *lid, int32_t opening, int32_t elapsed_us);

#endif
