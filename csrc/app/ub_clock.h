/* The HAL's clock, widened so that it never wraps. */
#ifndef UB_CLOCK_H
#define UB_CLOCK_H

#include <stdint.h>

/* Not for interrupts. The main loop calls it often enough to see every wrap. */
uint64_t ub_clock_now_us(void);

/* For a reading of hal_time_us() from the last half hour. */
uint64_t ub_clock_widen_us(uint32_t time_us);

#endif
