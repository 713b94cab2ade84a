/* The loops across terms, for the Cortex-M4. */
#include "ub_m4_asm.h"

#ifdef UB_M4
#define ROW_BYTES (8 * UB_MAX_KALMAN_TERMS)

// clang-format off

/* In pairs, so an odd count adds the 0 that follows to a sum that is not in use. */
void ub_m4_add_terms(int64_t *sums_q28, const int32_t *terms_q28, int32_t terms) {
    __asm__ volatile(UB_JUMP_IN
        UB_RUN("%c[pairs] - 1", "0", 20,
            "ldm.w %[sums], {r3-r6}\n"
            "ldrd r8, r10, [%[terms]], #8\n"
            "smlal r3, r4, r8, %[one]\n"
            "smlal r5, r6, r10, %[one]\n"
            "stm.w %[sums]!, {r3-r6}\n")
        : [sums] "+&r"(sums_q28), [terms] "+&r"(terms_q28)
        : [one] "r"(1), [skip] "r"(((UB_MAX_TERMS - terms) >> 1) * 20), [pairs] "i"(UB_MAX_TERMS / 2)
        : "r3", "r4", "r5", "r6", "r8", "r10", "memory");
}

/* For each of `rows`, the sum of value * term / 2^32. What the low words carry over is summed in 32
 * bits, which is enough for 8 terms: their sizes add up to less than 16. */
UB_INLINED void dot_rows(int64_t *sums, const int64_t *values, int32_t rows,
                         const int32_t *terms_q28, int32_t terms) {
    int32_t low, high, carry, value_low, value_high, term;
#define STEP                                                                                       \
    "ldrd %[value_low], %[value_high], [%[values], #8 * .Li]\n"                                    \
    "ldr.w %[term], [%[terms], #4 * .Li]\n"                                                        \
    "add.w %[value_high], %[value_high], %[value_low], lsr #31\n"                                  \
    "smlal %[low], %[high], %[value_high], %[term]\n"                                              \
    "smmla %[carry], %[value_low], %[term], %[carry]\n"
#define ADD_CARRY "smlal %[low], %[high], %[carry], %[one]\n"
    __asm__ volatile(
        "1: mov %[low], #0\n"
        "mov %[high], #0\n"
        "mov %[carry], #0\n"
        UB_JUMP_IN
        UB_RUN("%c[most] - 1", "8", 20, STEP) ADD_CARRY "mov.w %[carry], #0\n"
        UB_RUN("7", "0", 20, STEP) ADD_CARRY
        "strd %[low], %[high], [%[sums]], #8\n"
        "add %[values], %[row_bytes]\n"
        "subs %[rows], #1\n"
        "bne 1b"
        : [sums] "+&r"(sums), [values] "+&r"(values), [rows] "+&r"(rows), [low] "=&r"(low),
          [high] "=&r"(high), [carry] "=&r"(carry), [value_low] "=&r"(value_low),
          [value_high] "=&r"(value_high), [term] "=&r"(term)
        : [terms] "r"(terms_q28), [one] "r"(1),
          [skip] "r"((UB_MAX_KALMAN_TERMS - terms) * 20 + (terms <= 8 ? 8 : 0)),
          [most] "i"(UB_MAX_KALMAN_TERMS), [row_bytes] "i"(ROW_BYTES)
        : "cc", "memory");
#undef STEP
#undef ADD_CARRY
}

/* Adds steps[i] * mantissa / 2^32 to each row i up to the diagonal, and to its mirror image. */
UB_INLINED void move_rows(ub_covariance *covariance, int32_t terms, const int64_t *steps,
                          const int32_t *mantissa) {
    int64_t *row = covariance->entry_q58[0];
    uintptr_t mirror = (uintptr_t)row + UB_BIAS;
    int32_t skip = (UB_MAX_KALMAN_TERMS - 1) * 32, low, high, factor, step_low, step_high;
    __asm__ volatile(
        "1: ldrd %[step_low], %[step_high], [%[steps]], #8\n"
        "add %[step_high], %[step_high], %[step_low], lsr #31\n"
        UB_JUMP_IN
        UB_RUN("%c[most] - 1", "0", 32,
            UB_MOVE("[%[row], #8 * .Li]", 27)
            "strd %[low], %[high], [%[mirror], #%c[row_bytes] * .Li - %c[bias]]\n")
        "add %[row], %[row_bytes]\n"
        "add %[mirror], #8\n"
        "sub %[skip], #32\n"
        "subs %[left], #1\n"
        "bne 1b"
        : [row] "+&r"(row), [mirror] "+&r"(mirror), [steps] "+&r"(steps), [skip] "+&r"(skip),
          [left] "+&r"(terms), [low] "=&r"(low), [high] "=&r"(high), [factor] "=&r"(factor),
          [step_low] "=&r"(step_low), [step_high] "=&r"(step_high)
        : [mantissa] "r"(mantissa), [one] "r"(1), [most] "i"(UB_MAX_KALMAN_TERMS),
          [row_bytes] "i"(ROW_BYTES), [bias] "i"(UB_BIAS)
        : "cc", "memory");
}

// clang-format on

void ub_m4_multiply(const ub_covariance *covariance, int32_t terms, const int32_t *terms_q28,
                    ub_projection *projection) {
    dot_rows(projection->direction_q54, covariance->entry_q58[0], terms, terms_q28, terms);
    dot_rows(&projection->excess_q50, projection->direction_q54, 1, terms_q28, terms);
}

void ub_m4_shrink(ub_covariance *covariance, int32_t terms, const ub_projection *projection,
                  const ub_gain *gain) {
    const int exponent = 36 - gain->shift;
    int64_t steps[UB_MAX_KALMAN_TERMS];
    const ub_scaling scaling = ub_scaling_within(62, exponent);
    for (int32_t i = 0; i < terms; i++) {
        const int64_t down = -projection->direction_q54[i];
        steps[i] = UB_RARELY(!ub_scaling_takes(scaling, down)) ? ub_scale(down, exponent)
                                                               : down * scaling.factor;
    }
    move_rows(covariance, terms, steps, gain->mantissa);
    if (ub_m4_overflowed()) {
        for (int32_t i = 0; i < terms; i++) {
            for (int32_t j = 0; j < terms; j++) {
                covariance->entry_q58[i][j] = ub_saturate(covariance->entry_q58[i][j], 58);
            }
        }
    }
}
#endif
