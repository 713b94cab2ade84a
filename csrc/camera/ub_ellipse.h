/* The ellipse through an outline, part of which may belong to a lid, a lash or a glint. */
#ifndef UB_ELLIPSE_H
#define UB_ELLIPSE_H

#include "ub_outline.h"

/* (1 - a) x^2 + (1 + a) y^2 - 2 b x y = radius^2 around the centre; a = b = 0 is a circle. */
typedef struct {
    int32_t a_q12, b_q12;
} ub_shape;

typedef struct {
    int32_t x_q8, y_q8, radius_q8;
    ub_shape shape;
} ub_ellipse;

/* Returns how much of the ellipse's edge was seen, from 0 (no fit) to 256.
 * Half an edge cannot tell shape and size, which then stay close to those of `expected`.
 * Its radius is 0 if unknown. */
int32_t ub_ellipse_fit(ub_ellipse *ellipse, const ub_outline *outline, const ub_ellipse *expected);

/* The larger of the distances across and down between two centres. */
static inline int32_t ub_ellipses_apart_q8(const ub_ellipse *a, const ub_ellipse *b) {
    return ub_max32(ub_abs32(a->x_q8 - b->x_q8), ub_abs32(a->y_q8 - b->y_q8));
}

/* Roughly whether a seed lies inside. */
static inline bool ub_ellipse_holds(const ub_ellipse *e, const ub_seed *seed) {
    return ub_abs32(seed->x * 256 - e->x_q8) + ub_abs32(seed->y * 256 - e->y_q8) <
           e->radius_q8 * 5 / 4;
}

/* The radius of a circle that surely covers it, blur included. */
static inline int32_t ub_ellipse_cover_q8(const ub_ellipse *e) {
    const int32_t flat_q12 = ub_abs32(e->shape.a_q12) + ub_abs32(e->shape.b_q12);
    return e->radius_q8 + (e->radius_q8 * flat_q12 >> 13) + 2 * 256;
}

/* The reach up and down of a disc at the same slant, such as the iris, from its reach sideways. */
static inline int32_t ub_ellipse_upright_q8(const ub_ellipse *e, int32_t across_q8) {
    return across_q8 * (8192 - e->shape.a_q12) / (8192 + e->shape.a_q12);
}

/* From the centre to the edge, along a ray; to second order in the shape. */
int32_t ub_ellipse_reach_q8(const ub_ellipse *e, int32_t ray);

#endif
