#include "ub_config.h"

#include <string.h>

#include "ub_plan.h"
#include "ub_schema.h"
#include "ub_store.h"
#include "ub_wire.h"

#define STORE ((ub_store){UB_AREA_CONFIG, UB_AREA_CONFIG_BYTES})
/* Room for the first release's settings, and for each later one's key and number in CBOR. */
#define ROOM_FOR(name, initial, lowest, highest) +sizeof #name + 6
#define STORED_BYTES (640 UB_SETTINGS_LATER(ROOM_FOR))

#define LIMITS(name, initial, lowest, highest) LOWEST_##name = (lowest), HIGHEST_##name = (highest),
enum { UB_SETTINGS_TABLE(LIMITS) };

#define AT(field) offsetof(ub_config, field)
#define TUNING(name)                                                                               \
    {#name, AT(tuning.name), UB_NUMBER, 1, LOWEST_##name, HIGHEST_##name, NULL, NULL}
#define LATER(name, initial, lowest, highest) TUNING(name),

static const int32_t rates[] = {250, 500, 1000, 0};
static const int32_t gains[] = {1, 2, 4, 6, 8, 12, 24, 0};
#define NAME(number, name, entry) name,
static const char *const methods[] = {UB_METHODS(NAME) NULL};

static const ub_field table[] = {
    {"name", AT(name), UB_TEXT, 1, 1, UB_NAME_LETTERS, NULL, NULL},
    {"rate", AT(amplifier.rate_hz), UB_NUMBER, 1, 0, 0, rates, NULL},
    {"channels", AT(channels), UB_TEXT, UB_ADS1299_CHANNELS, 1, UB_LABEL_LETTERS, NULL, NULL},
    {"gains", AT(amplifier.gains), UB_NUMBER, UB_ADS1299_CHANNELS, 0, 0, gains, NULL},
    {"test_signal", AT(amplifier.test_signal), UB_SWITCH, 1, 0, 0, NULL, NULL},
    {"lead_off", AT(amplifier.lead_off), UB_SWITCH, 1, 0, 0, NULL, NULL},
    {"bias", AT(amplifier.bias), UB_SWITCH, UB_ADS1299_CHANNELS, 0, 0, NULL, NULL},
    {"method", AT(tuning.method), UB_WORD, 1, 0, 0, NULL, methods},
    {"lag_ms", AT(lag_ms), UB_NUMBER, 1, LOWEST_lag_us / 1000, HIGHEST_lag_us / 1000, NULL, NULL},
    {"eog_plus", AT(eog_plus), UB_NUMBER, UB_MAX_SOURCES, 0, UB_ADS1299_CHANNELS, NULL, NULL},
    {"eog_minus", AT(eog_minus), UB_NUMBER, UB_MAX_SOURCES, 0, UB_ADS1299_CHANNELS, NULL, NULL},
    TUNING(signals),
    TUNING(learning_highpass_mhz),
    TUNING(outlier_tenths),
    TUNING(memory_ms),
    TUNING(lms_memory_ms),
    TUNING(lms_floor_uv),
    TUNING(lms_taps),
    TUNING(lms_spacing_us),
    UB_SETTINGS_LATER(LATER)};
static const ub_schema schema = {table, UB_COUNT_OF(table)};

void ub_config_default(ub_config *config) {
    *config = (ub_config){
        .name = "Unblink",
        .channels = {"Fp1", "Fp2", "F7", "F8", "Fz", "Cz", "Pz", "Oz"},
        .amplifier = {.rate_hz = 250,
                      .gains = {24, 24, 24, 24, 24, 24, 24, 24},
                      .lead_off = 1,
                      .bias = {1, 1, 1, 1, 1, 1, 1, 1}},
    };
    ub_settings_default(&config->tuning);
    config->tuning.method = UB_METHOD_FUSION; /* the core's own default must never change */
    config->lag_ms = config->tuning.lag_us / 1000;
}

void ub_config_core_settings(const ub_config *config, ub_settings *settings) {
    *settings = config->tuning;
    settings->rate_mhz = config->amplifier.rate_hz * 1000;
    settings->channels = UB_ADS1299_CHANNELS;
    settings->lag_us = config->lag_ms * 1000;
    int32_t highest_gain = 1;
    for (int c = 0; c < UB_ADS1299_CHANNELS; c++) {
        if (config->amplifier.gains[c] > highest_gain) {
            highest_gain = config->amplifier.gains[c];
        }
    }
    settings->count_pv = ub_ads1299_count_pv(highest_gain);
    for (int i = 0; i < UB_MAX_SOURCES && ub_methods[settings->method]->takes_eog; i++) {
        if (config->eog_plus[i] != 0 || config->eog_minus[i] != 0) {
            settings->references[settings->reference_count++] =
                (ub_reference){config->eog_plus[i] - 1, config->eog_minus[i] - 1};
        }
    }
}

static const char *conflict(const ub_config *config) {
    for (int c = 1; c < UB_ADS1299_CHANNELS; c++) {
        for (int earlier = 0; earlier < c; earlier++) {
            if (strcmp(config->channels[c], config->channels[earlier]) == 0) {
                return "channels must all have different names";
            }
        }
    }
    ub_settings settings;
    ub_plan plan;
    ub_config_core_settings(config, &settings);
    const ub_error error = ub_plan_make(&plan, &settings);
    return error == UB_OK ? NULL : ub_error_text(error);
}

const char *ub_config_change(ub_config *config, ub_cbor changes) {
    const char *objection = ub_schema_change(&schema, config, changes);
    return objection != NULL ? objection : conflict(config);
}

void ub_config_write(const ub_config *config, ub_cbor_writer *out, const char *key) {
    ub_schema_write(&schema, config, out, key);
}

void ub_config_load(ub_config *config) {
    size_t size;
    const uint8_t *bytes = ub_store_load(STORE, &size);
    ub_config_default(config);
    if (bytes == NULL) {
        return;
    }
    const ub_cbor stored = ub_cbor_get((ub_cbor){bytes, bytes + size}, "settings");
    for (const ub_field *field = table; field < table + UB_COUNT_OF(table); field++) {
        ub_config trial = *config;
        if (ub_schema_read(field, &trial, ub_cbor_get(stored, field->name))) {
            *config = trial;
        }
    }
    if (conflict(config) != NULL) {
        ub_config_default(config);
    }
}

bool ub_config_save(const ub_config *config) {
    uint8_t bytes[STORED_BYTES];
    ub_cbor_writer out = {bytes, sizeof bytes, 0};
    ub_cbor_open_map(&out, NULL);
    ub_cbor_put_int(&out, "version", UB_CONFIG_VERSION);
    ub_config_write(config, &out, "settings");
    ub_cbor_close(&out);
    if (out.size > out.capacity) {
        return false;
    }
    size_t size;
    const uint8_t *old = ub_store_load(STORE, &size);
    const bool unchanged = old != NULL && size == out.size && memcmp(old, bytes, size) == 0;
    return unchanged || ub_store_save(STORE, bytes, out.size);
}
