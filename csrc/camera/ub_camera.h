/* From near-eye frames to the pupil and the lids: integers only, no heap.
 * The pupil must be dark and the upper lid at the top. docs/camera.md has the method. */
#ifndef UB_CAMERA_H
#define UB_CAMERA_H

#include "ub_eyelids.h"
#include "ub_eyes.h"

/* The present rules of tracking. Earlier ones are kept, to replay films that were made for them. */
#define UB_CAMERA_RULES 2

#define UB_LONG_UNSEEN 8     /* frames; where ub_camera.unseen stops counting */
#define UB_CAMERA_OPEN 16384 /* ub_eye_sample.opening of an open eye */

/* In 1/256 pixel. What `valid` does not vouch for is 0. */
typedef struct {
    uint32_t valid; /* UB_VALID_GAZE for the pupil, UB_VALID_LID for the rest; 0 if unsure */
    int32_t pupil_x_q8;
    int32_t pupil_y_q8;
    int32_t pupil_radius_q8;
    int32_t confidence_q8; /* the share of the pupil's edge that was seen */
    int32_t iris_radius_q8;
    int32_t upper_lid_q8; /* its row */
    int32_t opening_q8;   /* the gap between the lids */
} ub_camera_result;

typedef struct {
    int32_t rules;       /* 1 to UB_CAMERA_RULES */
    ub_survey survey;    /* working space */
    ub_scene last_scene; /* of the latest frame */
    bool lost;           /* whether it showed no eye */
    bool backwards;      /* the order of the next search */
    int32_t unseen;      /* frames since the pupil was last seen */
    ub_scene scene;      /* from here on: as they were then */
    int32_t mean;        /* the frame's brightness */
    ub_ellipse pupil;    /* its shape and size come from good views */
    int32_t merit;       /* of the pupil, likewise */
    int32_t iris_q8;     /* the iris's brightness, as a share of the frame's */
    int32_t depth_q8;    /* by how much the pupil is darker, likewise */
    int32_t lightest_q8; /* that the pupil can be, likewise */
    ub_eyelids lids;
} ub_camera;

/* How the camera sees the eye, in 1/256 pixel. */
typedef struct {
    int32_t centre_x_q8; /* the pupil's place when looking straight ahead */
    int32_t centre_y_q8;
    int32_t eye_radius_q8; /* from the eye's centre of rotation to the pupil */
    int32_t open_q8;       /* the gap between the lids of the open eye */
} ub_camera_geometry;

/* The reference headset's 160 x 120 camera, and the simulator's. */
#define UB_CAMERA_GEOMETRY_DEFAULT {80 * 256, 60 * 256, 43 * 256, 38 * 256}

/* Chooses the present rules; `rules` may be changed before the first frame. */
void ub_camera_init(ub_camera *camera);

/* A frame whose size is outside the UB_PICTURE_ limits is lost. */
ub_camera_result ub_camera_track(ub_camera *camera, const ub_picture *image);

/* Gaze is positive to the right and to the top of the image.
 * A geometry whose lengths are not positive gives a lost sample. */
ub_eye_sample ub_camera_sample(const ub_camera_result *result, const ub_camera_geometry *geometry,
                               uint32_t time_us);

#endif
