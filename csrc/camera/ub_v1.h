/* The tracker's first rules. A film's golden file holds the bits of the rules that it was blessed
 * with, so these stay for as long as such films do, and what they compute must never change. That
 * also binds the measurements that they share with the present rules: picture, survey, outline,
 * ellipse, profile and ub_pupil_level_at. They share no threshold and no decision, even an equal
 * one, so that the present rules stay free to change. */
#ifndef UB_V1_H
#define UB_V1_H

#include "ub_camera.h"
#include "ub_fixed.h"

#define UB_V1_SEEDS 3

/* Returns ub_camera_result.valid. The survey has been taken; `before` is the scene before it. */
uint32_t ub_v1_track(ub_camera *camera, const ub_picture *image, const ub_scene *before,
                     ub_pupil *pupil);

int32_t ub_v1_seeds(const ub_survey *survey, ub_seed seeds[UB_V1_SEEDS]);
bool ub_v1_pupil(ub_pupil *pupil, const ub_picture *image, const ub_seed *seed,
                 const ub_ellipse *expected);
void ub_v1_lids_around(ub_eyelids *lids, const ub_picture *image, int32_t mean,
                       const ub_pupil *pupil);
bool ub_v1_lids_over(ub_eyelids *lids, const ub_picture *image, int32_t mean, const ub_pupil *last);

#endif
