/* The gain: how far each weight moves per count of error. It depends on the terms alone, so one
 * gain serves every channel, and no channel can disturb another. */
#ifndef UB_GAIN_H
#define UB_GAIN_H

#include "ub_plan.h"

/* Block floating point: gain[i] = mantissa[i] / 2^shift, with the largest near 2^30. */
typedef struct {
    UB_ALIGNED int32_t mantissa[UB_MAX_TERMS];
    int shift;
} ub_gain;

/* Symmetric, with the diagonal capped at 1. An update multiplies by a mantissa as small as 1/8,
 * which is what the spare bits are for. */
typedef struct {
    UB_ALIGNED int64_t entry_q58[UB_MAX_KALMAN_TERMS][UB_MAX_KALMAN_TERMS];
} ub_covariance;

typedef struct {
    UB_ALIGNED int64_t direction_q54[UB_MAX_KALMAN_TERMS]; /* P h */
    int64_t excess_q50;                                    /* h P h */
    uint64_t bits; /* as long as the largest of direction_q54 */
} ub_projection;

/* A gain's mantissa is its direction times 2^up, times inverse / 2^30. */
typedef struct {
    int up;
    int32_t inverse;
} ub_divisor;

/* Returns the terms in the bit set to their starting uncertainty. */
void ub_covariance_forget(ub_covariance *covariance, const ub_plan *plan, uint32_t terms);

/* One Kalman step. Terms in the bit set `unsure` get no gain and keep their uncertainty.
 * Returns the share of the error's expected variance that is the EEG's own, R / S. */
int32_t ub_gain_kalman_q30(ub_gain *gain, ub_covariance *covariance, const ub_plan *plan,
                           const int32_t *terms_q28, uint32_t unsure);

/* Normalised by the terms' present power and by its running mean, which it updates. The step is
 * thus large at first and shrinks as evidence gathers, and blinks outweigh quiet stretches. */
void ub_gain_lms(ub_gain *gain, int64_t *mean_power_q56, const ub_plan *plan,
                 const int32_t *terms_q28, uint32_t unsure);

#endif
