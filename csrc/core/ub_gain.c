#include "ub_gain.h"

#include "ub_avx2.h"
#include "ub_fixed.h"
#include "ub_unroll.h"

/* Has as many bits as the largest of the values that are ORed together needs, less its sign. */
static uint64_t bits_of(int64_t value) { return (uint64_t)(value < 0 ? ~value : value); }

/* gain = direction / divisor, where direction has 4 more fraction bits than divisor. */
static void divide(ub_gain *gain, const int64_t *direction, uint64_t direction_bits,
                   int64_t divisor, int32_t terms) {
    const int up = 30 - ub_bit_length(direction_bits);
    const int spare = 64 - ub_bit_length((uint64_t)divisor);
    const uint32_t divisor_top = (uint32_t)((uint64_t)divisor << spare >> 32);
    const int32_t inverse = (int32_t)ub_divide((uint64_t)UB_ONE(62) - 1, divisor_top);
    gain->shift = 68 + up - spare;
#define SET(i, top)                                                                                \
    gain->mantissa[i] = (int32_t)(ub_add_product(UB_ONE(29), (int32_t)(top), inverse) >> 30)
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

/* The two halves of a Kalman step are functions of their own to have the registers to themselves.
 * This one adds Q to P, and sets direction = P h. */
UB_NOT_INLINED static void project(ub_covariance *covariance, const ub_plan *plan,
                                   const int32_t *terms_q28, int64_t *direction_q54) {
    const int32_t terms = plan->terms;
    for (int32_t i = 0; i < terms; i++) {
        int64_t *row = covariance->entry_q58[i];
        row[i] = ub_saturate(row[i] + plan->wander_q58[i], 58);
        int64_t sum = 0;
#define STEP(j) sum = ub_add_mul_shr32(sum, row[j], terms_q28[j])
        UB_EACH_TERM(terms, STEP)
#undef STEP
        direction_q54[i] = sum;
    }
}

/* Takes direction[i] times the gain from row i up to the diagonal, and from its mirror image. */
UB_NOT_INLINED static void shrink_row(ub_covariance *covariance, int32_t i, int64_t scaled,
                                      const int32_t *mantissa) {
    int64_t *row = covariance->entry_q58[i];
#define STEP(j)                                                                                    \
    covariance->entry_q58[j][i] = row[j] =                                                         \
        ub_saturate(ub_add_mul_shr32(row[j], scaled, mantissa[j]), 58)
    UB_EACH_TERM(i + 1, STEP)
#undef STEP
}

/* The row of an unsure term changes only where the other term is sure. */
static inline void shrink(ub_covariance *covariance, int32_t terms, const int64_t *direction_q54,
                          const ub_gain *whole, const ub_gain *silenced, uint32_t unsure) {
    const int exponent = 36 - whole->shift;
    for (int32_t i = 0; i < terms; i++) {
        shrink_row(covariance, i, ub_scale(-direction_q54[i], exponent),
                   (unsure >> i & 1) ? silenced->mantissa : whole->mantissa);
    }
}

int32_t ub_gain_kalman_q30(ub_gain *gain, ub_covariance *covariance, const ub_plan *plan,
                           const int32_t *terms_q28, uint32_t unsure) {
    const int32_t terms = plan->terms;
    int64_t direction_q54[UB_MAX_TERMS];
    if (!UB_VECTORS(plan, ub_avx2_project(covariance, plan, terms_q28, direction_q54))) {
        project(covariance, plan, terms_q28, direction_q54);
    }
    int64_t excess_q50 = 0;
    uint64_t bits = 0;
#define STEP(i)                                                                                    \
    excess_q50 = ub_add_mul_shr32(excess_q50, direction_q54[i], terms_q28[i]),                     \
    bits |= bits_of(direction_q54[i])
    UB_EACH_TERM(terms, STEP)
#undef STEP
    const int64_t variance_q50 = plan->noise_q50 + ub_max(excess_q50, 0);
    divide(gain, direction_q54, bits, variance_q50, terms);

    if (unsure != 0) {
        const ub_gain whole = *gain;
        silence(gain, unsure);
        shrink(covariance, terms, direction_q54, &whole, gain, unsure);
    } else if (!UB_VECTORS(plan, ub_avx2_shrink(covariance, terms, direction_q54, gain))) {
        shrink(covariance, terms, direction_q54, gain, gain, 0);
    }
    return ub_ratio_q30(plan->noise_q50, variance_q50);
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
        ub_mul_shr32(plan->lms_floor_q56 + power_q56, step_q32) + *mean_power_q56;
    *mean_power_q56 += ub_mul_shr32(power_q56 - *mean_power_q56, plan->lms_smoothing_q32);
    divide(gain, direction_q60, bits, divisor, plan->terms);
    silence(gain, unsure);
}
