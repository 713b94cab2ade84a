/* Eye samples from the camera's frames, for a camera that does not track by itself. */
#ifndef UB_TRACKING_H
#define UB_TRACKING_H

#include "hal.h"

typedef struct {
    uint32_t tracked;
    uint32_t skipped;
    uint32_t worst_instructions; /* for one frame */
} ub_tracking_meters;

/* The sample of the HAL's oldest frame, unless that is later than `until_us`.
 * If `hurry` is set, such frames are skipped instead. */
bool ub_tracking_read(uint32_t until_us, bool hurry, ub_eye_sample *sample);

/* Tracks and meters any frame. */
ub_eye_sample ub_tracking_track(ub_camera *tracker, const hal_frame *frame);

ub_tracking_meters *ub_tracking_read_meters(void);

#endif
