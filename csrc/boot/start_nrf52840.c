/* The bootloader on the nRF52840. */
#include "ub_boot_cortex_m.h"
#include "ub_nrf52840.h"

/* These stay in force until the application installs its own. */
__attribute__((section(".vectors"), used)) static const cortex_vector vectors[] = {
    [CORTEX_STACK] = {.stack = (uint32_t *)NRF_RETAINED},
    [CORTEX_RESET] = {.run = boot_on_reset},
    [CORTEX_NMI] = {.run = nrf_reset_for_fault},
    [CORTEX_HARD_FAULT] = {.run = nrf_reset_for_fault},
};

void boot_on_reset(void) {
    ub_boot_and_run(NRF_RAM_START, NRF_RAM_END, nrf_start_watchdog, nrf_reset_for_fault);
    for (;;) { /* until a debug probe brings an image */
        cortex_sleep();
    }
}
