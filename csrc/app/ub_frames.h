/* Eye samples from frames, for a camera that does not track by itself. */
#ifndef UB_FRAMES_H
#define UB_FRAMES_H

#include "hal.h"

typedef struct {
    uint32_t tracked;
    uint32_t skipped;
    uint32_t worst_instructions; /* for one frame */
} ub_frames_meters;

/* The sample of the HAL's oldest frame, unless that is later than `until_us`.
 * If `hurry` is set, such frames are skipped instead. */
bool ub_frames_read(uint32_t until_us, bool hurry, ub_eye_sample *sample);

/* Tracks and meters any frame. */
ub_eye_sample ub_frames_track(ub_camera *tracker, const hal_frame *frame);

ub_frames_meters *ub_frames_read_meters(void);

#endif
