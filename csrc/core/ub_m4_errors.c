/* Each channel's error for the learning step, for the Cortex-M4. */
#include "ub_learn.h"
#include "ub_m4_asm.h"

#ifdef UB_M4
_Static_assert(UB_APART(plan.window_inverse_q30, plan.highpass_q32) == 4 &&
                   UB_APART(plan.outlier_q24, plan.spread_q32) == 4,
               "these are loaded in pairs");

// clang-format off

/* `narrow` points into the 32-bit arrays and `wide` into the 64-bit ones.
 * Starts at a channel, and returns the first whose error it has found but not yet limited. That is
 * left to C for an outlier, and for a spread or an error that is unusually large or small. */
UB_INLINED int32_t find_errors(ub_core *core, int32_t channel) {
    int32_t *narrow = &core->channels.sum[channel];
    int64_t *wide = &core->lesson.predicted_q36[channel];
    int32_t left = core->plan.channels - channel, low, high, predicted_low, predicted_high, a, b, k, step;
    __asm__ volatile(
        "1: ldrd %[predicted_low], %[predicted_high], [%[wide]], #8\n"
        "lsr %[predicted_low], #20\n"
        "orr %[predicted_low], %[predicted_low], %[predicted_high], lsl #12\n"
        "ldr %[b], [%[narrow], #%c[previous]]\n"
        "ldr %[a], [%[narrow]]\n"
        "str %[a], [%[narrow], #%c[previous]]\n"
        "str %[zero], [%[narrow]], #4\n"
        "ldr %[k], [%[narrow], #%c[holdoff] - 4]\n"
        "str %[k], [%[narrow], #%c[resting] - 4]\n"
        "subs %[k], #1\n"
        "bpl 3f\n"

        /* The high-pass. */
        "sub %[a], %[b]\n"
        "ldrd %[k], %[step], [%[core], #%c[inverse]]\n"
        "smull %[a], %[b], %[a], %[k]\n"
        "ldrd %[low], %[high], [%[wide], #%c[filtered] - 8]\n"
        "lsr %[a], #14\n"
        "orr %[a], %[a], %[b], lsl #18\n"
        "adds %[low], %[a]\n"
        "adc %[high], %[high], %[b], asr #14\n"
        "umull %[b], %[a], %[low], %[step]\n"
        "mov %[b], #0\n"
        "smlal %[a], %[b], %[high], %[step]\n"
        "subs %[low], %[a]\n"
        "sbc %[high], %[b]\n"
        "strd %[low], %[high], [%[wide], #%c[filtered] - 8]\n"

        /* The error, and its size in 32 bits. */
        "subs %[low], %[predicted_low]\n"
        "sbc %[high], %[high], %[predicted_high], asr #20\n"
        "strd %[low], %[high], [%[wide], #%c[error] - 8]\n"
        "cmp %[high], %[low], asr #31\n"
        "bne 4f\n"
        "eor %[low], %[high]\n"
        "sub %[low], %[high]\n"

        /* The spread, in `high`, if the size is usual and it stays between 1 and 128 uV. */
        "ldrd %[high], %[a], [%[wide], #%c[spread] - 8]\n"
        "orrs %[a], %[a], %[high], lsr #31\n"
        "bne 4f\n"
        "ldrd %[k], %[step], [%[core], #%c[outlier]]\n"
        "umull %[a], %[b], %[high], %[k]\n"
        "cmp %[a], %[low], lsl #24\n"
        "sbcs %[b], %[b], %[low], lsr #8\n"
        "bcc 4f\n"
        "sub %[low], %[high]\n"
        "smmla %[high], %[low], %[step], %[high]\n"
        "ldr %[k], [%[core], #%c[microvolt]]\n"
        "cmp %[high], %[k]\n"
        "it hi\n"
        "cmphi %[k], %[high], lsr #7\n"
        "bls 4f\n"
        "str %[high], [%[wide], #%c[spread] - 8]\n"
        "2: subs %[left], #1\n"
        "bne 1b\n"
        "b 4f\n"

        /* A channel that is held off. */
        "3: str %[k], [%[narrow], #%c[holdoff] - 4]\n"
        "asr %[predicted_high], #20\n"
        "strd %[predicted_low], %[predicted_high], [%[wide], #%c[filtered] - 8]\n"
        "strd %[zero], %[zero], [%[wide], #%c[error] - 8]\n"
        "b 2b\n"
        "4:"
        : [narrow] "+&r"(narrow), [wide] "+&r"(wide), [left] "+&r"(left), [low] "=&r"(low),
          [high] "=&r"(high), [predicted_low] "=&r"(predicted_low),
          [predicted_high] "=&r"(predicted_high), [a] "=&r"(a), [b] "=&r"(b), [k] "=&r"(k),
          [step] "=&r"(step)
        : [core] "r"(core), [zero] "r"(0),
          [previous] "i"(UB_APART(channels.sum, channels.previous_sum)),
          [holdoff] "i"(UB_APART(channels.sum, channels.holdoff_windows)),
          [resting] "i"(UB_APART(channels.sum, lesson.resting)),
          [filtered] "i"(UB_APART(lesson.predicted_q36, channels.filtered_q16)),
          [spread] "i"(UB_APART(lesson.predicted_q36, channels.spread_q16)),
          [error] "i"(UB_APART(lesson.predicted_q36, lesson.errors_q16)),
          [inverse] "i"(offsetof(ub_core, plan.window_inverse_q30)),
          [outlier] "i"(offsetof(ub_core, plan.outlier_q24)),
          [microvolt] "i"(offsetof(ub_core, plan.microvolt_q16))
        : "cc", "memory");
    return core->plan.channels - left;
}

// clang-format on

void ub_m4_errors(ub_core *core) {
    for (int32_t c = 0; c < core->plan.channels; c++) {
        c = find_errors(core, c);
        if (c < core->plan.channels) {
            ub_learn_limit_outlier(core, c);
        }
    }
}
#endif
