/* A data frame: a slice of the timeline that stands by itself. docs/protocol.md has the layout. */
#ifndef UB_FRAME_H
#define UB_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "ub_wire.h"

/* A camera sample, as the core was given it. */
typedef struct {
    uint32_t age_us; /* before its EEG sample; at most UB_OLDEST_EYE_US */
    int32_t opening;
    int16_t gaze_x;
    int16_t gaze_y;
    uint16_t valid;
    uint16_t step; /* the EEG sample of this frame that it came just before */
} ub_frame_eye;

typedef struct {
    uint64_t index;   /* of the first sample since boot; 48 bits travel */
    uint64_t time_us; /* likewise */
    uint32_t span_us; /* from the first sample to the last; 24 bits travel */
    uint32_t boot_id;
    uint32_t hash;     /* with UB_FLAG_HASH: of the core's state once it took the last sample */
    uint32_t flagged;  /* a bit for each sample, as ub_core.flagged; needs UB_STREAM_FLAGGED */
    uint16_t revision; /* of the settings */
    uint16_t dropped;  /* frames that the link had no room for; it wraps */
    uint8_t streams;
    uint8_t flags;
    uint8_t channels;
    uint8_t count;
    uint8_t eye_count;
    uint8_t lead_off[UB_FRAME_SAMPLES]; /* a bit for each channel; needs UB_FLAG_LEAD_OFF */
    int32_t raw[UB_FRAME_SAMPLES][UB_FRAME_CHANNELS];
    int32_t corrected[UB_FRAME_SAMPLES][UB_FRAME_CHANNELS];
    ub_frame_eye eye[UB_FRAME_EYE_SAMPLES];
} ub_frame;

#define UB_FRAME_HEADER_BYTES 29
#define UB_FRAME_CRC_BYTES 4
#define UB_FRAME_OPTIONAL_BYTES (4 + 3 + UB_FRAME_SAMPLES) /* `hash`, `flagged` and `lead_off` */
#define UB_FRAME_EYE_BYTES 12
/* One stream of samples whose differences take this many bits. */
#define UB_FRAME_STREAM_BYTES(channels, count, bits)                                               \
    (((channels) * (29 + ((count) - 1) * (bits)) + 7) / 8)
#define UB_FRAME_MAX_BYTES                                                                         \
    (UB_FRAME_HEADER_BYTES + UB_FRAME_OPTIONAL_BYTES + UB_FRAME_CRC_BYTES +                        \
     UB_FRAME_EYE_SAMPLES * UB_FRAME_EYE_BYTES +                                                   \
     2 * UB_FRAME_STREAM_BYTES(UB_FRAME_CHANNELS, UB_FRAME_SAMPLES, 24))

/* Writes at most UB_FRAME_MAX_BYTES, and returns how many. Samples have 24 bits. */
size_t ub_frame_encode(const ub_frame *frame, uint8_t *bytes);

/* False, with `frame` undefined, unless the bytes are exactly one sound frame. */
bool ub_frame_decode(const uint8_t *bytes, size_t size, ub_frame *frame);

#endif
