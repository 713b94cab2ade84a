#include "ub_wide.h"

#include "ub_tuned.h"

#ifndef UB_WIDE_HOST
ub_wide ub_times(ub_wide a, ub_wide b) {
    UB_CHECK(ub_fits(a, 60) && ub_fits(b, 60));
    /* With the low words taken as signed, all four products are of two signed words. */
    const int32_t a_high = ub_signed_high(a), a_low = (int32_t)(uint32_t)a;
    const int32_t b_high = ub_signed_high(b), b_low = (int32_t)(uint32_t)b;
    const int64_t highs = (int64_t)a_high * b_high;
    if (UB_RARELY((uint64_t)(highs + UB_ONE(30)) >= UB_ONE(31))) {
        return highs < 0 ? -UB_ONE(UB_WIDE_BITS) : UB_ONE(UB_WIDE_BITS) - 1;
    }
    const int64_t carry = ((int64_t)a_low * b_low) >> 32;
    return ub_bounded(ub_join((int32_t)highs, 0) + carry + (int64_t)a_high * b_low +
                      (int64_t)a_low * b_high);
}
#endif

ub_wide ub_over(ub_wide a, ub_wide b) {
    UB_CHECK(b > 0);
    if (a == 0) {
        return 0;
    }
    const uint64_t size = (uint64_t)ub_abs(a);
    const int a_bits = ub_bit_length(size);
    const int b_bits = ub_bit_length((uint64_t)b);
    const uint32_t digits =
        ub_divide(size << (63 - a_bits), (uint32_t)((uint64_t)b << (64 - b_bits) >> 32));
    const ub_wide quotient = ub_bounded(ub_scale(digits, a_bits - b_bits + 1));
    return a < 0 ? -quotient : quotient;
}

ub_wide ub_dot(const ub_plan *plan, const ub_wide *a, const ub_wide *b) {
    const int32_t channels = plan->channels;
    ub_wide sum = 0;
    for (int32_t c = UB_ON_AVX2(plan, dot(a, b, channels, &sum)); c < channels; c++) {
        sum += ub_times(a[c], b[c]);
    }
    return ub_bounded(sum);
}

void ub_take_away(const ub_plan *plan, ub_wide *a, const ub_wide *b, ub_wide factor) {
    const int32_t channels = plan->channels;
    for (int32_t c = UB_ON_AVX2(plan, take_away(a, b, factor, channels)); c < channels; c++) {
        a[c] -= ub_times(b[c], factor);
    }
}
