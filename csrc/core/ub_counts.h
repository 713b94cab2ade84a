/* Samples of the EEG: 24-bit ADC counts. */
#ifndef UB_COUNTS_H
#define UB_COUNTS_H

#include "ub_fixed.h"

#define UB_COUNT_MAX 8388607 /* a channel that reaches either end is railed */

/* A quick first test: unlike the rails, these constants fit in a Thumb-2 instruction. */
#define UB_CLEAR_OF_RAILS 0x7F0000U

static inline bool ub_is_near_rail(int32_t counts) {
    return (uint32_t)counts + UB_CLEAR_OF_RAILS > 2 * UB_CLEAR_OF_RAILS;
}

static inline bool ub_is_railed(int32_t counts) {
    if (UB_RARELY(ub_is_near_rail(counts))) {
        UB_KEEP_BRANCH();
        return counts >= UB_COUNT_MAX || counts <= -UB_COUNT_MAX;
    }
    return false;
}

/* Symmetric, so that -2^23 comes out only where it went in. */
static inline int32_t ub_saturate_count(int32_t counts) {
    if (UB_RARELY(ub_is_near_rail(counts))) {
        UB_KEEP_BRANCH();
        return ub_clip32(counts, -UB_COUNT_MAX, UB_COUNT_MAX);
    }
    return counts;
}

/* A sample as it waits for the camera: twice the count, plus one for a fault. */
static inline int32_t ub_to_word(int32_t counts) {
    if (ub_is_railed(counts)) {
        return ub_clip32(counts, -UB_COUNT_MAX - 1, UB_COUNT_MAX) * 2 + 1;
    }
    return counts * 2;
}

#endif
