#include "ub_gain.h"

#include "ub_fixed.h"

/* gain = direction / divisor, where direction has 4 more fraction bits than divisor. */
static void divide(ub_gain *gain, const int64_t *direction, int64_t divisor, int32_t terms) {
    uint64_t sizes = 0;
    for (int32_t i = 0; i < terms; i++) {
        sizes |= (uint64_t)ub_abs(direction[i]);
    }
    const int up = 30 - ub_bit_length(sizes);
    const int divisor_up = 32 - ub_bit_length((uint64_t)divisor);
    const uint32_t divisor_top = (uint32_t)ub_scale(divisor, divisor_up);
    const int32_t inverse = (int32_t)ub_divide((uint64_t)UB_ONE(62) - 1, divisor_top);
    for (int32_t i = 0; i < terms; i++) {
        const int32_t top = (int32_t)(up > 0 ? direction[i] * (1 << up) : direction[i] >> -up);
        const int64_t mantissa = ub_round((int64_t)top * inverse, 30);
        gain->mantissa[i] = UB_NARROW(mantissa);
    }
    gain->shift = 36 + up - divisor_up;
}

static void silence(ub_gain *gain, uint32_t terms) {
    for (int i = 0; terms >> i != 0; i++) {
        if (terms >> i & 1) {
            gain->mantissa[i] = 0;
        }
    }
}

void ub_covariance_forget(ub_covariance *covariance, const ub_plan *plan, uint32_t terms) {
    for (int32_t i = 0; i < plan->terms; i++) {
        for (int32_t j = 0; j < plan->terms; j++) {
            if ((terms >> i | terms >> j) & 1) {
                covariance->entry_q58[i][j] = i == j ? plan->initial_q58 : 0;
            }
        }
    }
}

int32_t ub_gain_kalman_q30(ub_gain *gain, ub_covariance *covariance, const ub_plan *plan,
                           const int32_t *terms_q28, uint32_t unsure) {
    const int32_t terms = plan->terms;
    int64_t direction_q54[UB_MAX_TERMS] = {0};
    int64_t excess_q50 = 0;
    for (int32_t i = 0; i < terms; i++) {
        int64_t *row = covariance->entry_q58[i];
        row[i] = ub_saturate(row[i] + plan->wander_q58[i], 58);
        int64_t sum = 0;
        for (int32_t j = 0; j < terms; j++) {
            sum += ub_mul_shr32(row[j], terms_q28[j]);
        }
        direction_q54[i] = sum;
        excess_q50 += ub_mul_shr32(sum, terms_q28[i]);
    }
    const int64_t variance_q50 = plan->noise_q50 + ub_max(excess_q50, 0);
    divide(gain, direction_q54, variance_q50, terms);

    for (int32_t i = 0; i < terms; i++) {
        const int64_t scaled = ub_scale(direction_q54[i], 36 - gain->shift);
        const uint32_t kept = unsure >> i & 1 ? unsure : 0;
        for (int32_t j = 0; j <= i; j++) {
            if (!(kept >> j & 1)) {
                const int64_t less = ub_mul_shr32(scaled, gain->mantissa[j]);
                const int64_t entry = ub_saturate(covariance->entry_q58[i][j] - less, 58);
                covariance->entry_q58[i][j] = entry;
                covariance->entry_q58[j][i] = entry;
            }
        }
    }
    silence(gain, unsure);
    return ub_ratio_q30(plan->noise_q50, variance_q50);
}

void ub_gain_lms(ub_gain *gain, int64_t *mean_power_q56, const ub_plan *plan,
                 const int32_t *terms_q28, uint32_t unsure) {
    const int32_t step_q32 = 2 * plan->lms_smoothing_q32;
    int64_t direction_q60[UB_MAX_TERMS];
    int64_t power_q56 = 0;
    for (int32_t i = 0; i < plan->terms; i++) {
        direction_q60[i] = (int64_t)terms_q28[i] * step_q32;
        power_q56 += (int64_t)terms_q28[i] * terms_q28[i];
    }
    const int64_t divisor =
        ub_mul_shr32(plan->lms_floor_q56 + power_q56, step_q32) + *mean_power_q56;
    *mean_power_q56 += ub_mul_shr32(power_q56 - *mean_power_q56, plan->lms_smoothing_q32);
    divide(gain, direction_q60, divisor, plan->terms);
    silence(gain, unsure);
}
