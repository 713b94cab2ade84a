/* The recent past of the signals that the terms are made from: the eye's, or EOG references. */
#ifndef UB_SOURCES_H
#define UB_SOURCES_H

#include "ub_counts.h"
#include "ub_eyes.h"
#include "ub_plan.h"

typedef struct {
    int64_t swing_q44; /* around its baseline, in units of 2^18 counts */
    int64_t slow_q44;  /* the part of the swing below 0.3 Hz; the line holds the rest */
    int32_t previous;
    int32_t had_previous;
} ub_eog;

typedef struct {
    uint32_t newest;
    int32_t unsure_frames[UB_MAX_SOURCES]; /* until every tap follows real samples again */
    int64_t lagging_q44[4];                /* slow copies: gaze x, gaze y, and two of the closure */
    int32_t gate_q28;                      /* the blink gate, which closes slowly */
    ub_eog eog[UB_MAX_SOURCES];
    int32_t line_q28[UB_LINE_FRAMES][UB_MAX_SOURCES];
} ub_sources;

/* All the sources, frames_ago. */
static inline int32_t *ub_sources_at(ub_sources *sources, int32_t frames_ago) {
    return sources->line_q28[(sources->newest - (uint32_t)frames_ago) & (UB_LINE_FRAMES - 1)];
}

/* Each adds one frame, and returns the bit set of the terms that must not be learnt from. */
uint32_t ub_sources_from_eyes(ub_sources *sources, const ub_plan *plan, ub_eyes *eyes,
                              int64_t now_us);
uint32_t ub_sources_from_eog(ub_sources *sources, const ub_plan *plan, const ub_settings *settings,
                             const int32_t *counts, const uint8_t *faults);

#endif
