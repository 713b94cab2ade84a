#include "ub_config.h"

#include <string.h>

#include "ub_plan.h"
#include "ub_store.h"
#include "ub_wire.h"

#define STORE ((ub_store){UB_AREA_CONFIG, UB_AREA_CONFIG_BYTES})
#define STORED_BYTES 640

typedef enum { NUMBER, SWITCH, WORD, TEXT } kind;

typedef struct {
    const char *name;
    size_t offset;
    kind kind;
    size_t count;             /* more than 1 makes it a list */
    int32_t lowest, highest;  /* of a NUMBER, or of a TEXT's length */
    const int32_t *numbers;   /* if only these are allowed; ends with 0 */
    const char *const *words; /* a WORD is stored as its place here; ends with NULL */
} setting;

#define LIMITS(name, initial, lowest, highest) LOWEST_##name = (lowest), HIGHEST_##name = (highest),
enum { UB_SETTINGS_TABLE(LIMITS) };

#define AT(field) offsetof(ub_config, field)
#define TUNING(name) {#name, AT(tuning.name), NUMBER, 1, LOWEST_##name, HIGHEST_##name, NULL, NULL}

static const int32_t rates[] = {250, 500, 1000, 0};
static const int32_t gains[] = {1, 2, 4, 6, 8, 12, 24, 0};
static const char *const methods[] = {[UB_METHOD_EYE] = "eye",
                                      [UB_METHOD_EYE_CLASSIC] = "eye-classic",
                                      [UB_METHOD_LMS] = "lms",
                                      NULL};

static const setting table[] = {
    {"name", AT(name), TEXT, 1, 1, UB_NAME_LETTERS, NULL, NULL},
    {"rate", AT(amplifier.rate_hz), NUMBER, 1, 0, 0, rates, NULL},
    {"channels", AT(channels), TEXT, UB_ADS1299_CHANNELS, 1, UB_LABEL_LETTERS, NULL, NULL},
    {"gains", AT(amplifier.gains), NUMBER, UB_ADS1299_CHANNELS, 0, 0, gains, NULL},
    {"test_signal", AT(amplifier.test_signal), SWITCH, 1, 0, 0, NULL, NULL},
    {"lead_off", AT(amplifier.lead_off), SWITCH, 1, 0, 0, NULL, NULL},
    {"method", AT(tuning.method), WORD, 1, 0, 0, NULL, methods},
    {"lag_ms", AT(lag_ms), NUMBER, 1, LOWEST_lag_us / 1000, HIGHEST_lag_us / 1000, NULL, NULL},
    {"eog_plus", AT(eog_plus), NUMBER, UB_MAX_SOURCES, 0, UB_ADS1299_CHANNELS, NULL, NULL},
    {"eog_minus", AT(eog_minus), NUMBER, UB_MAX_SOURCES, 0, UB_ADS1299_CHANNELS, NULL, NULL},
    TUNING(signals),
    TUNING(learning_highpass_mhz),
    TUNING(outlier_tenths),
    TUNING(memory_ms),
    TUNING(lms_memory_ms),
    TUNING(lms_floor_uv),
    TUNING(lms_taps),
    TUNING(lms_spacing_us),
};

void ub_config_default(ub_config *config) {
    *config = (ub_config){
        .name = "Unblink",
        .channels = {"Fp1", "Fp2", "F7", "F8", "Fz", "Cz", "Pz", "Oz"},
        .amplifier = {.rate_hz = 250, .gains = {24, 24, 24, 24, 24, 24, 24, 24}, .lead_off = 1},
    };
    ub_settings_default(&config->tuning);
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
    for (int i = 0; i < UB_MAX_SOURCES && settings->method == UB_METHOD_LMS; i++) {
        if (config->eog_plus[i] != 0 || config->eog_minus[i] != 0) {
            settings->references[settings->reference_count++] =
                (ub_reference){config->eog_plus[i] - 1, config->eog_minus[i] - 1};
        }
    }
}

static size_t element_offset(const setting *s, size_t i) {
    return s->offset + i * (s->kind == TEXT ? (size_t)s->highest + 1 : sizeof(int32_t));
}

/* Reading values */

static bool read_text(const setting *s, ub_cbor item, char *place) {
    const char *text;
    size_t size;
    if (!ub_cbor_text(item, &text, &size) || size < (size_t)s->lowest ||
        size > (size_t)s->highest || text[0] == ' ' || text[size - 1] == ' ') {
        return false;
    }
    memset(place, 0, (size_t)s->highest + 1);
    for (size_t i = 0; i < size; i++) {
        if (text[i] < ' ' || text[i] > '~') {
            return false;
        }
        place[i] = text[i];
    }
    return true;
}

