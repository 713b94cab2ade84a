/* `eye-classic`: the thesis's filter, which learns at every frame. */
#ifndef UB_CLASSIC_H
#define UB_CLASSIC_H

#include "ub_core.h"

void ub_classic_correct(ub_core *core, const int32_t *terms_q28, const int32_t *words,
                        int32_t *corrected);

#endif
