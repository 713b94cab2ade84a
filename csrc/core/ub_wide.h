/* Q32.32 arithmetic, for quantities whose size is not known in advance.
 *
 * Products and quotients saturate at 2^18, so that a sum over 520 channels stays below 2^60, which
 * is the most that either takes.
 */
#ifndef UB_WIDE_H
#define UB_WIDE_H

#include "ub_fixed.h"
#include "ub_plan.h"

typedef int64_t ub_wide; /* its value times 2^32 */

#define UB_WIDE_BITS 50
#define UB_UNIT UB_ONE(32)
#define UB_WHOLE(n) ((n) * UB_UNIT)
#define UB_MILLI(n) ((n) * UB_UNIT / 1000)

static inline ub_wide ub_bounded(ub_wide a) { return ub_saturate(a, UB_WIDE_BITS); }

#ifdef UB_WIDE_HOST
static inline ub_wide ub_times(ub_wide a, ub_wide b) {
    const ub_int128 product = (ub_int128)a * b;
    const int64_t top = (int64_t)(product >> 64);
    if (UB_RARELY((uint64_t)(top + UB_ONE(UB_WIDE_BITS - 32)) >= UB_ONE(UB_WIDE_BITS - 31))) {
        return top < 0 ? -UB_ONE(UB_WIDE_BITS) : UB_ONE(UB_WIDE_BITS) - 1;
    }
    return (int64_t)(product >> 32);
}
#else
ub_wide ub_times(ub_wide a, ub_wide b);
#endif

/* a / b for b > 0, towards zero, with 31 significant bits. */
ub_wide ub_over(ub_wide a, ub_wide b);

static inline ub_wide ub_squared(ub_wide a) { return ub_times(a, a); }

/* One step of a one-pole filter. */
static inline ub_wide ub_towards(ub_wide from, ub_wide to, ub_wide step) {
    return ub_bounded(from + ub_times(to - from, step));
}

/* These two go over the plan's channels. */
ub_wide ub_dot(const ub_plan *plan, const ub_wide *a, const ub_wide *b);

/* a -= b * factor */
void ub_take_away(const ub_plan *plan, ub_wide *a, const ub_wide *b, ub_wide factor);

/* 0 up to `low` and 1 from `high`, which are constants in thousandths. It stands in for a decision,
 * which rounding could flip. */
#define UB_RAMP(a, low, high)                                                                      \
    ub_clip(ub_times((a) - UB_MILLI(low), UB_WHOLE(1000) / ((high) - (low))), 0, UB_UNIT)

#endif
