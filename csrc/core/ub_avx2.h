/* The loops across channels in AVX2, for hosts that turn out to have it.
 * Each does whole groups of channels from the first on, and returns how many channels it did. The
 * plain C does the rest, and gives the same bits. */
#ifndef UB_AVX2_H
#define UB_AVX2_H

#include "ub_core.h"

#if defined(__x86_64__) && defined(__GNUC__) && !defined(UB_PORTABLE)
#define UB_AVX2
#define UB_VECTORS(plan, call) ((plan)->vectors ? (call) : 0)
#define UB_HAS_VECTORS() (__builtin_cpu_supports("avx2") != 0)

int32_t ub_avx2_predict(const ub_weights *weights, const ub_plan *plan, const int32_t *terms_q28,
                        int64_t *predicted_q36);
int32_t ub_avx2_update(ub_weights *weights, const ub_plan *plan, const ub_gain *gain,
                       const int64_t *errors_q16);
int32_t ub_avx2_delay(int32_t channels, const int32_t *counts, int32_t *slot, int32_t *words);
int32_t ub_avx2_subtract(ub_core *core, const int32_t *terms_q28, int32_t *frame);
int32_t ub_avx2_classic_errors(ub_core *core, int32_t share_q30, int32_t *frame,
                               int64_t *errors_q16);

/* These work across terms, and return false if they leave it all to the plain C. */
bool ub_avx2_project(ub_covariance *covariance, const ub_plan *plan, const int32_t *terms_q28,
                     int64_t *direction_q54);
bool ub_avx2_shrink(ub_covariance *covariance, int32_t terms, const int64_t *direction_q54,
                    const ub_gain *gain);
#else
#define UB_VECTORS(plan, call) 0
#define UB_HAS_VECTORS() false
#endif

#endif
