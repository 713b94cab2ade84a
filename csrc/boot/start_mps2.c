/* The bootloader on mps2-an386. */
#include "ub_bench.h"
#include "ub_boot_cortex_m.h"
#include "ub_mps2.h"

#define RAM_START 0x20000000U
#define RAM_END 0x20040000U

/* These stay in force until the application installs its own. */
__attribute__((section(".vectors"), used)) static const cortex_vector vectors[] = {
    [CORTEX_STACK] = {.stack = (uint32_t *)RAM_END},
    [CORTEX_RESET] = {.run = boot_on_reset},
    [CORTEX_NMI] = {.run = mps2_on_watchdog},
    [CORTEX_HARD_FAULT] = {.run = mps2_on_fault},
};

void ub_bench_stall(uint32_t duration_us) { (void)duration_us; }

void boot_on_reset(void) {
    ub_boot_and_run(RAM_START, RAM_END, mps2_start_watchdog, mps2_on_fault);
    mps2_stop(UB_BENCH_NO_IMAGE_STATUS);
}
