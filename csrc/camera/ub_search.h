/* Which dark spot of a frame is the pupil, given what is known of the eye. */
#ifndef UB_SEARCH_H
#define UB_SEARCH_H

#include "ub_camera.h"

#define UB_SEEN_WELL 190 /* of a pupil's edge, of 256: enough to trust its size and shape */

typedef enum {
    UB_PUPIL_FOUND,
    UB_PUPIL_FOUND_LATE, /* after so much work that the frame has no time for more than it needs */
    UB_PUPIL_UNSURE, /* a spot is as dark and as wide as the pupil was, but has no clear outline */
    UB_PUPIL_ABSENT,
} ub_search_result;

/* Whether a pupil is near enough to the known one, in place and size. */
static inline bool ub_camera_is_same_eye(const ub_camera *camera, const ub_ellipse *pupil) {
    return ub_ellipses_apart_q8(pupil, &camera->pupil) <= 2 * camera->lids.iris_radius_q8 &&
           pupil->radius_q8 < 2 * camera->pupil.radius_q8 &&
           camera->pupil.radius_q8 < 2 * pupil->radius_q8;
}

/* The camera's survey must be that of `image`. */
ub_search_result ub_search(ub_camera *camera, const ub_picture *image, int32_t noise_q4,
                           ub_pupil *pupil);

#endif
