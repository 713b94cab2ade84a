#include "ub_ads1299_model.h"

#include <string.h>

enum { ID, CONFIG1, CONFIG2, CONFIG3, CH1SET = 5, LOFF_SENSP = 15, LOFF_SENSN };
enum { LOFF_STATP = 18, LOFF_STATN, GPIO, CONFIG4 = 23, REGISTERS };
enum { WAKEUP = 2, STANDBY = 4, RESET = 6, START = 8, STOP = 10, RDATAC = 16, SDATAC, RDATA };
enum { RREG = 1, WREG = 2 }; /* the top three bits of a command */

#define FULL_SCALE 0x7FFFFF
#define TEST_COUNTS 83886 /* 4.5 V / 2400, at gain 24 */

static const uint8_t at_reset[REGISTERS] = {0x3E, 0x96, 0xC0, 0x60, 0,    0x61, 0x61,
                                            0x61, 0x61, 0x61, 0x61, 0x61, 0x61, [GPIO] = 0x0F};
static const uint8_t reserved[REGISTERS] = {0, 0x98, 0xE8, 0x60, 0x10, [21] = 0xDF, 0xFF, 0xF5};

void ub_ads1299_model_reset(ub_ads1299_model *chip) {
    *chip = (ub_ads1299_model){.continuous = true, .misuses = chip->misuses};
    memcpy(chip->registers, at_reset, sizeof at_reset);
}

static void write_register(ub_ads1299_model *chip, unsigned address, uint8_t value) {
    const bool read_only = address == ID || address == LOFF_STATP || address == LOFF_STATN;
    if (address >= REGISTERS || read_only || (value ^ at_reset[address]) & reserved[address]) {
        chip->misuses++;
    } else {
        chip->registers[address] = value;
    }
}

static void run_command(ub_ads1299_model *chip, uint8_t code) {
    if (code == RESET) {
        ub_ads1299_model_reset(chip);
    } else if (code == WAKEUP || code == STANDBY) {
        chip->standby = code == STANDBY;
    } else if (code == START || code == STOP) {
        chip->converting = code == START;
        chip->elapsed_us = 0;
    } else if (code == RDATAC || code == SDATAC) {
        chip->continuous = code == RDATAC;
    } else if (code != 0 && code != RDATA) {
        chip->misuses++;
    }
}

static void shift_out(const ub_ads1299_model *chip, uint8_t *in, size_t size) {
    memcpy(in, chip->data, size < sizeof chip->data ? size : sizeof chip->data);
}

void ub_ads1299_model_transfer(ub_ads1299_model *chip, const uint8_t *out, uint8_t *in,
                               size_t size) {
    if (in != NULL) {
        memset(in, 0, size);
        if (chip->continuous) {
            shift_out(chip, in, size);
        } else if (out != NULL && size > 0 && out[0] == RDATA) {
            shift_out(chip, in + 1, size - 1);
        }
    }
    if (out == NULL || size == 0) {
        return;
    }
    const unsigned kind = out[0] >> 5;
    if (kind != RREG && kind != WREG) {
        run_command(chip, out[0]);
    } else if (chip->continuous || size < 2 || size != out[1] + 3U) {
        chip->misuses++;
    } else {
        for (unsigned i = 2, address = out[0] & 31U; i < size; i++, address++) {
            if (kind == WREG) {
                write_register(chip, address, out[i]);
            } else if (in != NULL && address < REGISTERS) {
                in[i] = chip->registers[address];
            }
        }
    }
}

uint32_t ub_ads1299_model_period_us(const ub_ads1299_model *chip) {
    return (125U << (chip->registers[CONFIG1] & 7)) / 2;
}

static int32_t test_signal(const ub_ads1299_model *chip) {
    const uint8_t config = chip->registers[CONFIG2];
    const int32_t size = (config & 0x10) ? TEST_COUNTS * ((config & 4) ? 2 : 1) : 0;
    const uint32_t half_period_us = (config & 1) ? 256000 : 512000; /* 2^19 or 2^20 clocks */
    return (config & 3) != 3 && chip->elapsed_us / half_period_us % 2 ? -size : size;
}

static int32_t amplify(int32_t input, uint8_t setting) {
    static const int32_t divisors[8] = {24, 12, 6, 4, 3, 2, 1, 1};
    const int32_t value = input / divisors[setting >> 4 & 7];
    return value > FULL_SCALE ? FULL_SCALE : value < -FULL_SCALE ? -FULL_SCALE - 1 : value;
}

bool ub_ads1299_model_convert(ub_ads1299_model *chip, const int32_t *inputs, uint32_t loose) {
    if (!chip->converting || chip->standby) {
        return false;
    }
    uint8_t *r = chip->registers;
    const bool comparing = (r[CONFIG4] & 2) != 0;
    const bool has_reference = (r[CONFIG3] & 0x80) != 0;
    r[LOFF_STATP] = (uint8_t)(comparing ? loose & r[LOFF_SENSP] : 0);
    r[LOFF_STATN] = comparing && loose >> 8 ? r[LOFF_SENSN] : 0;
    chip->data[0] = (uint8_t)(0xC0 | r[LOFF_STATP] >> 4);
    chip->data[1] = (uint8_t)(r[LOFF_STATP] << 4 | r[LOFF_STATN] >> 4);
    chip->data[2] = (uint8_t)(r[LOFF_STATN] << 4 | r[GPIO] >> 4);
    for (int c = 0; c < 8; c++) {
        const uint8_t setting = r[CH1SET + c];
        const unsigned source = setting & 0x87U; /* with the power-down bit */
        /* The detection current drives an open input to the rail. */
        const int32_t electrode = (loose & r[LOFF_SENSP]) >> c & 1 ? INT32_MAX : inputs[c];
        const int32_t input = source == 0 ? electrode : source == 5 ? test_signal(chip) : 0;
        const uint32_t value = (uint32_t)(has_reference ? amplify(input, setting) : 0);
        chip->data[3 + 3 * c] = (uint8_t)(value >> 16);
        chip->data[4 + 3 * c] = (uint8_t)(value >> 8);
        chip->data[5 + 3 * c] = (uint8_t)value;
    }
    chip->elapsed_us = (chip->elapsed_us + ub_ads1299_model_period_us(chip)) % 1024000;
    return true;
}
