#include "ub_camera.h"

/* Shares of the pupil's edge, of 256. */
#define SEEN_TO_FOLLOW 94
#define SEEN_TO_FIND 150
#define SEEN_WELL 190
#define SEEN_WHOLE 220
#define CRISP_TO_FOLLOW 32
#define CRISP_TO_FIND 112
#define CRISP_AMONG_RIVALS 192

#define LEAST_MERIT 500
#define LEAST_MERIT_IF_SMALL 1200
#define SPECK_Q8 (7 * 128) /* radii */
#define SMALL_Q8 (11 * 128)

#define LONG_UNSEEN 8 /* frames */

void ub_camera_init(ub_camera *camera) { *camera = (ub_camera){.lost = true}; }

static bool dark_enough(const ub_camera *camera, const ub_pupil *pupil) {
    return pupil->inside * 256 <= camera->lightest_q8 * camera->survey.mean;
}

static bool is_within(const ub_camera *camera, const ub_ellipse *pupil, int32_t reach_q8) {
    return ub_abs32(pupil->x_q8 - camera->pupil.x_q8) <= reach_q8 &&
           ub_abs32(pupil->y_q8 - camera->pupil.y_q8) <= reach_q8;
}

static bool is_same_eye(const ub_camera *camera, const ub_ellipse *pupil) {
    return is_within(camera, pupil, 2 * camera->lids.iris_radius_q8) &&
           pupil->radius_q8 < 2 * camera->pupil.radius_q8 &&
           camera->pupil.radius_q8 < 2 * pupil->radius_q8;
}

/* Part of an edge is enough if size and darkness are as before; the iris has neither. */
static bool is_familiar(const ub_camera *camera, const ub_pupil *pupil) {
    const int32_t reach_q8 = camera->lids.iris_radius_q8 * (pupil->seen >= SEEN_TO_FIND ? 2 : 1);
    return !camera->lost && pupil->seen >= SEEN_TO_FOLLOW && pupil->crisp >= CRISP_TO_FOLLOW &&
           dark_enough(camera, pupil) &&
           4 * ub_abs32(pupil->ellipse.radius_q8 - camera->pupil.radius_q8) <=
               camera->pupil.radius_q8 &&
           is_within(camera, &pupil->ellipse, reach_q8);
}

/* While the eye is shut, a clump of lashes must not take the pupil's place. */
static bool is_convincing(const ub_camera *camera, const ub_pupil *pupil, bool rivalled) {
    const bool small = pupil->ellipse.radius_q8 < SMALL_Q8; /* as any blotch may be */
    if (pupil->ellipse.radius_q8 < SPECK_Q8 ||
        pupil->merit < (small ? LEAST_MERIT_IF_SMALL : LEAST_MERIT) ||
        pupil->crisp < (small && rivalled ? CRISP_AMONG_RIVALS : CRISP_TO_FIND)) {
        return false;
    }
    if (camera->lost) {
        return pupil->seen >= SEEN_TO_FIND;
    }
    const int32_t radius_q8 = pupil->ellipse.radius_q8, iris_q8 = camera->lids.iris_radius_q8;
    if (4 * ub_abs32(radius_q8 - iris_q8) < iris_q8 &&
        2 * radius_q8 > 3 * camera->pupil.radius_q8) {
        return false; /* the iris */
    }
    if (pupil->seen >= SEEN_WHOLE && camera->unseen >= LONG_UNSEEN) {
        return 2 * pupil->merit >= camera->merit;
    }
    return pupil->seen >= SEEN_TO_FIND && dark_enough(camera, pupil) &&
           4 * pupil->merit >= 3 * camera->merit;
}

static bool holds(const ub_ellipse *e, const ub_seed *seed) {
    return ub_abs32(seed->x * 256 - e->x_q8) + ub_abs32(seed->y * 256 - e->y_q8) <
           e->radius_q8 * 5 / 4;
}

/* A dark iris is round too, but holds something darker. A mottled surface has many dark spots. */
static bool is_pupil(const ub_camera *camera, const ub_pupil *pupil, const ub_seed *own,
                     const ub_seed *seeds, int32_t count) {
    bool rivalled = false;
    for (const ub_seed *other = seeds; other < seeds + count; other++) {
        if (!holds(&pupil->ellipse, other)) {
            rivalled =
                rivalled || (other != own && 4 * other->level < 3 * own->level + pupil->outside);
        } else if (6 * other->level < 5 * own->level) {
            return false;
        }
    }
    return is_familiar(camera, pupil) || is_convincing(camera, pupil, rivalled);
}

