/* The edge of a dark spot, found along rays from inside it. */
#ifndef UB_OUTLINE_H
#define UB_OUTLINE_H

#include <stdbool.h>

#include "ub_survey.h"

#define UB_RAYS 32

typedef struct {
    int16_t x_q4, y_q4; /* from the outline's origin */
    uint8_t ray;        /* clockwise on the image, from the right */
    uint8_t outside;    /* the level just beyond the edge */
} ub_edge;

typedef struct {
    int32_t x, y; /* the origin */
    int32_t inside, outside;
    int32_t count;
    ub_edge edges[UB_RAYS];
} ub_outline;

static inline int32_t ub_ray_y_q8(int32_t ray) {
    static const int16_t quarter[] = {0, 50, 98, 142, 181, 213, 237, 251, 256};
    const int32_t within = ray & (UB_RAYS / 2 - 1);
    const int32_t size = quarter[ub_min32(within, UB_RAYS / 2 - within)];
    return (ray & UB_RAYS / 2) ? -size : size;
}

static inline int32_t ub_ray_x_q8(int32_t ray) { return ub_ray_y_q8(ray + UB_RAYS / 4); }

/* Returns false if too little of an edge is there. */
bool ub_outline_trace(ub_outline *outline, const ub_picture *image, const ub_seed *seed);

#endif
