/* The learning step of `eye` and `lms`, taken about 50 times a second at any rate. */
#ifndef UB_LEARN_H
#define UB_LEARN_H

#include "ub_core.h"

/* Closes the window that ub_core_step() has summed. */
void ub_learn(ub_core *core);

#endif
