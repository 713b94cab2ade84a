/* Runs the core on the file `input`, and writes `output`, `state` and `costs` beside it.
 * Built for the Cortex-M4 by `unblink verify`, and with sanitizers by the tests.
 * unblink_models/replay.py writes the input: the settings, then records that start with a tag. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ub_state.h"
#include "ub_systick.h"

enum { FRAME, EYE_SAMPLE, FREEZE, RESTORE };

static ub_core core;
static uint8_t state[sizeof core + 256];
static FILE *input;

static void stop(const char *why) {
    fprintf(stderr, "%s\n", why);
    exit(EXIT_FAILURE);
}

#ifdef UB_CHECKED
void ub_check_failed(const char *file, int line) {
    fprintf(stderr, "%s:%d: ", file, line);
    stop("fixed-point check failed");
}
#endif

static FILE *open_file(const char *name, const char *mode) {
    FILE *file = fopen(name, mode);
    if (file == NULL) {
        stop("cannot open a file");
    }
    return file;
}

static void take(void *into, size_t size) {
    if (fread(into, 1, size, input) != size) {
        stop("the input ends early");
    }
}

static uint32_t take_word(void) {
    uint32_t word;
    take(&word, sizeof word);
    return word;
}

static uint32_t run_frame(FILE *output) {
    const size_t channels = (size_t)core.settings.channels;
    int32_t counts[UB_MAX_CHANNELS];
    int32_t corrected[UB_MAX_CHANNELS];
    uint8_t faults[UB_MAX_CHANNELS];
    const bool faulty = take_word() != 0;
    take(counts, channels * sizeof counts[0]);
    if (faulty) {
        take(faults, channels);
    }
    const uint32_t start = ub_systick_now();
    const bool ready = ub_core_step(&core, counts, faulty ? faults : NULL, corrected);
    const uint32_t ticks = ub_systick_since(start);
    fwrite(corrected, sizeof corrected[0], ready ? channels : 0, output);
    return ticks;
}

static uint32_t run_eye_sample(void) {
    ub_eye_sample sample;
    const uint32_t frame_time_us = take_word();
    take(&sample, sizeof sample);
    const uint32_t start = ub_systick_now();
    ub_core_see(&core, &sample, frame_time_us);
    return ub_systick_since(start);
}

static void restore(void) {
    const uint32_t size = take_word();
    if (size > sizeof state) {
        stop("the state is too large");
    }
    take(state, size);
    puts(ub_error_text(ub_state_restore(&core, state, size)));
}

/* By name, so that a setting which the input leaves out keeps its default. */
static void take_setting(ub_settings *settings) {
    char given[33] = {0};
    take(given, sizeof given - 1);
#define TAKE(name, initial, lowest, highest)                                                       \
    if (strcmp(given, #name) == 0) {                                                               \
        take(&settings->name, sizeof settings->name);                                              \
        return;                                                                                    \
    }
    UB_SETTINGS_TABLE(TAKE)
    stop("unknown setting");
}

int main(void) {
    input = open_file("input", "rb");
    FILE *output = open_file("output", "wb");
    FILE *costs = open_file("costs", "wb");
    ub_settings settings;
    ub_settings_default(&settings);
    for (uint32_t left = take_word(); left > 0; left--) {
        take_setting(&settings);
    }
    settings.reference_count = (int32_t)take_word();
    take(settings.references, sizeof settings.references);
    const ub_error error = ub_core_init(&core, &settings);
    if (error != UB_OK) {
        stop(ub_error_text(error));
    }
    const uint32_t core_size = sizeof core;
    fwrite(&core_size, sizeof core_size, 1, costs);

    uint32_t ticks = 0; /* of a frame, with the camera samples that came before it */
    for (uint32_t tag; fread(&tag, sizeof tag, 1, input) == 1;) {
        if (tag == FRAME) {
            ticks += run_frame(output);
            fwrite(&ticks, sizeof ticks, 1, costs);
            ticks = 0;
        } else if (tag == EYE_SAMPLE) {
            ticks += run_eye_sample();
        } else if (tag == FREEZE) {
            ub_core_freeze(&core, take_word() != 0);
        } else if (tag == RESTORE) {
            restore();
        } else {
            stop("unknown record");
        }
    }
    FILE *saved = open_file("state", "wb");
    fwrite(state, 1, ub_state_save(&core, state, sizeof state), saved);
    return fclose(input) | fclose(output) | fclose(costs) | fclose(saved);
}
