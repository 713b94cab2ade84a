/* The core's settings, in physical units. This table is their one definition: Python reads it. */
#ifndef UB_SETTINGS_H
#define UB_SETTINGS_H

#include <stdint.h>

#include "ub_capacity.h"

typedef enum { UB_METHOD_EYE, UB_METHOD_EYE_CLASSIC, UB_METHOD_LMS } ub_method;

/* Bits of ub_settings.signals. */
enum { UB_SIGNAL_GAZE_X = 1, UB_SIGNAL_GAZE_Y = 2, UB_SIGNAL_LID = 4 };

#define UB_NO_CHANNEL (-1)

/* X(name, default, lowest, highest) */
#define UB_SETTINGS_TABLE(X)                                                                       \
    X(method, UB_METHOD_EYE, UB_METHOD_EYE, UB_METHOD_LMS)                                         \
    X(rate_mhz, 250000, 60000, 2048000)                                                            \
    X(channels, 8, 1, UB_MAX_CHANNELS)                                                             \
    X(count_pv, 22352, 1000, 1000000) /* one ADC count, in picovolts */                            \
    X(signals, 7, 0, 7)                                                                            \
    X(lag_us, 30000, 0, 500000)             /* how late the camera's timestamps are */             \
    X(input_highpass_mhz, 0, 0, 100000)     /* a filter the EEG has been through; 0 for none */    \
    X(learning_highpass_mhz, 500, 50, 4000) /* applies to what is learnt from, not the output */   \
    X(outlier_tenths, 60, 0, 1000)          /* in mean absolute errors; 0 for no limit */          \
    X(memory_ms, 40000, 1000, 3600000)      /* eye: how slowly the weights follow a change */      \
    X(lms_memory_ms, 60000, 1000, 600000)   /* lms: how far back its normalisation reaches */      \
    X(lms_floor_uv, 60, 5, 1000)            /* lms: smaller EOG swings teach less */               \
    X(lms_taps, 3, 1, UB_MAX_TAPS)                                                                 \
    X(lms_spacing_us, 8000, 500, 24000)

/* An EOG reference: one channel, or the difference of two. */
typedef struct {
    int32_t plus;
    int32_t minus; /* or UB_NO_CHANNEL; `plus` is then passed through uncorrected */
} ub_reference;

typedef struct {
#define UB_DECLARE(name, initial, lowest, highest) int32_t name;
    UB_SETTINGS_TABLE(UB_DECLARE)
#undef UB_DECLARE
    int32_t reference_count; /* lms uses these in place of the eye signals, if there are any */
    ub_reference references[UB_MAX_SOURCES];
} ub_settings;

typedef enum {
    UB_OK,
    UB_ERROR_RANGE,
    UB_ERROR_NO_SIGNAL,
    UB_ERROR_REFERENCE,
    UB_ERROR_TAP_SPAN,
    UB_ERROR_DELAY,
    UB_ERROR_STATE_DAMAGED,
    UB_ERROR_STATE_VERSION,
    UB_ERROR_STATE_SETTINGS
} ub_error;

void ub_settings_default(ub_settings *settings);

/* Checks what holds at any rate. ub_core_init() also checks what depends on it. */
ub_error ub_settings_check(const ub_settings *settings);

const char *ub_error_text(ub_error error);

#endif
