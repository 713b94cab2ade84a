#include "ub_camera.h"

#include "ub_fixed.h"

#define SINE_OF_60_Q15 28378
#define COUNTS_PER_RADIAN 7334 /* UB_GAZE_PER_DEGREE * 180 / pi */

/* The arc sine to 0.1 degrees, as an odd polynomial fitted up to 60 degrees. */
static int16_t angle(int64_t offset_q8, int32_t radius_q8) {
    const int32_t sine = (int32_t)ub_min(ub_abs(offset_q8) * 32768 / radius_q8, SINE_OF_60_Q15);
    const int32_t square = sine * sine >> 15;
    int32_t series = 6332;
    series = -563 + (series * square >> 15);
    series = 5943 + (series * square >> 15);
    series = 32768 + (series * square >> 15);
    const int32_t counts =
        ub_min32(((sine * series >> 15) * COUNTS_PER_RADIAN + 16384) >> 15, UB_GAZE_MAX);
    return (int16_t)(offset_q8 < 0 ? -counts : counts);
}

ub_eye_sample ub_camera_sample(const ub_camera_result *result, const ub_camera_geometry *geometry,
                               uint32_t time_us) {
    ub_eye_sample sample = {.time_us = time_us};
    if (geometry->eye_radius_q8 <= 0 || geometry->open_q8 <= 0) {
        return sample;
    }
    sample.valid = result->valid;
    if (result->valid & UB_VALID_GAZE) {
        sample.gaze_x =
            angle((int64_t)result->pupil_x_q8 - geometry->centre_x_q8, geometry->eye_radius_q8);
        sample.gaze_y =
            angle((int64_t)geometry->centre_y_q8 - result->pupil_y_q8, geometry->eye_radius_q8);
    }
    sample.opening = (int32_t)ub_min(
        (int64_t)result->opening_q8 * UB_CAMERA_OPEN / geometry->open_q8, UB_LID_MAX);
    return sample;
}
