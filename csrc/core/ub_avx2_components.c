/* The loops of ub_fusion_components.c and ub_wide.c that multiply, in AVX2. */
#include "ub_avx2_wide.h"
#include "ub_fusion_parts.h"

#ifdef UB_AVX2

AVX2 int32_t ub_avx2_dot(const ub_wide *a, const ub_wide *b, int32_t channels, ub_wide *sum) {
    lanes sums = all(0);
    int32_t c = 0;
    for (; c + 4 <= channels; c += 4) {
        sums += times(load(a + c), load(b + c));
    }
    *sum = total(sums);
    return c;
}

AVX2 int32_t ub_avx2_weighted_size(const ub_wide *signal, const ub_wide *weights, int32_t channels,
                                   ub_wide *sum) {
    lanes sums = all(0);
    int32_t c = 0;
    for (; c + 4 <= channels; c += 4) {
        sums += times(magnitude(load(signal + c)), load(weights + c));
    }
    *sum = total(sums);
    return c;
}

AVX2 int32_t ub_avx2_take_away(ub_wide *a, const ub_wide *b, ub_wide factor, int32_t channels) {
    int32_t c = 0;
    for (; c + 4 <= channels; c += 4) {
        store(a + c, load(a + c) - times(load(b + c), all(factor)));
    }
    return c;
}

AVX2 int32_t ub_avx2_scale_field(ub_wide *field, ub_wide factor, int32_t channels) {
    int32_t c = 0;
    for (; c + 4 <= channels; c += 4) {
        store(field + c, clip(times(load(field + c), all(factor)), -UB_UNIT, UB_UNIT));
    }
    return c;
}

AVX2 int32_t ub_avx2_weigh(ub_fusion_lesson *lesson, const ub_wide *field, int32_t channels) {
    int32_t c = 0;
    for (; c + 4 <= channels; c += 4) {
        const lanes weight = load(lesson->weight + c);
        store(lesson->pattern + c, times(load(field + c), weight));
        store(lesson->leftover + c, times(load(lesson->now_left + c), weight));
    }
    return c;
}

AVX2 int32_t ub_avx2_leftover(ub_fusion_lesson *lesson, ub_wide fitted, int32_t channels) {
    int32_t c = 0;
    for (; c + 4 <= channels; c += 4) {
        const lanes left =
            load(lesson->leftover + c) - times(load(lesson->pattern + c), all(fitted));
        store(lesson->leftover + c, clip(left, -UB_LARGEST_LEFTOVER, UB_LARGEST_LEFTOVER));
    }
    return c;
}

AVX2 int32_t ub_avx2_canceller(ub_wide *canceller, const ub_wide *leftover, ub_wide step,
                               ub_wide leak, int32_t channels) {
    int32_t c = 0;
    for (; c + 4 <= channels; c += 4) {
        const lanes weight = load(canceller + c);
        store(canceller + c,
              bounded(weight + times(all(step), load(leftover + c)) - times(weight, all(leak))));
    }
    return c;
}

AVX2 int32_t ub_avx2_filter(ub_component *component, const ub_fusion_lesson *lesson, ub_wide lift,
                            int32_t channels) {
    int32_t c = 0;
    for (; c + 4 <= channels; c += 4) {
        const lanes lifted = times(load(lesson->pattern + c), all(lift));
        store(component->filter + c,
              times(lifted - load(component->canceller + c), load(lesson->weight + c)));
    }
    return c;
}

#endif
