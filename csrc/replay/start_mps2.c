/* Start-up of the replay program on QEMU's mps2-an386. newlib's semihosting does the rest. */
#include <stdlib.h>

#include "ub_systick.h"

#define STACK_TOP 0x20400000U /* only until newlib has asked QEMU for its own */

void _start(void);

static void reset(void) {
    ub_systick_start();
    _start();
}

static void fault(void) { _Exit(EXIT_FAILURE); }

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    (void (*)(void))STACK_TOP, reset, fault, fault};
