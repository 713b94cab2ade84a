/* The ADS1299 at the level of its commands and registers. It shares nothing with the driver. */
#ifndef UB_ADS1299_MODEL_H
#define UB_ADS1299_MODEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint8_t registers[24];
    uint8_t data[27];
    bool continuous;
    bool converting;
    bool standby;
    uint32_t elapsed_us; /* since START, for the test signal */
    uint32_t misuses;    /* commands that the chip would ignore, and reserved bits written wrong */
} ub_ads1299_model;

void ub_ads1299_model_reset(ub_ads1299_model *chip);

/* One transaction under chip select. `out` is what the controller sends; either may be NULL. */
void ub_ads1299_model_transfer(ub_ads1299_model *chip, const uint8_t *out, uint8_t *in,
                               size_t size);

uint32_t ub_ads1299_model_period_us(const ub_ads1299_model *chip);

/* Inputs are in counts at gain 24. `loose` has a bit for each electrode, and bit 8 for the
 * reference. Returns true if DRDY falls. */
bool ub_ads1299_model_convert(ub_ads1299_model *chip, const int32_t *inputs, uint32_t loose);

#endif
