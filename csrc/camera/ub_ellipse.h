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

#endif
