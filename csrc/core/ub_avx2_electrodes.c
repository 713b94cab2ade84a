/* The loops of ub_fusion_electrodes.c in AVX2, for a lesson that learns and is no longer young. */
#include "ub_avx2_wide.h"
#include "ub_fusion_parts.h"

#ifdef UB_AVX2

AVX2 UB_INLINED lanes usual(lanes before, lanes value, ub_wide step) {
    const lanes most = times(before, all(UB_MILLI(USUAL_CLIP_M)));
    return larger(towards(before, smaller(magnitude(value), most), all(step)), all(UB_LEAST_SIZE));
}

AVX2 UB_INLINED lanes take_mean(const ub_fusion *fusion, int64_t *sums_q11) {
    const lanes mean = times(scale(load(sums_q11), 11), all(fusion->plan.per_window_frame));
    store(sums_q11, all(0));
    return mean;
}

AVX2 UB_INLINED lanes store_where(lanes mask, ub_wide *to, lanes value) {
    const lanes chosen = choose(mask, value, load(to));
    store(to, chosen);
    return chosen;
}

AVX2 int32_t ub_avx2_roughness(ub_core *core, ub_wide *sizes, ub_wide *sum) {
    ub_fusion *fusion = &core->fusion;
    lanes sums = all(0);
    int32_t c = 0;
    for (const int32_t channels = core->plan.channels; c + 4 <= channels; c += 4) {
        ub_wide *before = fusion->electrodes.roughness + c;
        const lanes roughness = take_mean(fusion, fusion->swings.roughness_sum_q11 + c);
        const lanes size = over(roughness, load(before));
        store(sizes + c, size);
        sums += smaller(size, all(UB_LARGEST));
        store_where(learning(core, c), before, usual(load(before), roughness, fusion->lesson.step));
    }
    *sum = total(sums);
    return c;
}

AVX2 UB_INLINED void learn_size(ub_core *core, int32_t c, lanes event, ub_wide recent_step) {
    ub_fusion *fusion = &core->fusion;
    ub_electrodes *electrodes = &fusion->electrodes;
    const lanes before = load(electrodes->size + c);
    const lanes recent =
        store_where(learning(core, c), electrodes->recent_size + c,
                    towards(load(electrodes->recent_size + c), magnitude(event), all(recent_step)));
    lanes size = usual(before, event, fusion->lesson.size_step);
    const lanes leading = recent > 2 * size;
    if (negative(leading) != 0) {
        const lanes step = times(RAMP(over(recent, size), RECENT_FROM_M, RECENT_TO_M),
                                 all(UB_WINDOW_OVER(fusion, TAKE_OVER_US)));
        size = choose(leading, towards(size, recent, step), size);
    }
    store_where(learning(core, c), electrodes->size + c,
                larger(size, towards(before, size, load(fusion->lesson.health + c))));
}

AVX2 UB_INLINED lanes weigh_evidence(ub_core *core, int32_t c, lanes per_size) {
    ub_wide *evidence = core->fusion.electrodes.evidence + c;
    const lanes predicted =
        clip(times(shift_down(load(core->lesson.predicted_q36 + c), 14), per_size), -UB_LARGEST,
             UB_LARGEST);
    const lanes error =
        clip(times(scale(load(core->lesson.errors_q16 + c), 6), per_size), -UB_LARGEST, UB_LARGEST);
    const lanes gained = clip(shift_down(times(2 * error + predicted, predicted), 2),
                              -UB_WHOLE(EVIDENCE_STEP), UB_WHOLE(EVIDENCE_STEP));
    return store_where(
        learning(core, c), evidence,
        clip(load(evidence) + gained, -UB_WHOLE(EVIDENCE_LEAST), UB_WHOLE(EVIDENCE_MOST)));
}

/* Short loops, as each step of one long loop would wait for the product before it. */
AVX2 int32_t ub_avx2_electrodes(ub_core *core, ub_wide recent_step, ub_wide *most_evidence) {
    ub_fusion *fusion = &core->fusion;
    ub_fusion_lesson *lesson = &fusion->lesson;
    ub_electrodes *electrodes = &fusion->electrodes;
    const int32_t end = core->plan.channels / 4 * 4;
    for (int32_t c = 0; c < end; c += 4) {
        const lanes ahead = take_mean(fusion, fusion->swings.ahead_sum_q11 + c);
        const lanes highpassed =
            towards(load(electrodes->highpassed + c) + ahead - load(electrodes->ahead + c), all(0),
                    all(fusion->plan.event_highpass));
        store(electrodes->highpassed + c, highpassed);
        store(electrodes->ahead + c, ahead);
        store(electrodes->event + c,
              towards(load(electrodes->event + c), highpassed, all(fusion->plan.event_lowpass)));
        store(lesson->now_left + c, take_mean(fusion, fusion->swings.now_sum_q11 + c));
    }
    for (int32_t c = 0; c < end; c += 4) {
        learn_size(core, c, load(electrodes->event + c), recent_step);
    }
    for (int32_t c = 0; c < end; c++) {
        lesson->per_size[c] = ub_over(UB_UNIT, electrodes->size[c]);
    }
    lanes most = all(0);
    for (int32_t c = 0; c < end; c += 4) {
        const lanes health = load(lesson->health + c), per_size = load(lesson->per_size + c);
        const lanes event = times(health, load(electrodes->event + c));
        store(lesson->weight + c, times(health, per_size));
        store(lesson->event + c, event);
        store(lesson->event_left + c, event);
        most = larger(most, weigh_evidence(core, c, per_size));
    }
    *most_evidence = ub_max(ub_max(most[0], most[1]), ub_max(most[2], most[3]));
    return end;
}

#endif
