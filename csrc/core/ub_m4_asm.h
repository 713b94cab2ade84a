/* What the Cortex-M4's assembly shares.
 *
 * A loop over terms is a straight run over all that there can be, last first, and is entered by
 * jumping over those that are not in use. A 64-bit factor is split with its low word taken as
 * signed, which makes both halves single signed multiplies. Overflow is rare, so SSAT only notes it
 * in the sticky Q flag, and C mends it afterwards.
 */
#ifndef UB_M4_ASM_H
#define UB_M4_ASM_H

#include "ub_tuned.h"

#ifdef UB_M4

/* The program counter reads as the address after the NOP, where the run begins. */
#define UB_JUMP_IN "add pc, %[skip]\n nop.n\n"

/* Repeats a step for .Li from first down to last. The jump relies on its length in bytes. */
#define UB_RUN(first, last, bytes, step)                                                           \
    ".set .Li, " first "\n .rept " first " - " last " + 1\n 9:\n" step ".if . - 9b != " #bytes     \
    "\n .error \"a step's length has changed\"\n .endif\n"                                         \
    ".set .Li, .Li - 1\n .endr\n"

/* LDRD reaches 1020 bytes either way, so long arrays are addressed from this far into them. */
#define UB_BIAS 1020

/* Bytes from one field of the core to another, so that one register serves for both. */
#define UB_APART(from, to) ((int)offsetof(ub_core, to) - (int)offsetof(ub_core, from))

/* Adds step * mantissa[.Li] / 2^32 to the value at an address, and flags one beyond `top_bits`. */
#define UB_MOVE(address, top_bits)                                                                 \
    "ldr.w %[factor], [%[mantissa], #4 * .Li]\n"                                                   \
    "ldrd %[low], %[high], " address "\n"                                                          \
    "smlal %[low], %[high], %[step_high], %[factor]\n"                                             \
    "smmul %[factor], %[step_low], %[factor]\n"                                                    \
    "smlal %[low], %[high], %[factor], %[one]\n"                                                   \
    "ssat %[factor], #" #top_bits ", %[high]\n"                                                    \
    "strd %[low], %[high], " address "\n"

/* The quick case of ub_scale(), worked out once for many values: a plain multiply, whose result
 * lies within 2^bits. With an exponent outside that case, it takes no value. */
typedef struct {
    uint32_t factor;
    uint32_t half; /* of the range of top words that it takes */
} ub_scaling;

static inline ub_scaling ub_scaling_within(int bits, int exponent) {
    if (exponent < 0 || exponent > bits - 32) {
        return (ub_scaling){0, 0};
    }
    return (ub_scaling){UINT32_C(1) << exponent, UINT32_C(1) << (bits - 32 - exponent)};
}

static inline bool ub_scaling_takes(ub_scaling scaling, int64_t a) {
    return (uint32_t)(a >> 32) + scaling.half < 2 * scaling.half;
}

/* Reads and clears the Q flag. Other code may have set it, which costs only a needless mending. */
static inline bool ub_m4_overflowed(void) {
    uint32_t flags;
    __asm__ volatile("mrs %0, apsr" : "=r"(flags));
    if (UB_RARELY(flags >> 27 & 1)) {
        __asm__ volatile("msr apsr_nzcvq, %0" : : "r"(0) : "cc");
        return true;
    }
    return false;
}

#endif
#endif
