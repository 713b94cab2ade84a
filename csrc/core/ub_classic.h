/* `eye-classic`: the thesis's filter, which learns at every frame. */
#ifndef UB_CLASSIC_H
#define UB_CLASSIC_H

#include "ub_core.h"

void ub_classic_correct(ub_core *core, const int32_t *words, int32_t *corrected);

/* Moves whole counts from a large constant into the origin. That changes no prediction, and lets
 * the baseline wander further than a weight can. */
void ub_classic_move_origins(ub_core *core, int32_t first, int32_t end);

#endif
