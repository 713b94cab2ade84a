#include "ub_ads1299_model.h"

#include <string.h>

enum { ID, CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET, BIAS_SENSP = 13, BIAS_SENSN, LOFF_SENSP };
enum { LOFF_SENSN = 16, LOFF_STATP = 18, LOFF_STATN, GPIO, CONFIG4 = 23, REGISTERS };
enum { WAKEUP = 2, STANDBY = 4, RESET = 6, START = 8, STOP = 10, RDATAC = 16, SDATAC, RDATA };
enum { RREG = 1, WREG = 2 }; /* the top three bits of a command */

#define FULL_SCALE 0x7FFFFF
#define TEST_COUNTS 83886 /* 4.5 V / 2400, at gain 24 */
#define BIAS_LOOP_GAIN 32

#define CLOCK_NS 501U /* the internal oscillator at its slowest: 2.048 MHz less 2.5% */
#define POWER_ON_NS (CLOCK_NS << 18)
#define RESET_PULSE_NS (2 * CLOCK_NS)
#define RESET_NS (18 * CLOCK_NS)
#define DECODE_NS (4 * CLOCK_NS) /* from a command's byte to the next one's end, or CS rising */
#define DESELECTED_NS (2 * CLOCK_NS)
#define REFERENCE_NS 150000000U
#define SETTLING_PERIODS 4

static const uint8_t at_reset[REGISTERS] = {0x3E, 0x96, 0xC0, 0x60, 0,    0x61, 0x61,
                                            0x61, 0x61, 0x61, 0x61, 0x61, 0x61, [GPIO] = 0x0F};
static const uint8_t reserved[REGISTERS] = {0, 0x98, 0xE8, 0x60, 0x10, [21] = 0xDF, 0xFF, 0xF5};

/* False, and a misuse, unless that long has passed since then. */
static bool waited(ub_ads1299_model *chip, uint64_t since_ns, uint32_t needed_ns) {
    const bool enough = chip->now_ns - since_ns >= needed_ns;
    chip->misuses += !enough;
    return enough;
}

void ub_ads1299_model_brown_out(ub_ads1299_model *chip) {
    memcpy(chip->registers, at_reset, sizeof at_reset);
    chip->continuous = true;
    chip->converting = chip->standby = false;
}

static void reset(ub_ads1299_model *chip) {
    ub_ads1299_model_brown_out(chip);
    chip->awake = waited(chip, chip->powered_ns, POWER_ON_NS);
    chip->reset_ns = chip->now_ns;
}

void ub_ads1299_model_set_pins(ub_ads1299_model *chip, bool powered_down, bool in_reset) {
    if (powered_down || chip->powered_down) {
        chip->awake = chip->converting = false;
        chip->powered_ns = chip->now_ns;
    } else if (in_reset && !chip->in_reset) {
        chip->converting = false;
        chip->reset_ns = chip->now_ns;
    } else if (!in_reset && chip->in_reset && waited(chip, chip->reset_ns, RESET_PULSE_NS)) {
        reset(chip);
    }
    chip->powered_down = powered_down;
    chip->in_reset = in_reset;
}

static void write_register(ub_ads1299_model *chip, unsigned address, uint8_t value) {
    const bool read_only = address == ID || address == LOFF_STATP || address == LOFF_STATN;
    if (address >= REGISTERS || read_only || (value ^ at_reset[address]) & reserved[address]) {
        chip->misuses++;
        return;
    }
    if (address == CONFIG3 && value & ~chip->registers[CONFIG3] & 0x80) {
        chip->reference_ns = chip->now_ns;
    }
    chip->registers[address] = value;
}

static void run_command(ub_ads1299_model *chip, uint8_t code) {
    if (code == WAKEUP || code == STANDBY) {
        chip->standby = code == STANDBY;
    } else if (code == START) {
        (void)waited(chip, chip->reference_ns, REFERENCE_NS);
        chip->converting = true;
        chip->started_ns = chip->now_ns;
        chip->elapsed_us = 0;
    } else if (code == STOP) {
        chip->converting = false;
    } else if (code == RDATAC || code == SDATAC) {
        chip->continuous = code == RDATAC;
    } else if (code != 0 && code != RDATA) {
        chip->misuses++;
    }
}

