/* A coarse look at the whole frame: its brightness, where a pupil might be, and what it shows. */
#ifndef UB_SURVEY_H
#define UB_SURVEY_H

#include <stdbool.h>

#include "ub_picture.h"

#define UB_CELL 4 /* pixels along a cell's side */
#define UB_MAX_SEEDS 3
#define UB_SCENE_SIDE 8
#define UB_SCENE_ALIKE 16 /* the largest ub_scene_change of what is still the same face */

typedef struct {
    uint8_t cells[UB_PICTURE_MAX_PIXELS / (UB_CELL * UB_CELL)];
    int32_t columns;
    int32_t rows;
    int32_t mean; /* at least 1 */
} ub_survey;

/* A dark spot with brighter cells all around it. */
typedef struct {
    int32_t x, y; /* a pixel in the middle of its cell */
    int32_t level;
    int32_t rim; /* how bright it gets in the darkest direction */
    int32_t rank;
} ub_seed;

/* The frame in a few blocks, whatever the exposure: 64 is the mean brightness. */
typedef struct {
    uint8_t blocks[UB_SCENE_SIDE][UB_SCENE_SIDE];
} ub_scene;

void ub_survey_take(ub_survey *survey, const ub_picture *image);

/* Returns how many seeds there are, the likeliest first. */
int32_t ub_survey_seeds(const ub_survey *survey, ub_seed seeds[UB_MAX_SEEDS]);

void ub_survey_scene(const ub_survey *survey, ub_scene *scene);

/* How much a scene changed, leaving out what is within `reach` pixels of the eye. */
int32_t ub_scene_change(const ub_scene *from, const ub_scene *to, const ub_picture *image,
                        int32_t eye_x, int32_t eye_y, int32_t reach);

#endif
