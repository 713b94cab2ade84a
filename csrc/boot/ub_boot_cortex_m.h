/* The bootloader on any Cortex-M, from reset to the application's first instruction. */
#ifndef UB_BOOT_CORTEX_M_H
#define UB_BOOT_CORTEX_M_H

#include "ub_boot.h"
#include "ub_processor.h"

/* A board's start file defines this, and names it in its vector table. */
_Noreturn void boot_on_reset(void);

/* Returns only if there is no image to run. An image that names no stack in RAM is taken for one
 * that has crashed, so `reset_for_fault` must not return. */
static inline void ub_boot_and_run(uint32_t ram_start, uint32_t ram_end,
                                   void (*start_watchdog)(void), void (*reset_for_fault)(void)) {
    const ub_boot_result result = ub_boot();
    if (result == UB_BOOT_RUN) {
        start_watchdog();
        const void *table = hal_flash_at(UB_AREA_PRIMARY + UB_IMAGE_HEADER_BYTES);
        cortex_run(table, ram_start, ram_end);
        reset_for_fault();
    }
    if (result == UB_BOOT_RETRY) {
        hal_reset();
    }
}

#endif