/* The model takes one command to a transaction, and one register to a command. */
static void finish_transaction(ub_ads1299_model *chip) {
    const uint8_t *command = chip->command;
    const unsigned kind = command[0] >> 5;
    if (command[0] == RESET && !chip->powered_down) {
        reset(chip);
        chip->reset_ns = chip->byte_ns;
    } else if (!chip->awake || chip->in_reset) {
        chip->misuses++;
    } else if (kind != RREG && kind != WREG) {
        run_command(chip, command[0]);
    } else if (chip->continuous || chip->bytes != 3 || command[1] != 0) {
        chip->misuses++;
    } else if (kind == WREG) {
        write_register(chip, command[0] & 31U, command[2]);
    }
}

void ub_ads1299_model_select(ub_ads1299_model *chip, bool selected) {
    if (selected && !chip->selected) {
        chip->bytes = 0;
        chip->spoilt = !waited(chip, chip->deselected_ns, DESELECTED_NS) ||
                       !waited(chip, chip->reset_ns, RESET_NS);
    } else if (!selected && chip->selected) {
        if (chip->bytes > 0 && waited(chip, chip->byte_ns, DECODE_NS) && !chip->spoilt) {
            finish_transaction(chip);
        }
        chip->deselected_ns = chip->now_ns;
    }
    chip->selected = selected;
}

static uint8_t byte_out(const ub_ads1299_model *chip, uint32_t place) {
    const unsigned first = chip->command[0];
    if (chip->continuous) {
        return place < sizeof chip->data ? chip->data[place] : 0;
    }
    if (first == RDATA) {
        return place - 1 < sizeof chip->data ? chip->data[place - 1] : 0;
    }
    const bool reading = place == 2 && first >> 5 == RREG && (first & 31) < REGISTERS;
    return reading ? chip->registers[first & 31] : 0;
}

void ub_ads1299_model_transfer(ub_ads1299_model *chip, const uint8_t *out, uint8_t *in, size_t size,
                               uint32_t byte_ns) {
    chip->misuses += !chip->selected;
    for (size_t i = 0; i < size; i++) {
        const uint32_t place = chip->bytes++;
        chip->now_ns += byte_ns;
        if (place < sizeof chip->command) {
            chip->command[place] = out != NULL ? out[i] : 0;
            if (place > 0 && chip->command[0] >= RREG << 5) {
                chip->spoilt |= !waited(chip, chip->byte_ns, DECODE_NS);
            }
        }
        chip->byte_ns = chip->now_ns;
        if (in != NULL) {
            in[i] = chip->selected && chip->awake && !chip->spoilt ? byte_out(chip, place) : 0;
        }
    }
}

uint32_t ub_ads1299_model_period_us(const ub_ads1299_model *chip) {
    return (125U << ((chip->awake ? chip->registers : at_reset)[CONFIG1] & 7)) / 2;
}

static int32_t test_signal(const ub_ads1299_model *chip) {
    const uint8_t config = chip->registers[CONFIG2];
    const int32_t size = (config & 0x10) ? TEST_COUNTS * ((config & 4) ? 2 : 1) : 0;
    const uint32_t half_period_us = (config & 1) ? 256000 : 512000; /* 2^19 or 2^20 clocks */
    return (config & 3) != 3 && chip->elapsed_us / half_period_us % 2 ? -size : size;
}

/* What the lead-off current makes of an electrode. A direct one drives an open input to the rail,
 * and its drop across a sound one is left to the wearer's offsets. */
