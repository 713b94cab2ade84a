#include "ub_tracking.h"

#include "ub_wire.h"

_Static_assert(UB_CAMERA_OPEN == UB_OPENING_PER_UNIT, "an open eye is 1 on the wire");

static ub_camera camera;
static bool started;
static ub_tracking_meters meters;

ub_eye_sample ub_tracking_track(ub_camera *tracker, const hal_frame *frame) {
    const uint32_t start = hal_instructions();
    const ub_camera_result result = ub_camera_track(tracker, &frame->image);
    const ub_eye_sample sample = ub_camera_sample(&result, &frame->geometry, frame->time_us);
    const uint32_t spent = hal_instructions() - start;
    meters.tracked++;
    if (spent > meters.worst_instructions) {
        meters.worst_instructions = spent;
    }
    return sample;
}

bool ub_tracking_read(uint32_t until_us, bool hurry, ub_eye_sample *sample) {
    hal_frame frame;
    while (hal_camera_frame(&frame)) {
        const int32_t ahead_us = (int32_t)(frame.time_us - until_us);
        /* A stamp far in the future is a fault, and must not hold up the frames behind it. */
        if (ahead_us > 0 && ahead_us < UB_OLDEST_EYE_US) {
            break;
        }
        if (hurry || ahead_us > 0) {
            meters.skipped++;
            hal_camera_release();
            continue;
        }
        if (!started) {
            ub_camera_init(&camera);
            started = true;
        }
        *sample = ub_tracking_track(&camera, &frame);
        hal_camera_release();
        return true;
    }
    return false;
}

ub_tracking_meters *ub_tracking_read_meters(void) { return &meters; }
