/* A pair of camera signals, queued as they arrive and read on the EEG's clock.
 * Every decision here is made on times, so that none can flip on rounding. */
#ifndef UB_TRACK_H
#define UB_TRACK_H

#include <stdbool.h>
#include <stdint.h>

#include "ub_capacity.h"
#include "ub_fixed.h"

/* No source or term is larger than 1.5, which is what keeps the sums over terms in 64 bits. */
#define UB_TERM_LIMIT_Q28 (3 << 27)
#define UB_TERM_LIMIT_Q44 (INT64_C(3) << 43)

static inline int32_t ub_limit_term(int32_t term_q28) {
    if (UB_RARELY((uint32_t)term_q28 + UB_TERM_LIMIT_Q28 > 2 * UB_TERM_LIMIT_Q28)) {
        return term_q28 < 0 ? -UB_TERM_LIMIT_Q28 : UB_TERM_LIMIT_Q28;
    }
    return term_q28;
}

typedef struct {
    int64_t time_us;
    int32_t value_q28[2];
} ub_point;

typedef struct {
    int32_t first;
    int32_t count;
    ub_point anchor; /* the start of the segment being read */
    ub_point coast;  /* its end, while the queue is dry */
    ub_point latest; /* the last reading */
    int32_t started; /* has had a point */
    int32_t dry;
    int32_t lost;    /* the newest camera sample had no usable value */
    int32_t trusted; /* the reading follows real samples */
    ub_point queue[UB_TRACK_POINTS];
} ub_track;

static inline ub_point *ub_track_point(ub_track *track, int32_t index) {
    return &track->queue[(track->first + index) & (UB_TRACK_POINTS - 1)];
}

void ub_track_add(ub_track *track, const ub_point *point);

/* Takes back the queued points that are later than time_us. */
void ub_track_retract(ub_track *track, int64_t time_us);

/* Moves `latest` to cursor_us. If the next sample is overdue, it carries on briefly by as much as
 * it has moved since `earlier_q28` (NULL: it holds). Returns true at the first real reading. */
bool ub_track_read(ub_track *track, int64_t cursor_us, const int32_t *earlier_q28);

#endif