static bool find_pupil(const ub_camera *camera, const ub_picture *image, ub_pupil *best) {
    ub_seed seeds[UB_MAX_SEEDS];
    const int32_t count = ub_survey_seeds(&camera->survey, seeds);
    int32_t top = 0;
    for (int32_t i = 0; i < count; i++) {
        ub_pupil pupil;
        if (!ub_pupil_measure(&pupil, image, &seeds[i], &camera->pupil) ||
            !is_pupil(camera, &pupil, &seeds[i], seeds, count)) {
            continue;
        }
        if (pupil.merit > top) {
            top = pupil.merit;
            *best = pupil;
        }
        if (pupil.seen >= (is_familiar(camera, &pupil) ? SEEN_TO_FIND : SEEN_WHOLE)) {
            break;
        }
    }
    return top > 0;
}

static void remember(ub_camera *camera, const ub_pupil *pupil) {
    if (!is_same_eye(camera, &pupil->ellipse)) {
        camera->lids = (ub_eyelids){0};
    }
    if (pupil->seen >= SEEN_WELL || camera->lids.views == 0) {
        camera->pupil.shape = pupil->ellipse.shape;
        camera->pupil.radius_q8 = pupil->ellipse.radius_q8;
        camera->merit = pupil->merit;
        camera->lightest_q8 = (pupil->inside + 2 * pupil->outside) * 85 / camera->survey.mean;
    } else {
        /* A drooping lid may never show more, and the pupil's size still changes. */
        camera->pupil.radius_q8 += (pupil->ellipse.radius_q8 - camera->pupil.radius_q8) / 16;
    }
    camera->pupil.x_q8 = pupil->ellipse.x_q8;
    camera->pupil.y_q8 = pupil->ellipse.y_q8;
    camera->iris_q8 = pupil->outside * 256 / camera->survey.mean;
    camera->unseen = 0;
    camera->scene = camera->last_scene;
}

/* A shut eye is a dark line where the eye was, in the face that was there. In a close-up the lid
 * changes much of the picture, which is allowed if it came about bit by bit. */
static bool find_lid_alone(ub_camera *camera, const ub_picture *image, const ub_scene *before) {
    if (camera->lids.views < UB_VIEWS_TO_TRUST) {
        return false;
    }
    const int32_t mean = camera->survey.mean;
    const ub_pupil last = {.ellipse = camera->pupil, .outside = camera->iris_q8 * mean >> 8};
    const int32_t x = ub_whole_pixels(last.ellipse.x_q8), y = ub_whole_pixels(last.ellipse.y_q8);
    const int32_t reach = ub_whole_pixels(camera->lids.iris_radius_q8 * 5 / 4);
    const int32_t change = ub_scene_change(&camera->scene, &camera->last_scene, image, x, y, reach);
    const bool gradual =
        !camera->lost && change <= 3 * UB_SCENE_ALIKE &&
        ub_scene_change(before, &camera->last_scene, image, x, y, reach) <= UB_SCENE_ALIKE;
    return (change <= UB_SCENE_ALIKE || gradual) &&
           ub_eyelids_over(&camera->lids, image, mean, &last);
}

/* Of the circle with the ellipse's area, to second order. */
static int32_t mean_radius_q8(const ub_ellipse *e) {
    const int32_t flat_q12 =
        (e->shape.a_q12 * e->shape.a_q12 + e->shape.b_q12 * e->shape.b_q12) >> 12;
    return e->radius_q8 + (e->radius_q8 * flat_q12 >> 14);
}

static bool fits(const ub_picture *image) {
    return ub_min32(image->width, image->height) >= UB_PICTURE_MIN_SIDE &&
           ub_max32(image->width, image->height) <= UB_PICTURE_MAX_SIDE &&
           image->width * image->height <= UB_PICTURE_MAX_PIXELS;
}

ub_camera_result ub_camera_track(ub_camera *camera, const ub_picture *image) {
    ub_camera_result result = {0};
    if (!fits(image)) {
        return result;
    }
    ub_survey_take(&camera->survey, image);
    const ub_scene before = camera->last_scene;
    ub_survey_scene(&camera->survey, &camera->last_scene);
    ub_pupil pupil = {0};
    if (find_pupil(camera, image, &pupil)) {
        remember(camera, &pupil);
        ub_eyelids_around(&camera->lids, image, camera->survey.mean, &pupil);
        result.valid = UB_VALID_GAZE | UB_VALID_LID;
        result.pupil_x_q8 = pupil.ellipse.x_q8;
        result.pupil_y_q8 = pupil.ellipse.y_q8;
        result.pupil_radius_q8 = mean_radius_q8(&pupil.ellipse);
        result.confidence_q8 = pupil.seen;
    } else {
        camera->unseen = ub_min32(camera->unseen + 1, LONG_UNSEEN);
        result.valid = find_lid_alone(camera, image, &before) ? UB_VALID_LID : 0;
    }
    camera->lost = result.valid == 0;
    if (!camera->lost) {
        result.iris_radius_q8 = camera->lids.iris_radius_q8;
        result.upper_lid_q8 = camera->lids.upper_q8;
        result.opening_q8 = camera->lids.opening_q8;
    }
    return result;
}
