/* The first half of `fusion`'s lesson: the trust in the camera, and in each electrode. */
#include "ub_fusion_parts.h"
#include "ub_tuned.h"

/* A mean absolute value that the eyes' own large swings hardly move. */
ub_wide ub_usual(const ub_fusion_lesson *lesson, ub_wide usual, ub_wide value, ub_wide step) {
    const ub_wide size = ub_abs(value);
    const ub_wide most = lesson->young ? size : ub_times(usual, UB_MILLI(USUAL_CLIP_M));
    return ub_max(ub_towards(usual, ub_min(size, most), step), UB_LEAST_SIZE);
}

static ub_wide take_mean(const ub_fusion *fusion, int64_t *sum_q11) {
    const ub_wide mean = ub_times(*sum_q11 * 2048, fusion->plan.per_window_frame);
    *sum_q11 = 0;
    return mean;
}

/* The vector loops take only such a lesson. */
static bool is_ordinary(const ub_fusion_lesson *lesson) {
    return lesson->learning && !lesson->young;
}

/* Doubts an electrode that has become far rougher than the others have, or flat. */
static void judge_roughness(ub_core *core) {
    ub_fusion *fusion = &core->fusion;
    ub_fusion_lesson *lesson = &fusion->lesson;
    ub_electrodes *electrodes = &fusion->electrodes;
    const int32_t channels = core->plan.channels;
    ub_wide *sizes = lesson->leftover;
    ub_wide total = 0;
    const int32_t first =
        is_ordinary(lesson) ? UB_ON_AVX2(&core->plan, roughness(core, sizes, &total)) : 0;
    for (int32_t c = first; c < channels; c++) {
        const ub_wide roughness = take_mean(fusion, &fusion->swings.roughness_sum_q11[c]);
        sizes[c] = ub_over(roughness, electrodes->roughness[c]);
        total += ub_min(sizes[c], UB_LARGEST);
        if (lesson->learning && !core->lesson.resting[c]) {
            electrodes->roughness[c] =
                ub_usual(lesson, electrodes->roughness[c], roughness, lesson->step);
        }
    }
    const ub_wide per_other = channels > 1 ? ub_over(1, channels - 1) : 0;
    const ub_wide release = UB_WINDOW_OVER(fusion, DOUBT_US);
    for (int32_t c = 0; c < channels; c++) {
        ub_wide doubt = 0;
        if (channels > 1 && !lesson->young && !core->lesson.resting[c]) {
            doubt = UB_UNIT - UB_RAMP(sizes[c], FLAT_FROM_M, FLAT_TO_M);
            if (sizes[c] > UB_MILLI(ROUGH_FROM_M)) {
                const ub_wide others = ub_times(total - ub_min(sizes[c], UB_LARGEST), per_other);
                doubt = UB_RAMP(ub_over(sizes[c], UB_UNIT + others), ROUGH_FROM_M, ROUGH_TO_M);
            }
        }
        electrodes->doubt[c] = ub_max(2 * doubt, electrodes->doubt[c] - release);
        lesson->health[c] = core->lesson.resting[c] ? 0 : ub_max(UB_UNIT - electrodes->doubt[c], 0);
    }
}

static void learn_size(ub_fusion *fusion, int32_t c, ub_wide recent_step) {
    ub_electrodes *electrodes = &fusion->electrodes;
    const ub_fusion_lesson *lesson = &fusion->lesson;
    electrodes->recent_size[c] =
        ub_towards(electrodes->recent_size[c], ub_abs(electrodes->event[c]), recent_step);
    ub_wide size = ub_usual(lesson, electrodes->size[c], electrodes->event[c], lesson->size_step);
    if (electrodes->recent_size[c] > 2 * size) {
        const ub_wide lead = ub_over(electrodes->recent_size[c], size);
        size = ub_towards(size, electrodes->recent_size[c],
                          ub_times(UB_RAMP(lead, RECENT_FROM_M, RECENT_TO_M),
                                   UB_WINDOW_OVER(fusion, TAKE_OVER_US)));
    }
    /* A flat electrode must not come to seem the quietest. */
    electrodes->size[c] = ub_max(size, ub_towards(electrodes->size[c], size, lesson->health[c]));
}

/* A sequential test. Each prediction was made before the EEG that it is judged on was learnt from,
 * so where the eyes do not reach, the evidence drifts down. */
static void weigh_evidence(ub_core *core, int32_t c) {
    ub_electrodes *electrodes = &core->fusion.electrodes;
    const ub_wide per_size = core->fusion.lesson.per_size[c];
    const ub_wide predicted =
        ub_clip(ub_times(core->lesson.predicted_q36[c] >> 14, per_size), -UB_LARGEST, UB_LARGEST);
    const ub_wide error =
        ub_clip(ub_times(core->lesson.errors_q16[c] * 64, per_size), -UB_LARGEST, UB_LARGEST);
    const ub_wide gained = ub_clip(ub_times(2 * error + predicted, predicted) >> 2,
                                   -UB_WHOLE(EVIDENCE_STEP), UB_WHOLE(EVIDENCE_STEP));
    electrodes->evidence[c] = ub_clip(electrodes->evidence[c] + gained, -UB_WHOLE(EVIDENCE_LEAST),
                                      UB_WHOLE(EVIDENCE_MOST));
}

void ub_electrodes_learn(ub_core *core) {
    ub_fusion *fusion = &core->fusion;
    ub_fusion_lesson *lesson = &fusion->lesson;
    ub_electrodes *electrodes = &fusion->electrodes;
    const ub_wide recent_step =
        ub_times(UB_WINDOW_OVER(fusion, RECENT_US), ub_max(lesson->rest, UB_MILLI(LEAST_REST_M)));
    ub_wide evidence = 0;
    judge_roughness(core);
    const int32_t first =
        is_ordinary(lesson) ? UB_ON_AVX2(&core->plan, electrodes(core, recent_step, &evidence)) : 0;
    for (int32_t c = first; c < core->plan.channels; c++) {
        const bool learning = lesson->learning && !core->lesson.resting[c];
        const ub_wide ahead = take_mean(fusion, &fusion->swings.ahead_sum_q11[c]);
        electrodes->highpassed[c] =
            ub_towards(electrodes->highpassed[c] + ahead - electrodes->ahead[c], 0,
                       fusion->plan.event_highpass);
        electrodes->event[c] =
            ub_towards(electrodes->event[c], electrodes->highpassed[c], fusion->plan.event_lowpass);
        electrodes->ahead[c] = ahead;
        if (learning) {
            learn_size(fusion, c, recent_step);
        }
        lesson->per_size[c] = ub_over(UB_UNIT, electrodes->size[c]);
        lesson->weight[c] = ub_times(lesson->health[c], lesson->per_size[c]);
        lesson->event[c] = lesson->event_left[c] =
            ub_times(lesson->health[c], electrodes->event[c]);
        lesson->now_left[c] = take_mean(fusion, &fusion->swings.now_sum_q11[c]);
        if (learning && !lesson->young) {
            weigh_evidence(core, c);
        }
        evidence = ub_max(evidence, electrodes->evidence[c]);
    }
    /* One trust for all: trusting some channels only would leave a blink with the wrong field. */
    fusion->trust = UB_RAMP(evidence, EVIDENCE_FROM_M, EVIDENCE_TO_M);
}
