#include "ub_weights.h"

#include "ub_tuned.h"

void ub_weights_predict(const ub_weights *weights, const ub_plan *plan, int32_t first,
                        const int32_t *terms_q28, int64_t *predicted_q36) {
    int32_t c =
        first > 0 ? first : UB_TUNED(plan, predict(weights, plan, terms_q28, predicted_q36));
    for (const int32_t channels = plan->channels, terms = plan->terms; c < channels; c++) {
        predicted_q36[c] = ub_weights_predict_q36(weights, c, terms_q28, terms);
    }
}

void ub_weights_leap(ub_weights *weights, int32_t channel, const ub_gain *gain, int32_t terms,
                     int64_t error_q16) {
    const int64_t error_q32 = ub_scale(error_q16, 16);
    for (int32_t i = 0; i < terms; i++) {
        const int64_t step = ub_scale(ub_mul_shr32(error_q32, gain->mantissa[i]), 40 - gain->shift);
        int64_t *weight = &weights->weight_q40[i][channel];
        *weight = ub_saturate(*weight + step, 62);
    }
}

void ub_weights_update(ub_weights *weights, const ub_plan *plan, int32_t first, const ub_gain *gain,
                       const int64_t *errors_q16) {
    const int32_t terms = plan->terms;
    const int32_t channels = plan->channels;
    const int exponent = 56 - gain->shift;
    for (int32_t c = first > 0 ? first : UB_TUNED(plan, update(weights, plan, gain, errors_q16));
         c < channels; c++) {
        if (errors_q16[c] == 0) {
            continue;
        }
        const int64_t scaled = ub_scale(errors_q16[c], exponent);
        if (UB_RARELY(!ub_fits(scaled, 61))) {
            ub_weights_leap(weights, c, gain, terms, errors_q16[c]);
            continue;
        }
#define STEP(i)                                                                                    \
    weights->weight_q40[i][c] =                                                                    \
        ub_saturate(weights->weight_q40[i][c] + ub_mul_shr32(scaled, gain->mantissa[i]), 62)
        UB_EACH_TERM(terms, STEP)
#undef STEP
    }
}
