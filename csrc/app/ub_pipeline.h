/* Owns the core. Every sample enters at ub_pipeline_take(), waits while the core delays it, and
 * leaves for the streamer together with its corrected value. */
#ifndef UB_PIPELINE_H
#define UB_PIPELINE_H

#include "ub_core.h"
#include "ub_wire.h"

/* The delay line, and room for the rest of the largest saved state. */
#define UB_SNAPSHOT_BYTES (UB_DELAY_WORDS * 4 + 10752)

/* One EEG sample, and the camera samples since the one before. */
typedef struct {
    uint64_t time_us;
    uint32_t lost_before;  /* samples; they are counted in the index, and end the stretch */
    const int32_t *counts; /* 24 bits for each of the core's channels */
    uint8_t lead_off;      /* a bit for each channel */
    uint8_t flags;         /* UB_FLAG_INJECTED, UB_FLAG_RESTARTED or 0 */
    const ub_eye_sample *eye;
    size_t eye_count; /* at most UB_INPUT_EYE_SAMPLES */
} ub_input;

typedef struct {
    uint64_t samples;
    uint64_t core_instructions;
    uint32_t worst_core_instructions; /* for one EEG sample and its camera samples */
    uint32_t eye_overruns;
} ub_pipeline_meters;

/* The core's state just before it took sample `index`. */
typedef struct {
    uint64_t index;
    uint16_t revision;
    size_t size; /* 0 before the first */
    const uint8_t *bytes;
} ub_snapshot;

/* Finds each method's identity. Call it once, before the first start, as it overwrites the core. */
void ub_pipeline_identify(void);
uint32_t ub_pipeline_identity(int32_t method);

/* Ends the stretch, and starts a new revision with a fresh core. On an error nothing changes. */
ub_error ub_pipeline_start(const ub_settings *settings);

/* The error that ub_pipeline_start() would give. */
ub_error ub_pipeline_check(const ub_settings *settings);

/* Starts with checked settings and nothing learnt, and lends out the snapshot's buffer.
 * There are no snapshots until the next ub_pipeline_start(), which takes the buffer back. */
void *ub_pipeline_start_borrowing(const ub_settings *settings);

/* Gives the fresh core what a saved state has learnt. Call before the revision's first sample. */
ub_error ub_pipeline_restore(const uint8_t *state, size_t size);

void ub_pipeline_take(const ub_input *input);

/* Takes effect at the next sample. */
void ub_pipeline_freeze(bool frozen);
bool ub_pipeline_frozen(void);

const ub_core *ub_pipeline_core(void);
uint32_t ub_pipeline_hash(void);
uint16_t ub_pipeline_revision(void);
uint64_t ub_pipeline_next_index(void);

void ub_pipeline_take_snapshot(void);
const ub_snapshot *ub_pipeline_snapshot(void);

ub_pipeline_meters *ub_pipeline_read_meters(void);

#endif
