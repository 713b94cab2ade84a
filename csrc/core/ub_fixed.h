/* Fixed-point arithmetic. A name ending in _qN holds its value times 2^N.
 *
 * Shifts and products round towards minus infinity unless their name says otherwise.
 * With UB_CHECKED, every narrowing is verified and ub_check_failed() names the line.
 * With UB_PORTABLE, a 64-bit host takes the paths that the Cortex-M4 takes.
 */
#ifndef UB_FIXED_H
#define UB_FIXED_H

#include <stdbool.h>
#include <stdint.h>

// cppcheck-suppress shiftNegativeLHS ; implementation-defined, which is why it is asserted
_Static_assert((-3 >> 1) == -2 && (INT64_C(-3) >> 1) == -2, "needs arithmetic right shifts");

#if defined(__SIZEOF_INT128__) && !defined(UB_PORTABLE)
#define UB_WIDE_HOST
__extension__ typedef __int128 ub_int128;
#endif

#ifdef UB_CHECKED
void ub_check_failed(const char *file, int line);
#define UB_CHECK(condition) ((condition) ? (void)0 : ub_check_failed(__FILE__, __LINE__))
#else
#define UB_CHECK(condition) ((void)0)
#endif

#define UB_ONE(q) (INT64_C(1) << (q))
#define UB_NARROW(a) (UB_CHECK((a) >= INT32_MIN && (a) <= INT32_MAX), (int32_t)(a))

static inline int64_t ub_min(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t ub_max(int64_t a, int64_t b) { return a > b ? a : b; }
static inline int64_t ub_abs(int64_t a) { return a < 0 ? -a : a; }

static inline int64_t ub_clip(int64_t a, int64_t low, int64_t high) {
    return ub_min(ub_max(a, low), high);
}

static inline int32_t ub_clip32(int32_t a, int32_t low, int32_t high) {
    const int32_t raised = a < low ? low : a;
    return raised > high ? high : raised;
}

static inline int32_t ub_top_word(int64_t a) {
    int32_t top = (int32_t)(a >> 32);
#if defined(__GNUC__) && defined(__arm__)
    __asm__("" : "+r"(top)); /* or GCC widens it again and multiplies 64 bits by 64 */
#endif
    return top;
}

/* Saturates to [-2^bits, 2^bits - 1] for 32 <= bits <= 62, looking at the top word alone. */
static inline int64_t ub_saturate(int64_t a, int bits) {
    const uint32_t half = UINT32_C(1) << (bits - 32);
    if ((uint32_t)(a >> 32) + half < 2 * half) {
        return a;
    }
    return a < 0 ? -UB_ONE(bits) : UB_ONE(bits) - 1;
}

/* a / 2^bits to the nearest, halves upwards. */
static inline int64_t ub_round(int64_t a, int bits) { return (a + UB_ONE(bits - 1)) >> bits; }

/* a * b / 2^32, which cannot overflow. */
static inline int64_t ub_mul_shr32(int64_t a, int32_t b) {
#ifdef UB_WIDE_HOST
    return (int64_t)(((ub_int128)a * b) >> 32);
#else
    /* With the low word taken as signed, both halves are single signed multiplies. */
    const int32_t low = (int32_t)(uint32_t)a;
    const int32_t carry = (int32_t)(((int64_t)low * b) >> 32) + (low < 0 ? b : 0);
    return (int64_t)ub_top_word(a) * b + carry;
#endif
}

static inline int32_t ub_mul_q28(int32_t a, int32_t b) {
    const int64_t product = ((int64_t)a * b) >> 28;
    return UB_NARROW(product);
}

/* Bits needed to write a; 0 for 0. */
static inline int ub_bit_length(uint64_t a) {
#ifdef __GNUC__
    return a == 0 ? 0 : 64 - __builtin_clzll(a);
#else
    int bits = 0;
    for (; a != 0; a >>= 1) {
        bits++;
    }
    return bits;
#endif
}

/* a * 2^exponent for any exponent, saturated to [-2^62, 2^62 - 1]. Needs |a| < 2^62. */
static inline int64_t ub_scale(int64_t a, int exponent) {
    if (exponent <= 0) {
        return a >> (exponent < -62 ? 62 : -exponent);
    }
    const int bits = exponent > 62 ? 62 : exponent;
    const int64_t spill = a >> (62 - bits);
    if (spill == 0 || spill == -1) {
        return (int64_t)((uint64_t)a << bits);
    }
    return a < 0 ? -UB_ONE(62) : UB_ONE(62) - 1;
}

/* a / b, exactly, for b >= 2^31 and a quotient below 2^32. Never calls a library. */
uint32_t ub_divide(uint64_t a, uint32_t b);

/* a / b for |a| <= b < 2^62, rounded towards zero after b is cut to 32 bits. */
int32_t ub_ratio_q30(int64_t a, int64_t b);

/* The tangent of an angle of at most 60 degrees. */
int32_t ub_tan_q28(int32_t radians_q30);

#endif
