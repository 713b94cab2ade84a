#include "ub_weights.h"

void ub_weights_leap(ub_weights *weights, int32_t channel, const ub_gain *gain, int32_t terms,
                     int64_t error_q16) {
    const int64_t error_q32 = ub_scale(error_q16, 16);
    for (int32_t i = 0; i < terms; i++) {
        const int64_t step = ub_scale(ub_mul_shr32(error_q32, gain->mantissa[i]), 40 - gain->shift);
        int64_t *weight = &weights->weight_q40[i][channel];
        *weight = ub_saturate(*weight + step, 62);
    }
}
