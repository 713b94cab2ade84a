#include "ub_small.h"

#include "ub_v1.h"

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

#define LONG_UNSEEN 8  /* frames */
#define SCENE_ALIKE 16 /* the largest scene_change of what is still the same face */

static bool dark_enough(const ub_camera *camera, const ub_pupil *pupil) {
    return pupil->inside * 256 <= camera->lightest_q8 * camera->survey.mean;
}

static bool is_same_eye(const ub_camera *camera, const ub_ellipse *pupil) {
    return ub_ellipses_apart_q8(pupil, &camera->pupil) <= 2 * camera->lids.iris_radius_q8 &&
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
           ub_ellipses_apart_q8(&pupil->ellipse, &camera->pupil) <= reach_q8;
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

/* A dark iris is round too, but holds something darker. A mottled surface has many dark spots. */
static bool is_pupil(const ub_camera *camera, const ub_pupil *pupil, const ub_seed *own,
                     const ub_seed *seeds, int32_t count) {
    bool rivalled = false;
    for (const ub_seed *other = seeds; other < seeds + count; other++) {
        if (!ub_ellipse_holds(&pupil->ellipse, other)) {
            rivalled =
                rivalled || (other != own && 4 * other->level < 3 * own->level + pupil->outside);
        } else if (6 * other->level < 5 * own->level) {
            return false;
        }
    }
    return is_familiar(camera, pupil) || is_convincing(camera, pupil, rivalled);
}

static bool find_pupil(const ub_camera *camera, const ub_picture *image, ub_pupil *best) {
    ub_seed seeds[UB_V1_SEEDS];
    const int32_t count = ub_v1_seeds(&camera->survey, seeds);
    int32_t top = 0;
    for (int32_t i = 0; i < count; i++) {
        ub_pupil pupil;
        if (!ub_v1_pupil(&pupil, image, &seeds[i], &camera->pupil) ||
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

static int32_t scene_change(const ub_scene *from, const ub_scene *to, const ub_picture *image,
                            int32_t eye_x, int32_t eye_y, int32_t reach) {
    int32_t change = 0, structure = 0, count = 0, faded = 0, faded_around = 0;
    for (int32_t down = 0; down < UB_SCENE_SIDE; down++) {
        for (int32_t across = 0; across < UB_SCENE_SIDE; across++) {
            const int32_t was = from->blocks[down][across] - UB_SCENE_MEAN;
            const int32_t is = to->blocks[down][across] - UB_SCENE_MEAN;
            const int32_t fading = was * (was - 4 * is); /* positive below a quarter */
            faded += fading;
            if (ub_abs32(ub_scene_middle(across, image->width) - eye_x) > reach ||
                ub_abs32(ub_scene_middle(down, image->height) - eye_y) > reach) {
                change += ub_abs32(is - was);
                structure += ub_abs32(was);
                faded_around += fading;
                count++;
            }
        }
    }
    /* An evenly lit face has little structure, so a blank frame differs little from it. What
     * gives that frame away is that the pattern has faded, with the eye and without. */
    const int32_t allowed = ub_max32(structure * 3 / 4, count * UB_SCENE_MEAN / 10) + 1;
    return ub_max32(change * SCENE_ALIKE / allowed,
                    faded >= 0 && faded_around >= 0 ? 2 * SCENE_ALIKE : 0);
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
    const int32_t change = scene_change(&camera->scene, &camera->last_scene, image, x, y, reach);
    const bool gradual =
        !camera->lost && change <= 3 * SCENE_ALIKE &&
        scene_change(before, &camera->last_scene, image, x, y, reach) <= SCENE_ALIKE;
    return (change <= SCENE_ALIKE || gradual) && ub_v1_lids_over(&camera->lids, image, mean, &last);
}

uint32_t ub_v1_track(ub_camera *camera, const ub_picture *image, const ub_scene *before,
                     ub_pupil *pupil) {
    if (find_pupil(camera, image, pupil)) {
        remember(camera, pupil);
        ub_v1_lids_around(&camera->lids, image, camera->survey.mean, pupil);
        camera->lost = false;
        return UB_VALID_GAZE | UB_VALID_LID;
    }
    camera->unseen = ub_min32(camera->unseen + 1, LONG_UNSEEN);
    camera->lost = !find_lid_alone(camera, image, before);
    return camera->lost ? 0 : UB_VALID_LID;
}
