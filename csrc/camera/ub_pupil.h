/* A dark ellipse, and how much it looks like a pupil. */
#ifndef UB_PUPIL_H
#define UB_PUPIL_H

#include "ub_ellipse.h"

typedef struct {
    ub_ellipse ellipse;
    int32_t seen;            /* share of its edge, up to 256 */
    int32_t crisp;           /* share that is a step between two even levels, up to 256 */
    int32_t inside, outside; /* grey levels of the pupil and the iris */
    int32_t merit;           /* high if round, dark against its surroundings, and not a speck */
} ub_pupil;

/* Returns false if there is no ellipse around the seed. `expected` is as for ub_ellipse_fit. */
bool ub_pupil_measure(ub_pupil *pupil, const ub_picture *image, const ub_seed *seed,
                      const ub_ellipse *expected);

#endif
