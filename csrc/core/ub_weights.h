/* How strongly each term reaches each electrode, in counts per unit.
 *
 * A weight saturates at 2^22 counts. Its top word, in Q8, is all that a prediction uses, so 20
 * terms of 1.5 sum to less than 2^63. Channels lie side by side, to be worked on in parallel.
 */
#ifndef UB_WEIGHTS_H
#define UB_WEIGHTS_H

#include "ub_fixed.h"
#include "ub_gain.h"
#include "ub_unroll.h"

typedef struct {
    UB_ALIGNED int64_t weight_q40[UB_MAX_TERMS][UB_MAX_CHANNELS];
    int32_t trust_q30[UB_MAX_CHANNELS]; /* how much of the prediction is subtracted */
} ub_weights;

static inline int64_t ub_weights_predict_q36(const ub_weights *weights, int32_t channel,
                                             const int32_t *terms_q28, int32_t terms) {
    int64_t sum = 0;
#define UB_STEP(i)                                                                                 \
    sum = ub_add_product(sum, (int32_t)(weights->weight_q40[i][channel] >> 32), terms_q28[i])
    UB_EACH_TERM(terms, UB_STEP)
#undef UB_STEP
    return sum;
}

/* These take every channel from `first` on, so that a host can do several at once. */
void ub_weights_predict(const ub_weights *weights, const ub_plan *plan, int32_t first,
                        const int32_t *terms_q28, int64_t *predicted_q36);
void ub_weights_update(ub_weights *weights, const ub_plan *plan, int32_t first, const ub_gain *gain,
                       const int64_t *errors_q16);

/* For a step of more than about 2^19 counts, whose error cannot be scaled up beforehand. */
void ub_weights_leap(ub_weights *weights, int32_t channel, const ub_gain *gain, int32_t terms,
                     int64_t error_q16);

#endif
