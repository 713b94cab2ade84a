#include "ub_ads1299.h"

#include "hal.h"

enum { RESET = 0x06, START = 0x08, RDATAC = 0x10, SDATAC = 0x11, RREG = 0x20, WREG = 0x40 };
enum {
    ID,
    CONFIG1,
    CONFIG2,
    CONFIG3,
    LOFF,
    CH1SET,
    BIAS_SENSP = 0x0D,
    BIAS_SENSN,
    LOFF_SENSP,
    LOFF_SENSN,
    MISC1 = 0x15,
    CONFIG4 = 0x17,
    REGISTERS
};

#define ID_MASK 0x1F /* the upper bits are the revision */
#define ID_EIGHT_CHANNELS 0x1E
#define CONFIG1_RESERVED 0x90
#define CONFIG2_RESERVED 0xC0
#define CONFIG2_INTERNAL_TEST 0x10
#define CONFIG3_REFERENCE_AND_BIAS 0xEC
#define CONFIG3_BIAS_STATUS 0x01 /* read-only */
#define MUX_TEST_SIGNAL 0x05
#define MISC1_COMMON_REFERENCE 0x20
#define CONFIG4_COMPARATORS 0x02
#define RESET_US 10  /* 18 clocks at 2.048 MHz */
#define COMMAND_US 2 /* 4 clocks */

static void command(uint8_t code) {
    hal_spi_transfer(&code, NULL, 1);
    hal_delay_us(code == RESET ? RESET_US : COMMAND_US);
}

static uint8_t read_register(int address) {
    const uint8_t out[] = {(uint8_t)(RREG | address), 0, 0};
    uint8_t in[sizeof out];
    hal_spi_transfer(out, in, sizeof out);
    return in[2];
}

static bool write_register(int address, int value) {
    const uint8_t out[] = {(uint8_t)(WREG | address), 0, (uint8_t)value};
    hal_spi_transfer(out, NULL, sizeof out);
    return (read_register(address) & ~(address == CONFIG3 ? CONFIG3_BIAS_STATUS : 0)) == value;
}

static int gain_code(int32_t gain) {
    static const int32_t gains[] = {1, 2, 4, 6, 8, 12, 24};
    for (int code = 0; code < 7; code++) {
        if (gains[code] == gain) {
            return code;
        }
    }
    return -1;
}

static int rate_code(int32_t rate_hz) {
    for (int code = 0; code < 7; code++) {
        if (16000 >> code == rate_hz) {
            return code;
        }
    }
    return -1;
}

ub_ads1299_error ub_ads1299_start(const ub_ads1299_setup *setup) {
    bool supported = rate_code(setup->rate_hz) >= 0;
    for (int c = 0; c < UB_ADS1299_CHANNELS; c++) {
        supported = supported && gain_code(setup->gains[c]) >= 0;
    }
    if (!supported) {
        return UB_ADS1299_UNSUPPORTED;
    }
    command(RESET);
    command(SDATAC); /* it wakes in continuous-read mode, which ignores register commands */
    if ((read_register(ID) & ID_MASK) != ID_EIGHT_CHANNELS) {
        return UB_ADS1299_ABSENT;
    }
    const bool test = setup->test_signal != 0;
    const bool sense = setup->lead_off != 0 && !test;
    bool kept = write_register(CONFIG3, CONFIG3_REFERENCE_AND_BIAS) &&
                write_register(CONFIG1, CONFIG1_RESERVED | rate_code(setup->rate_hz)) &&
                write_register(CONFIG2, CONFIG2_RESERVED | (test ? CONFIG2_INTERNAL_TEST : 0)) &&
                write_register(MISC1, MISC1_COMMON_REFERENCE) &&
                write_register(LOFF_SENSP, sense ? 0xFF : 0) &&
                write_register(LOFF_SENSN, sense) && /* one source for the shared reference */
                write_register(CONFIG4, sense ? CONFIG4_COMPARATORS : 0);
    for (int c = 0; c < UB_ADS1299_CHANNELS; c++) {
        const int setting = gain_code(setup->gains[c]) * 16 | (test ? MUX_TEST_SIGNAL : 0);
        kept = kept && write_register(CH1SET + c, setting);
    }
    if (!kept) {
        return UB_ADS1299_READBACK;
    }
    command(START);
    command(RDATAC);
    return UB_ADS1299_OK;
}

bool ub_ads1299_read(int32_t counts[UB_ADS1299_CHANNELS], uint8_t *lead_off) {
    uint8_t in[3 + 3 * UB_ADS1299_CHANNELS];
    hal_spi_transfer(NULL, in, sizeof in);
    for (int c = 0; c < UB_ADS1299_CHANNELS; c++) {
        const uint8_t *b = &in[3 + 3 * c];
        counts[c] = ((b[0] << 16 | b[1] << 8 | b[2]) ^ 0x800000) - 0x800000;
    }
    const bool reference_off = (in[2] & 0x10) != 0;
    *lead_off = (uint8_t)(reference_off ? 0xFF : in[0] << 4 | in[1] >> 4);
    return in[0] >> 4 == 0xC;
}

int32_t ub_ads1299_count_pv(int32_t gain) {
    const int32_t at_unit_gain = 536442; /* 4.5 V / (2^23 - 1) */
    return (at_unit_gain + gain / 2) / gain;
}
