#include "ub_sensors.h"

#include <stdatomic.h>

#include "hal.h"
#include "ub_calibration.h"
#include "ub_clock.h"
#include "ub_pipeline.h"
#include "ub_tracking.h"

#define QUEUE_SAMPLES 64 /* a power of two; 64 ms at the highest rate */
#define HURRY_SAMPLES 24 /* waiting; no frame is then tracked until none is */

typedef struct {
    int32_t counts[UB_ADS1299_CHANNELS];
    uint32_t time_us;
    uint32_t lost_before : 24;
    uint32_t lead_off : 8;
} conversion;

/* The interrupt moves `head`, and the main loop moves `tail`. */
static conversion queue[QUEUE_SAMPLES];
static atomic_uint head, tail;
static uint32_t lost;
static volatile ub_sensors_status status;

static ub_eye_sample early_eye; /* read from the camera, but later than the EEG so far */
static bool has_early_eye;
static bool hurry;

static void (*diversion)(const ub_input *input);

static void on_ready(uint32_t time_us) {
    const unsigned at = atomic_load(&head);
    const unsigned waiting = at - atomic_load(&tail);
    conversion *slot = &queue[at % QUEUE_SAMPLES];
    uint8_t lead_off;
    if (waiting == QUEUE_SAMPLES) {
        status.overruns++;
        lost++;
    } else if (!ub_ads1299_read(slot->counts, &lead_off)) {
        status.bad_reads++;
        lost++;
    } else {
        slot->time_us = time_us;
        slot->lead_off = lead_off;
        slot->lost_before = lost & 0xFFFFFF;
        lost = 0;
        if (waiting >= status.most_waiting) {
            status.most_waiting = waiting + 1;
        }
        atomic_store(&head, at + 1);
    }
}

void ub_sensors_start(const ub_ads1299_setup *setup) {
    status.amplifier = ub_ads1299_start(setup);
    hal_amplifier_on_ready(status.amplifier == UB_ADS1299_OK ? on_ready : NULL);
}

void ub_sensors_divert(void (*consumer)(const ub_input *input)) { diversion = consumer; }

void ub_sensors_stop(void) {
    hal_amplifier_on_ready(NULL);
    while (ub_sensors_poll()) {
    }
}

/* Tracking a frame takes several sample periods, which the queue absorbs. The EEG comes first. */
static bool read_eye(uint32_t until_us, ub_eye_sample *sample) {
    hurry = hurry || atomic_load(&head) - atomic_load(&tail) >= HURRY_SAMPLES;
    return hal_camera_read(sample) || ub_tracking_read(until_us, hurry, sample);
}

static size_t collect_eye(uint32_t until_us, ub_eye_sample *samples) {
    size_t count = 0;
    while (count < UB_INPUT_EYE_SAMPLES) {
        has_early_eye = has_early_eye || read_eye(until_us, &early_eye);
        const int32_t ahead_us = (int32_t)(early_eye.time_us - until_us);
        /* A stamp far in the future is a fault, and must not hold up the samples behind it. */
        if (!has_early_eye || (ahead_us > 0 && ahead_us < UB_OLDEST_EYE_US)) {
            break;
        }
        has_early_eye = false;
        if (ahead_us <= 0) {
            samples[count++] = ub_calibration_apply(early_eye);
        }
    }
    return count;
}

bool ub_sensors_poll(void) {
    const unsigned at = atomic_load(&tail);
    if (at == atomic_load(&head)) {
        hurry = false;
        return false;
    }
    const conversion *slot = &queue[at % QUEUE_SAMPLES];
    ub_eye_sample eye[UB_INPUT_EYE_SAMPLES];
    const ub_input input = {
        .time_us = ub_clock_widen_us(slot->time_us),
        .lost_before = slot->lost_before,
        .counts = slot->counts,
        .lead_off = (uint8_t)slot->lead_off,
        .eye = eye,
        .eye_count = collect_eye(slot->time_us, eye),
    };
    (diversion != NULL ? diversion : ub_pipeline_take)(&input);
    atomic_store(&tail, at + 1);
    return true;
}

ub_sensors_status ub_sensors_read_status(void) { return status; }
