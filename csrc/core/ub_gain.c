#include "ub_gain.h"

#include "ub_fixed.h"
#include "ub_tuned.h"
#include "ub_unroll.h"

/* Has as many bits as the largest of the values that are ORed together needs, less its sign. */
static uint64_t bits_of(int64_t value) { return (uint64_t)(value < 0 ? ~value : value); }

/* Prepares gain = direction / divisor, where direction has 4 more fraction bits than divisor. */
UB_INLINED ub_divisor invert(ub_gain *gain, uint64_t direction_bits, int64_t divisor) {
    const int up = 30 - ub_bit_length(direction_bits);
    const int spare = 64 - ub_bit_length((uint64_t)divisor);
    const uint32_t divisor_top = (uint32_t)((uint64_t)divisor << spare >> 32);
    gain->shift = 68 + up - spare;
    return (ub_divisor){up, (int32_t)ub_divide((uint64_t)UB_ONE(62) - 1, divisor_top)};
}

static void divide(ub_gain *gain, const int64_t *direction, ub_divisor divisor, int32_t terms) {
    const int up = divisor.up;
#define SET(i, top) gain->mantissa[i] = ub_round32(ub_product((int32_t)(top), divisor.inverse), 30)
    if (up < 0 && up > -31) {
#define STEP(i) SET(i, ub_shift_down(direction[i], -up))
        UB_EACH_TERM(terms, STEP)
#undef STEP
        return;
    }
    for (int32_t i = 0; i < terms; i++) {
        SET(i, ub_scale_far(direction[i], up));
    }
#undef SET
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

static int64_t dot_shr32(const int64_t *values, const int32_t *terms_q28, int32_t terms) {
    int64_t sum = 0;
    for (int32_t i = 0; i < terms; i++) {
        sum += ub_mul_shr32(values[i], terms_q28[i]);
    }
    return sum;
}

/* Adds Q to P, and projects P on the terms. */
static void project(ub_covariance *covariance, const ub_plan *plan, const int32_t *terms_q28,
                    ub_projection *projection) {
    const int32_t terms = plan->terms;
    for (int32_t i = 0; i < terms; i++) {
        int64_t *variance = &covariance->entry_q58[i][i];
        *variance = ub_saturate(*variance + plan->wander_q58[i], 58);
    }
    if (!UB_ON_M4(multiply(covariance, terms, terms_q28, projection))) {
        for (int32_t i = 0; i < terms; i++) {
            projection->direction_q54[i] = dot_shr32(covariance->entry_q58[i], terms_q28, terms);
        }
        projection->excess_q50 = dot_shr32(projection->direction_q54, terms_q28, terms);
    }
    projection->bits = 0;
    for (int32_t i = 0; i < terms; i++) {
        projection->bits |= bits_of(projection->direction_q54[i]);
    }
}

/* Takes direction times gain from P, but not where both terms are unsure. */
static void shrink(ub_covariance *covariance, int32_t terms, const int64_t *direction_q54,
                   const ub_gain *gain, uint32_t unsure) {
    for (int32_t i = 0; i < terms; i++) {
        const int64_t step = ub_scale(-direction_q54[i], 36 - gain->shift);
        for (int32_t j = 0; j <= i; j++) {
            if (!(unsure >> i & unsure >> j & 1)) {
                const int64_t entry =
                    covariance->entry_q58[i][j] + ub_mul_shr32(step, gain->mantissa[j]);
                covariance->entry_q58[i][j] = covariance->entry_q58[j][i] = ub_saturate(entry, 58);
            }
        }
    }
}

int32_t ub_gain_kalman_q30(ub_gain *gain, ub_covariance *covariance, const ub_plan *plan,
                           const int32_t *terms_q28, uint32_t unsure) {
    const int32_t terms = plan->terms;
    ub_projection projection;
    const int64_t *direction_q54 = projection.direction_q54;
    if (!UB_ON_AVX2(plan, project(covariance, plan, terms_q28, &projection))) {
        project(covariance, plan, terms_q28, &projection);
    }
    const int64_t variance_q50 = plan->noise_q50 + ub_max(projection.excess_q50, 0);
    const ub_divisor divisor = invert(gain, projection.bits, variance_q50);
    if (!UB_ON_AVX2(plan, divide(gain, direction_q54, divisor, terms))) {
        divide(gain, direction_q54, divisor, terms);
    }
    const int32_t share_q30 = ub_ratio_q30(plan->noise_q50, variance_q50);
    if (unsure != 0 || !UB_TUNED(plan, shrink(covariance, terms, &projection, gain))) {
        shrink(covariance, terms, direction_q54, gain, unsure);
    }
    silence(gain, unsure);
    return share_q30;
}

void ub_gain_lms(ub_gain *gain, int64_t *mean_power_q56, const ub_plan *plan,
                 const int32_t *terms_q28, uint32_t unsure) {
    const int32_t step_q32 = 2 * plan->lms_smoothing_q32;
    int64_t direction_q60[UB_MAX_TERMS];
    int64_t power_q56 = 0;
    uint64_t bits = 0;
    direction_q60[0] = 0; /* there is always a term, which the compiler cannot see */
    for (int32_t i = 0; i < plan->terms; i++) {
        direction_q60[i] = (int64_t)terms_q28[i] * step_q32;
        bits |= bits_of(direction_q60[i]);
        power_q56 = ub_add_product(power_q56, terms_q28[i], terms_q28[i]);
    }
    const int64_t divisor =
        ub_fraction(plan->lms_floor_q56 + power_q56, step_q32) + *mean_power_q56;
    *mean_power_q56 += ub_fraction(power_q56 - *mean_power_q56, plan->lms_smoothing_q32);
    divide(gain, direction_q60, invert(gain, bits, divisor), plan->terms);
    silence(gain, unsure);
}
