#include "ub_camera.h"

#include "ub_closure.h"
#include "ub_search.h"
#include "ub_v1.h"

#define ALIKE_Q8 160 /* as ub_scene_likeness_q8 gives them */
#define RELATED_Q8 32

void ub_camera_init(ub_camera *camera) {
    *camera = (ub_camera){.lost = true, .rules = UB_CAMERA_RULES};
}

static void remember(ub_camera *camera, const ub_pupil *pupil) {
    const int32_t mean = camera->survey.mean;
    if (!ub_camera_is_same_eye(camera, &pupil->ellipse)) {
        camera->lids = (ub_eyelids){0};
    }
    /* A drooping lid may never show more, and the pupil's size and shape still change. */
    const int32_t memory = pupil->seen >= UB_SEEN_WELL || camera->lids.views == 0 ? 1 : 8;
    ub_ellipse *known = &camera->pupil;
    known->shape.a_q12 += (pupil->ellipse.shape.a_q12 - known->shape.a_q12) / memory;
    known->shape.b_q12 += (pupil->ellipse.shape.b_q12 - known->shape.b_q12) / memory;
    known->radius_q8 += (pupil->ellipse.radius_q8 - known->radius_q8) / memory;
    known->x_q8 = pupil->ellipse.x_q8;
    known->y_q8 = pupil->ellipse.y_q8;
    camera->merit += (pupil->merit - camera->merit) / memory;
    camera->lightest_q8 +=
        ((2 * pupil->inside + 3 * pupil->outside) * 51 / mean - camera->lightest_q8) / memory;
    camera->iris_q8 = pupil->outside * 256 / mean;
    camera->depth_q8 = (pupil->outside - pupil->inside) * 256 / mean;
    camera->unseen = 0;
    camera->scene = camera->last_scene;
    camera->mean = mean;
}

/* A shut eye lies in the face that was there, under the light that was there. In a close-up the
 * lid changes much of the picture, which is allowed if it came about bit by bit. */
static bool is_same_face(const ub_camera *camera, const ub_picture *image, const ub_scene *before) {
    const int32_t mean = camera->survey.mean;
    if (3 * mean < camera->mean || mean > 3 * camera->mean) {
        return false;
    }
    const ub_scene *now = &camera->last_scene;
    const int32_t x = ub_whole_pixels(camera->pupil.x_q8), y = ub_whole_pixels(camera->pupil.y_q8);
    const int32_t reach = ub_min32(ub_whole_pixels(camera->lids.iris_radius_q8 * 5 / 4), 40);
    const int32_t around_q8 = ub_scene_likeness_q8(&camera->scene, now, image, x, y, reach);
    return around_q8 >= ALIKE_Q8 ||
           (!camera->lost && around_q8 >= RELATED_Q8 &&
            ub_scene_likeness_q8(before, now, image, x, y, -1) >= ALIKE_Q8);
}

static bool find_lid_alone(ub_camera *camera, const ub_picture *image, int32_t noise_q4,
                           bool unsure) {
    const int32_t mean = camera->survey.mean;
    const ub_pupil last = {.ellipse = camera->pupil,
                           .inside = (camera->iris_q8 - camera->depth_q8) * mean / 256,
                           .outside = camera->iris_q8 * mean / 256};
    /* A bright lid raises the mean without any change of exposure. */
    const int32_t darkest_lid = camera->iris_q8 * ub_min32(mean, camera->mean) / 256;
    return ub_closure_find(&camera->lids,
                           &(ub_closure){image, noise_q4, last, darkest_lid, unsure});
}

static uint32_t track(ub_camera *camera, const ub_picture *image, const ub_scene *before,
                      ub_pupil *pupil) {
    const int32_t noise_q4 = ub_picture_noise_q4(image);
    camera->lost = camera->lids.views == 0 || !is_same_face(camera, image, before);
    const ub_search_result found = ub_search(camera, image, noise_q4, pupil);
    if (found == UB_PUPIL_FOUND || found == UB_PUPIL_FOUND_LATE) {
        remember(camera, pupil);
        ub_eyelids_around(&camera->lids, image, camera->survey.mean, noise_q4, pupil,
                          found == UB_PUPIL_FOUND_LATE);
        camera->lost = false;
        return UB_VALID_GAZE | UB_VALID_LID;
    }
    camera->unseen = ub_min32(camera->unseen + 1, UB_LONG_UNSEEN);
    camera->lost = camera->lost || camera->lids.views < UB_VIEWS_TO_TRUST;
    return !camera->lost && find_lid_alone(camera, image, noise_q4, found == UB_PUPIL_UNSURE)
               ? UB_VALID_LID
               : 0;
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
    result.valid = (camera->rules == 1 ? ub_v1_track : track)(camera, image, &before, &pupil);
    if (result.valid & UB_VALID_GAZE) {
        result.pupil_x_q8 = pupil.ellipse.x_q8;
        result.pupil_y_q8 = pupil.ellipse.y_q8;
        result.pupil_radius_q8 = mean_radius_q8(&pupil.ellipse);
        result.confidence_q8 = pupil.seen;
    }
    if (result.valid != 0) {
        result.iris_radius_q8 = camera->lids.iris_radius_q8;
        result.upper_lid_q8 = camera->lids.upper_q8;
        result.opening_q8 = camera->lids.opening_q8;
    }
    return result;
}