static int64_t lead_off_drop(ub_ads1299_model *chip, const ub_ads1299_scene *scene, int c) {
    static const uint32_t nanoamperes[] = {6, 24, 6000, 24000};
    const uint8_t setting = chip->registers[LOFF];
    const bool loose = (scene->loose >> c & 1) != 0;
    if ((chip->registers[LOFF_SENSP] >> c & 1) == 0) {
        return 0;
    }
    if ((setting & 3) == 0) {
        return loose ? INT32_MAX : 0;
    }
    const uint32_t period_us = ub_ads1299_model_period_us(chip);
    const uint32_t half_cycles_us[] = {0, 64000, 16000, 2 * period_us}; /* 2^17 or 2^15 clocks */
    const ub_excitation current = {nanoamperes[setting >> 2 & 3], half_cycles_us[setting & 3],
                                   chip->elapsed_us, period_us};
    return ub_electrode_model_drop(&chip->electrodes[c], &current,
                                   loose ? UB_LOOSE_OHMS : scene->ohms[c],
                                   loose ? 0 : scene->picofarads[c]);
}

/* The bias amplifier works against the common mode of the electrodes that are routed to it. */
static int32_t mains_left(const uint8_t *r, const ub_ads1299_scene *scene) {
    const bool driven = (r[CONFIG3] & 0x0C) == 0x0C && (r[BIAS_SENSP] & ~scene->loose) != 0;
    return driven ? scene->mains / BIAS_LOOP_GAIN : scene->mains;
}

static int32_t amplify(int64_t input, uint8_t setting) {
    static const int32_t divisors[8] = {24, 12, 6, 4, 3, 2, 1, 1};
    const int32_t within = (int32_t)(input > INT32_MAX   ? INT32_MAX
                                     : input < INT32_MIN ? INT32_MIN
                                                         : input);
    const int32_t value = within / divisors[setting >> 4 & 7];
    return value > FULL_SCALE ? FULL_SCALE : value < -FULL_SCALE ? -FULL_SCALE - 1 : value;
}

bool ub_ads1299_model_convert(ub_ads1299_model *chip, const ub_ads1299_scene *scene) {
    const uint32_t period_us = ub_ads1299_model_period_us(chip);
    if (!chip->converting || chip->standby ||
        chip->now_ns - chip->started_ns < SETTLING_PERIODS * period_us * 1000U) {
        return false;
    }
    uint8_t *r = chip->registers;
    const bool comparing = (r[CONFIG4] & 2) != 0;
    const bool has_reference = (r[CONFIG3] & 0x80) != 0;
    const bool reference_driven_off =
        !scene->senses_unused_pins && scene->loose >> 8 && r[LOFF_SENSN] != 0;
    r[LOFF_STATP] = (uint8_t)(comparing ? scene->loose & r[LOFF_SENSP] : 0);
    r[LOFF_STATN] =
        comparing && (scene->senses_unused_pins || reference_driven_off) ? r[LOFF_SENSN] : 0;
    chip->data[0] = (uint8_t)(0xC0 | r[LOFF_STATP] >> 4);
    chip->data[1] = (uint8_t)(r[LOFF_STATP] << 4 | r[LOFF_STATN] >> 4);
    chip->data[2] = (uint8_t)(r[LOFF_STATN] << 4 | r[GPIO] >> 4);
    const int64_t common = reference_driven_off ? INT32_MAX : mains_left(r, scene);
    for (int c = 0; c < 8; c++) {
        const uint8_t setting = r[CH1SET + c];
        const unsigned source = setting & 0x87U; /* with the power-down bit */
        const int64_t electrode = scene->inputs[c] + common + lead_off_drop(chip, scene, c);
        const int64_t input = source == 0 ? electrode : source == 5 ? test_signal(chip) : 0;
        const uint32_t value = (uint32_t)(has_reference ? amplify(input, setting) : 0);
        chip->data[3 + 3 * c] = (uint8_t)(value >> 16);
        chip->data[4 + 3 * c] = (uint8_t)(value >> 8);
        chip->data[5 + 3 * c] = (uint8_t)value;
    }
    chip->elapsed_us = (chip->elapsed_us + period_us) % 1024000;
    return true;
}
