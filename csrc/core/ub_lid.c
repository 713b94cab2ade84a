#include "ub_lid.h"

#include "ub_fixed.h"

/* Time constants are powers of two of a microsecond: 2^20 is about a second. */
#define FIRST_SHIFT 18
#define RISE_SHIFT 20
#define LEVEL_SHIFT 23
#define JITTER_SHIFT 24
#define RISE_AFTER_US 150000
#define YOUNG_US 2000000
#define SINK_AFTER_US 60000000
#define GIVE_UP_AFTER_US 300000000

static void start(ub_lid *lid, int64_t opening_q12) {
    const int64_t level = ub_max(opening_q12, UB_LID_SMALLEST_Q12);
    *lid = (ub_lid){.scale_q12 = level, .level_q12 = level, .jitter_q12 = level >> 4};
}

/* Young estimates move fast, like a running mean; old ones settle at 2^shift. */
static int64_t approach(const ub_lid *lid, int64_t gap, int32_t elapsed_us, int shift) {
    const int young = ub_bit_length((uint64_t)lid->age_us + (1U << FIRST_SHIFT)) - 1;
    return gap * elapsed_us >> (young < shift ? young : shift);
}

static void follow(ub_lid *lid, int64_t excess, int64_t band, int32_t elapsed_us) {
    const int64_t near = ub_min(excess, band);
    if (excess >= -band) {
        lid->level_q12 += approach(lid, near, elapsed_us, LEVEL_SHIFT);
    } else if (lid->below_us >= SINK_AFTER_US && -2 * excess < lid->level_q12) {
        /* Long more than half open, yet never at the level: the camera has slipped. */
        lid->level_q12 += excess * elapsed_us >> LEVEL_SHIFT;
    }
    if (lid->above_us >= RISE_AFTER_US) {
        lid->level_q12 += (excess - band) * elapsed_us >> RISE_SHIFT;
    }
    if (excess > 0) {
        lid->jitter_q12 += approach(lid, near - lid->jitter_q12, elapsed_us, JITTER_SHIFT);
    }
    lid->age_us = (int32_t)ub_min(lid->age_us + elapsed_us, 1 << JITTER_SHIFT);
}

static int32_t extend(int32_t so_far_us, bool goes_on, int32_t elapsed_us) {
    return goes_on ? (int32_t)ub_min(so_far_us + elapsed_us, GIVE_UP_AFTER_US) : 0;
}

ub_lid_reading ub_lid_update(ub_lid *lid, int32_t opening, int32_t elapsed_us) {
    const int64_t x = (int64_t)ub_clip32(opening, -UB_LID_MAX, UB_LID_MAX) * (1 << 12);
    if (lid->scale_q12 == 0) {
        start(lid, x);
    }
    const int64_t excess = x - lid->level_q12;
    const int64_t band = 3 * lid->jitter_q12 + (lid->scale_q12 >> 7);
    const bool off_scale = 2 * excess > lid->scale_q12;
    lid->above_us = extend(lid->above_us, excess > band || off_scale, elapsed_us);
    lid->below_us = extend(lid->below_us, excess < -band, elapsed_us);

    /* A start with the eye shut or half shut shows when it opens. */
    const bool opened =
        off_scale ? lid->above_us >= RISE_AFTER_US : excess > band && lid->age_us < YOUNG_US;
    const bool strayed = 2 * ub_abs(lid->level_q12 - lid->scale_q12) > lid->scale_q12;
    ub_lid_reading reading = {0};
    if (opened || strayed || lid->below_us >= GIVE_UP_AFTER_US) {
        start(lid, x);
        reading.rescaled = true;
        return reading;
    }
    if (off_scale) {
        return reading;
    }
    follow(lid, excess, band, elapsed_us);

    const int64_t scale = lid->scale_q12;
    const int64_t drop = ub_clip(lid->level_q12 - x, -(scale >> 1), scale + (scale >> 1));
    const int64_t threshold = ub_min((17 * lid->jitter_q12 >> 2) + (scale >> 10), scale >> 2);
    reading.usable = true;
    reading.lowered = 4 * drop > scale;
    reading.closure_q28 = ub_ratio_q30(drop, 4 * scale);
    reading.gate_q28 = ub_ratio_q30(ub_clip(drop - threshold, 0, threshold), 4 * threshold);
    return reading;
}
