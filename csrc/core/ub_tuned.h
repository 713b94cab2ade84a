/* Quicker ways through the core's loops, which give the same bits as the plain C that calls them.
 *
 * UB_TUNED(plan, name(...)) calls ub_avx2_name or ub_m4_name, whichever this machine can run, and
 * UB_ON_AVX2 and UB_ON_M4 are for what only one of them has. Each gives the number of channels or
 * terms done, from the first on, or else whether all was done. The plain C does the rest, of which
 * the Cortex-M4 leaves none.
 */
#ifndef UB_TUNED_H
#define UB_TUNED_H

#include "ub_core.h"

#if defined(__x86_64__) && defined(__GNUC__) && !defined(UB_PORTABLE)
#define UB_AVX2
#define UB_HAS_VECTORS() (__builtin_cpu_supports("avx2") != 0)
#define UB_ON_AVX2(plan, call) ((plan)->vectors ? ub_avx2_##call : 0)
#define UB_TUNED(plan, call) UB_ON_AVX2(plan, call)
#else
#define UB_HAS_VECTORS() false
#define UB_ON_AVX2(plan, call) 0
#endif

/* The assembly needs nearly every register, and has every weight within reach of an offset. */
#if defined(UB_ARM_DSP) && defined(__thumb2__) && !defined(__clang__) && UB_MAX_CHANNELS <= 12 &&  \
    UB_MAX_CHANNELS % 2 == 0
#define UB_M4
#define UB_ON_M4(call) (ub_m4_##call, INT32_MAX)
#define UB_TUNED(plan, call) UB_ON_M4(call)
#else
#define UB_ON_M4(call) 0
#endif

#ifndef UB_TUNED
#define UB_TUNED(plan, call) 0
#endif

int32_t ub_avx2_to_words(int32_t channels, const int32_t *counts, int32_t *words);
int32_t ub_avx2_subtract(ub_core *core, const int32_t *terms_q28, const int32_t *words,
                         int32_t *corrected);
int32_t ub_avx2_predict(const ub_weights *weights, const ub_plan *plan, const int32_t *terms_q28,
                        int64_t *predicted_q36);
int32_t ub_avx2_update(ub_weights *weights, const ub_plan *plan, const ub_gain *gain,
                       const int64_t *errors_q16);
int32_t ub_avx2_errors(ub_core *core);
int32_t ub_avx2_update_trust(ub_core *core, int32_t step_q32);
int32_t ub_avx2_classic(ub_core *core, int32_t share_q30, const int32_t *words, int32_t *corrected);
int32_t ub_avx2_fusion_take(ub_core *core, const int32_t *words, const int32_t *ahead_words,
                            int64_t *residual_q36);
int32_t ub_avx2_fusion_filter(const ub_fusion *fusion, const ub_component *component,
                              int32_t channels, int64_t sums_q34[2]);
int32_t ub_avx2_fusion_give(ub_core *core, const int32_t *words, const int64_t *residual_q36,
                            const int32_t *ocular_q11, int32_t hand_over_q32, int32_t *corrected);
int32_t ub_avx2_roughness(ub_core *core, ub_wide *sizes, ub_wide *sum);
int32_t ub_avx2_electrodes(ub_core *core, ub_wide recent_step, ub_wide *most_evidence);
int32_t ub_avx2_dot(const ub_wide *a, const ub_wide *b, int32_t channels, ub_wide *sum);
int32_t ub_avx2_weighted_size(const ub_wide *signal, const ub_wide *weights, int32_t channels,
                              ub_wide *sum);
int32_t ub_avx2_take_away(ub_wide *a, const ub_wide *b, ub_wide factor, int32_t channels);
int32_t ub_avx2_scale_field(ub_wide *field, ub_wide factor, int32_t channels);
int32_t ub_avx2_weigh(ub_fusion_lesson *lesson, const ub_wide *field, int32_t channels);
int32_t ub_avx2_leftover(ub_fusion_lesson *lesson, ub_wide fitted, int32_t channels);
int32_t ub_avx2_canceller(ub_wide *canceller, const ub_wide *leftover, ub_wide step, ub_wide leak,
                          int32_t channels);
int32_t ub_avx2_filter(ub_component *component, const ub_fusion_lesson *lesson, ub_wide lift,
                       int32_t channels);
bool ub_avx2_project(ub_covariance *covariance, const ub_plan *plan, const int32_t *terms_q28,
                     ub_projection *projection);
bool ub_avx2_divide(ub_gain *gain, const int64_t *direction_q54, ub_divisor divisor, int32_t terms);
bool ub_avx2_shrink(ub_covariance *covariance, int32_t terms, const ub_projection *projection,
                    const ub_gain *gain);

void ub_m4_to_words(int32_t channels, const int32_t *counts, int32_t *words);
void ub_m4_subtract(ub_core *core, const int32_t *terms_q28, const int32_t *words,
                    int32_t *corrected);
void ub_m4_predict(const ub_weights *weights, const ub_plan *plan, const int32_t *terms_q28,
                   int64_t *predicted_q36);
void ub_m4_update(ub_weights *weights, const ub_plan *plan, const ub_gain *gain,
                  const int64_t *errors_q16);
void ub_m4_add_terms(int64_t *sums_q28, const int32_t *terms_q28, int32_t terms);
void ub_m4_multiply(const ub_covariance *covariance, int32_t terms, const int32_t *terms_q28,
                    ub_projection *projection);
void ub_m4_shrink(ub_covariance *covariance, int32_t terms, const ub_projection *projection,
                  const ub_gain *gain);

#endif
