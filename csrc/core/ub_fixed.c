#include "ub_fixed.h"

int64_t ub_scale_far(int64_t a, int exponent) {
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

#ifndef UB_WIDE_HOST
/* One base-65536 digit of a long division. The hardware's 32-bit divide guesses it, at most
 * two too high because the divisor's top bit is set. */
static uint32_t quotient_digit(uint32_t *remainder, uint32_t next_digit, uint32_t divisor) {
    const int64_t dividend = (int64_t)(((uint64_t)*remainder << 16) | next_digit);
    uint32_t digit = *remainder / (divisor >> 16);
    int64_t rest = dividend - (int64_t)((uint64_t)digit * divisor);
    while (rest < 0) {
        digit--;
        rest += divisor;
    }
    *remainder = (uint32_t)rest;
    return digit;
}
#endif

uint32_t ub_divide(uint64_t a, uint32_t b) {
    UB_CHECK(b >> 31 == 1 && a >> 32 < b);
#ifdef UB_WIDE_HOST
    return (uint32_t)(a / b);
#else
    uint32_t remainder = (uint32_t)(a >> 32);
    const uint32_t high = quotient_digit(&remainder, (uint32_t)a >> 16, b);
    return high << 16 | quotient_digit(&remainder, (uint32_t)a & 0xFFFF, b);
#endif
}

int32_t ub_ratio_q30(int64_t a, int64_t b) {
    UB_CHECK(b > 0 && ub_abs(a) <= b);
    const int spare = 64 - ub_bit_length((uint64_t)b);
    const uint64_t dividend = ((uint64_t)ub_abs(a) << spare) >> 2;
    const int32_t size = (int32_t)ub_divide(dividend, (uint32_t)(((uint64_t)b << spare) >> 32));
    return a < 0 ? -size : size;
}

/* 1 - x^2/(n(n+1)) (1 - x^2/((n+2)(n+3)) (...)): the cosine for n = 1, sin(x)/x for n = 2. */
static inline int32_t taylor_q30(int32_t square_q30, int32_t first) {
    int32_t sum = 1 << 30;
#pragma GCC unroll 6
    for (int32_t n = first + 10; n >= first; n -= 2) {
        sum = (1 << 30) - (int32_t)(((int64_t)square_q30 * sum) >> 30) / (n * (n + 1));
    }
    return sum;
}

int32_t ub_tan_q28(int32_t radians_q30) {
    const int32_t square = (int32_t)(((int64_t)radians_q30 * radians_q30) >> 30);
    const int64_t sine = ((int64_t)radians_q30 * taylor_q30(square, 2)) >> 30;
    return ub_ratio_q30(sine, 4 * (int64_t)taylor_q30(square, 1));
}
