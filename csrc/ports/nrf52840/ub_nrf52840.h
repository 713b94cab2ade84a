/* What the files of the nRF52840's port share. */
#ifndef UB_NRF52840_H
#define UB_NRF52840_H

#include "ub_processor.h"
#include "ub_registers.h"
#include "ub_wiring.h"

#define NRF_RAM_START 0x20000000U
#define NRF_RAM_END 0x20040000U
#define NRF_RETAINED (NRF_RAM_END - HAL_RETAINED_BYTES) /* no start-up code or stack touches it */

/* TIMER1 counts microseconds. These are its registers' jobs. */
enum { NRF_CC_READY, NRF_CC_NOW, NRF_CC_WAKE };

static inline uint32_t nrf_address(const volatile void *at) { return (uint32_t)(uintptr_t)at; }

/* Reading it back lets the write arrive before a handler returns, or the interrupt would repeat. */
static inline void nrf_clear(volatile uint32_t *event) {
    *event = 0;
    (void)*event;
}

/* Starts a task and waits for its event. DMA sees all that was written before, and what DMA
 * wrote can be read after. */
static inline void nrf_do(volatile uint32_t *task, volatile uint32_t *event) {
    nrf_clear(event);
    cortex_finish_writes();
    *task = 1;
    while (*event == 0) {
    }
    cortex_finish_writes();
}

static inline void nrf_set_pin(uint32_t pin, bool high) {
    *(high ? &NRF_P0_OUTSET : &NRF_P0_OUTCLR) = 1U << pin;
}

static inline void nrf_make_output(uint32_t pin, bool high) {
    nrf_set_pin(pin, high);
    NRF_P0_PIN_CNF(pin) = NRF_P0_PIN_CNF_DIR_OUTPUT;
}

/* clock.c. Every handler sets `nrf_interrupted`, for hal_wait(). */
extern volatile bool nrf_interrupted;
void nrf_start_clock(void);
void nrf_on_timer(void);

/* amplifier.c */
void nrf_start_amplifier(void);
void nrf_on_ready(void);

/* serial.c */
void nrf_start_serial(void);
void nrf_on_serial(void);
/* True if bytes have come since the last call. If none has, the next one will interrupt. */
bool nrf_serial_is_receiving(void);

/* power.c, which the bootloader has too */
void nrf_start_watchdog(void);
_Noreturn void nrf_reset_for_fault(void);
hal_cause nrf_take_reset_cause(void);

/* system.c */
void nrf_start_system(void);

#endif
