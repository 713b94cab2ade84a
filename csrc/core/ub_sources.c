#include "ub_sources.h"

#include <stddef.h>

#include "ub_fixed.h"

static uint32_t unsure_terms(ub_sources *sources, const ub_plan *plan, int source, bool trusted) {
    int32_t *frames = &sources->unsure_frames[source];
    if (UB_RARELY(!trusted)) {
        *frames = plan->span_frames + 1;
    } else if (UB_RARELY(*frames != 0)) {
        --*frames;
    } else {
        return 0;
    }
    return plan->terms_of[source];
}

/* The first reading stands for the past too, or it would look like a saccade from the centre. */
static void backfill(ub_sources *sources, const ub_plan *plan, int source, int32_t value_q28) {
    for (int32_t ago = 0; ago <= plan->span_frames; ago++) {
        ub_sources_at(sources, ago)[source] = value_q28;
    }
    if (source <= UB_GAZE_Y) {
        sources->lagging_q44[source] = (int64_t)value_q28 * (1 << 16);
    }
}

static inline void read_pair(ub_sources *sources, const ub_plan *plan, ub_track *track, int first,
                             int64_t cursor_us) {
    const int32_t lead = plan->span_frames >> 1;
    const int32_t *earlier = lead > 0 ? &ub_sources_at(sources, lead)[first] : NULL;
    if (UB_RARELY(ub_track_read(track, cursor_us, earlier))) {
        backfill(sources, plan, first, track->latest.value_q28[0]);
        backfill(sources, plan, first + 1, track->latest.value_q28[1]);
    }
    int32_t *newest = &ub_sources_at(sources, 0)[first];
    newest[0] = track->latest.value_q28[0];
    newest[1] = track->latest.value_q28[1];
}

uint32_t ub_sources_from_eyes(ub_sources *sources, const ub_plan *plan, ub_eyes *eyes,
                              int64_t now_us) {
    const int64_t cursor_us = now_us - plan->cursor_us;
    sources->newest++;
    read_pair(sources, plan, &eyes->gaze_track, UB_GAZE_X, cursor_us);
    read_pair(sources, plan, &eyes->lid_track, UB_CLOSURE, cursor_us);

    const int32_t opened = ub_clip32(ub_sources_at(sources, 0)[UB_BLINK_GATE], 0, 1 << 28);
    const int32_t released = sources->gate_q28 - plan->gate_release_q28;
    sources->gate_q28 = opened > released ? opened : released;
    return unsure_terms(sources, plan, UB_GAZE_X, eyes->gaze_track.trusted) |
           unsure_terms(sources, plan, UB_GAZE_Y, eyes->gaze_track.trusted) |
           unsure_terms(sources, plan, UB_CLOSURE, eyes->lid_track.trusted);
}

static bool is_sound(const int32_t *counts, const uint8_t *faults, int32_t channel) {
    return !ub_is_railed(counts[channel]) && (faults == NULL || !faults[channel]);
}

/* Returns the part of the swing above 0.3 Hz. */
static inline int32_t follow_eog_q28(ub_eog *eog, const ub_plan *plan, int32_t change) {
    int64_t swing = ub_add_product(eog->swing_q44, change, 1 << 26);
    swing -= ub_fraction(swing, plan->baseline_q32);
    if (UB_RARELY(!ub_fits(swing, 44))) {
        swing = ub_clip(swing, -UB_TERM_LIMIT_Q44, UB_TERM_LIMIT_Q44);
    }
    eog->swing_q44 = swing;
    eog->slow_q44 += ub_fraction(swing - eog->slow_q44, plan->lagging_q32[0]);
    return ub_limit_term(ub_round32(swing - eog->slow_q44, 16));
}

uint32_t ub_sources_from_eog(ub_sources *sources, const ub_plan *plan, const ub_settings *settings,
                             const int32_t *counts, const uint8_t *faults) {
    uint32_t unsure = 0;
    sources->newest++;
    int32_t *newest = ub_sources_at(sources, 0);
    const int32_t count = settings->reference_count;
#pragma GCC unroll 4
    for (int source = 0; source < UB_MAX_SOURCES; source++) {
        if (source == count) {
            break;
        }
        const ub_reference *reference = &settings->references[source];
        const bool bipolar = reference->minus != UB_NO_CHANNEL;
        ub_eog *eog = &sources->eog[source];
        int32_t change = 0;
        if (UB_RARELY(!is_sound(counts, faults, reference->plus) ||
                      (bipolar && !is_sound(counts, faults, reference->minus)))) {
            eog->had_previous = false;
            unsure |= unsure_terms(sources, plan, source, false);
        } else {
            /* Summing changes keeps both the electrode's offset and a fault's jump out. */
            const int32_t value =
                counts[reference->plus] - (bipolar ? counts[reference->minus] : 0);
            change = (value - eog->previous) * eog->had_previous;
            eog->previous = value;
            eog->had_previous = true;
            unsure |= unsure_terms(sources, plan, source, true);
        }
        newest[source] = follow_eog_q28(eog, plan, change);
    }
    return unsure;
}
