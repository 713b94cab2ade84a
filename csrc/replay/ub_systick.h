/* The Cortex-M's 24-bit SysTick as a stopwatch. Under QEMU's -icount it counts instructions.
 * On the host it stands still. */
#ifndef UB_SYSTICK_H
#define UB_SYSTICK_H

#include <stdint.h>

#ifdef __arm__
#define UB_SYSTICK_CONTROL (*(volatile uint32_t *)0xE000E010U)
#define UB_SYSTICK_RELOAD (*(volatile uint32_t *)0xE000E014U)
#define UB_SYSTICK_VALUE (*(volatile uint32_t *)0xE000E018U)
#define UB_SYSTICK_MASK 0xFFFFFFU

static inline void ub_systick_start(void) {
    UB_SYSTICK_RELOAD = UB_SYSTICK_MASK;
    UB_SYSTICK_VALUE = 0;
    UB_SYSTICK_CONTROL = 5; /* enabled, on the processor's clock, no interrupt */
}

static inline uint32_t ub_systick_now(void) { return UB_SYSTICK_VALUE; }

static inline uint32_t ub_systick_since(uint32_t start) {
    return (start - UB_SYSTICK_VALUE) & UB_SYSTICK_MASK;
}
#else
static inline uint32_t ub_systick_now(void) { return 0; }
static inline uint32_t ub_systick_since(uint32_t start) { return start; }
#endif

#endif
