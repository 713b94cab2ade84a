#include "ub_track.h"

#include <stddef.h>

#include "ub_fixed.h"

#define COAST_US 32000
#define TIMEOUT_US 100000

static void drop_first(ub_track *track) {
    track->first = (track->first + 1) & (UB_TRACK_POINTS - 1);
    track->count--;
}

void ub_track_add(ub_track *track, const ub_point *point) {
    if (track->count == UB_TRACK_POINTS) {
        drop_first(track);
    }
    *ub_track_point(track, track->count++) = *point;
    track->lost = false;
}

void ub_track_retract(ub_track *track, int64_t time_us) {
    while (track->count > 0 && ub_track_point(track, track->count - 1)->time_us > time_us) {
        track->count--;
    }
}

static void run_dry(ub_track *track, const int32_t *earlier_q28) {
    track->dry = true;
    track->coast = track->anchor;
    track->coast.time_us += COAST_US;
    for (int i = 0; i < 2 && earlier_q28 != NULL && track->trusted && !track->lost; i++) {
        const int32_t ahead = 2 * track->anchor.value_q28[i] - earlier_q28[i];
        track->coast.value_q28[i] = ub_limit_term(ahead);
    }
}

UB_INLINED void interpolate(ub_track *track, const ub_point *goal, int64_t cursor_us) {
    const ub_point *anchor = &track->anchor;
    track->latest.time_us = cursor_us;
    const int64_t done_us = cursor_us - anchor->time_us;
    const int64_t length_us = goal->time_us - anchor->time_us;
    const int32_t part_q30 = done_us <= 0           ? 0
                             : done_us >= length_us ? 1 << 30
                                                    : ub_short_ratio_q30(done_us, length_us);
#pragma GCC unroll 2
    for (int i = 0; i < 2; i++) {
        const int32_t change = goal->value_q28[i] - anchor->value_q28[i];
        const int32_t step = ub_round32(ub_product(change, part_q30), 30);
        track->latest.value_q28[i] = anchor->value_q28[i] + step;
    }
}

/* Passes the points that are due, and deals with the start and with a queue that is dry. */
UB_NOT_INLINED static bool move_on(ub_track *track, int64_t cursor_us, const int32_t *earlier_q28) {
    const bool starting = !track->started && track->count > 0;
    if (starting) {
        track->started = true;
        track->anchor = *ub_track_point(track, 0);
    } else if (!track->started) {
        return false;
    }
    for (; track->count > 0 && ub_track_point(track, 0)->time_us <= cursor_us; drop_first(track)) {
        track->anchor = *ub_track_point(track, 0);
        track->dry = false;
        track->trusted = true;
    }
    if (track->count > 0) {
        if (track->dry) {
            track->anchor = track->latest;
            track->dry = false;
        }
        interpolate(track, ub_track_point(track, 0), cursor_us);
        return starting;
    }
    if (!track->dry) {
        run_dry(track, starting ? NULL : earlier_q28);
    }
    if (track->lost || cursor_us - track->anchor.time_us > TIMEOUT_US) {
        track->trusted = false;
    }
    interpolate(track, &track->coast, cursor_us);
    return starting;
}

bool ub_track_read(ub_track *track, int64_t cursor_us, const int32_t *earlier_q28) {
    const ub_point *goal = ub_track_point(track, 0);
    if (track->count == 0 || track->dry || !track->started || goal->time_us <= cursor_us) {
        return move_on(track, cursor_us, earlier_q28);
    }
    interpolate(track, goal, cursor_us);
    return false;
}