static bool read_number(const setting *s, ub_cbor item, int64_t *value) {
    if (s->kind == SWITCH) {
        bool on = false;
        const bool read = ub_cbor_bool(item, &on);
        *value = on;
        return read;
    }
    if (s->kind == WORD) {
        for (*value = 0; s->words[*value] != NULL && !ub_cbor_is(item, s->words[*value]);) {
            ++*value;
        }
        return s->words[*value] != NULL;
    }
    if (!ub_cbor_int(item, value)) {
        return false;
    }
    for (const int32_t *allowed = s->numbers; allowed != NULL && *allowed != 0; allowed++) {
        if (*allowed == *value) {
            return true;
        }
    }
    return s->numbers == NULL && *value >= s->lowest && *value <= s->highest;
}

static bool read_element(ub_config *config, const setting *s, size_t i, ub_cbor item) {
    char *place = (char *)config + element_offset(s, i);
    int64_t value;
    if (s->kind == TEXT) {
        return read_text(s, item, place);
    }
    if (!read_number(s, item, &value)) {
        return false;
    }
    const int32_t narrow = (int32_t)value;
    memcpy(place, &narrow, sizeof narrow);
    return true;
}

static bool read_setting(ub_config *config, const setting *s, ub_cbor value) {
    ub_cbor_list list;
    ub_cbor item;
    if (s->count == 1) {
        return read_element(config, s, 0, value);
    }
    if (!ub_cbor_array(value, &list)) {
        return false;
    }
    for (size_t i = 0; i < s->count; i++) {
        if (!ub_cbor_next(&list, &item) || !read_element(config, s, i, item)) {
            return false;
        }
    }
    return !ub_cbor_next(&list, &item);
}

/* Saying what is allowed */

static char message[112];

static void say(const char *text) { strncat(message, text, sizeof message - 1 - strlen(message)); }

static void say_number(int32_t value) {
    if (value >= 10) {
        say_number(value / 10);
    }
    say((const char[]){(char)('0' + value % 10), 0});
}

static const char *requirement(const setting *s) {
    message[0] = 0;
    say(s->name);
    say(" must be ");
    if (s->count > 1) {
        say("a list of ");
        say_number((int32_t)s->count);
        say(", each ");
    }
    if (s->kind == SWITCH) {
        say("true or false");
    } else if (s->kind == WORD) {
        for (size_t i = 0; s->words[i] != NULL; i++) {
            say(i == 0 ? "" : s->words[i + 1] == NULL ? " or " : ", ");
            say(s->words[i]);
        }
    } else if (s->numbers != NULL) {
        for (size_t i = 0; s->numbers[i] != 0; i++) {
            say(i == 0 ? "" : s->numbers[i + 1] == 0 ? " or " : ", ");
            say_number(s->numbers[i]);
        }
    } else {
        say(s->kind == TEXT ? "" : "a whole number from ");
        say_number(s->lowest);
        say(" to ");
        say_number(s->highest);
        say(s->kind == TEXT ? " ASCII characters, with no space at either end" : "");
    }
    return message;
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
    ub_cbor_list list;
    if (!ub_cbor_map(changes, &list)) {
        return "the settings must be a map";
    }
    for (ub_cbor name, value; ub_cbor_next(&list, &name) && ub_cbor_next(&list, &value);) {
        size_t i = 0;
        while (i < UB_COUNT_OF(table) && !ub_cbor_is(name, table[i].name)) {
            i++;
        }
        if (i == UB_COUNT_OF(table)) {
            return "there is no such setting";
        }
        if (!read_setting(config, &table[i], value)) {
            return requirement(&table[i]);
        }
    }
    return conflict(config);
}

/* Writing and storing */

static void write_element(const ub_config *config, const setting *s, size_t i,
                          ub_cbor_writer *out) {
    const char *place = (const char *)config + element_offset(s, i);
    const char *key = s->count == 1 ? s->name : NULL;
    if (s->kind == TEXT) {
        ub_cbor_put_text(out, key, place);
        return;
    }
    int32_t value;
    memcpy(&value, place, sizeof value);
    if (s->kind == SWITCH) {
        ub_cbor_put_bool(out, key, value != 0);
    } else if (s->kind == WORD) {
        ub_cbor_put_text(out, key, s->words[value]);
    } else {
        ub_cbor_put_int(out, key, value);
    }
}

void ub_config_write(const ub_config *config, ub_cbor_writer *out, const char *key) {
    ub_cbor_open_map(out, key);
    for (const setting *s = table; s < table + UB_COUNT_OF(table); s++) {
        if (s->count > 1) {
            ub_cbor_open_array(out, s->name);
        }
        for (size_t i = 0; i < s->count; i++) {
            write_element(config, s, i, out);
        }
        if (s->count > 1) {
            ub_cbor_close(out);
        }
    }
    ub_cbor_close(out);
}

void ub_config_load(ub_config *config) {
    size_t size;
    const uint8_t *bytes = ub_store_load(STORE, &size);
    ub_config_default(config);
    if (bytes == NULL) {
        return;
    }
    const ub_cbor stored = ub_cbor_get((ub_cbor){bytes, bytes + size}, "settings");
    for (const setting *s = table; s < table + UB_COUNT_OF(table); s++) {
        ub_config trial = *config;
        if (read_setting(&trial, s, ub_cbor_get(stored, s->name))) {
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
