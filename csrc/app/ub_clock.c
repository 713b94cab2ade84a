#include "ub_clock.h"

#include "hal.h"

static uint64_t latest_us;

uint64_t ub_clock_now_us(void) {
    latest_us += (uint32_t)(hal_time_us() - (uint32_t)latest_us);
    return latest_us;
}

uint64_t ub_clock_widen_us(uint32_t time_us) {
    const uint64_t now_us = ub_clock_now_us();
    return now_us - (uint32_t)((uint32_t)now_us - time_us);
}
