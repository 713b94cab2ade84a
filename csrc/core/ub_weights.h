/* How strongly each term reaches each electrode, in counts per unit.
 *
 * A weight saturates at 2^22 counts. Its top word, in Q8, is all that a prediction uses, so 20
 * terms of 1.5 sum to less than 2^63. Channels lie side by side, to be worked on in parallel.
 */
#ifndef UB_WEIGHTS_H
#define UB_WEIGHTS_H

#include "ub_fixed.h"
#include "ub_gain.h"

typedef struct {
    int64_t weight_q40[UB_MAX_TERMS][UB_MAX_CHANNELS];
} ub_weights;

static inline int64_t ub_weights_predict_q36(const ub_weights *weights, int32_t channel,
                                             const int32_t *terms_q28, int32_t terms) {
    int64_t sum = 0;
    for (int32_t i = 0; i < terms; i++) {
        sum += (int64_t)ub_top_word(weights->weight_q40[i][channel]) * terms_q28[i];
    }
    return sum;
}

/* For steps of more than about 2^19 counts, whose error cannot be scaled up beforehand. */
void ub_weights_leap(ub_weights *weights, int32_t channel, const ub_gain *gain, int32_t terms,
                     int64_t error_q16);

static inline void ub_weights_update(ub_weights *weights, int32_t channel, const ub_gain *gain,
                                     int32_t terms, int64_t error_q16) {
    const int64_t scaled = ub_scale(error_q16, 56 - gain->shift);
    if (ub_saturate(scaled, 61) != scaled) {
        ub_weights_leap(weights, channel, gain, terms, error_q16);
        return;
    }
    for (int32_t i = 0; i < terms; i++) {
        int64_t *weight = &weights->weight_q40[i][channel];
        *weight = ub_saturate(*weight + ub_mul_shr32(scaled, gain->mantissa[i]), 62);
    }
}

#endif
