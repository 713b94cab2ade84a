/* The HAL's sensors, radio state and identity, for both emulated boards. */
#include "ub_bench.h"

#include <stdatomic.h>

#include "hal.h"
#include "ub_ads1299_model.h"

#define CAMERA_SAMPLES 64 /* a power of two */
#define CAMERA_FRAMES 16  /* likewise */
#define FRAME_BYTES (UB_BENCH_FRAME_WIDTH * UB_BENCH_FRAME_HEIGHT)

static ub_ads1299_model amplifier;
static hal_ready_handler *volatile on_ready;
static uint32_t tick_time_us; /* of ub_bench()->tick */
static uint32_t boot_id;
static hal_cause reset_cause;

static ub_eye_sample camera[CAMERA_SAMPLES];
static atomic_uint camera_head, camera_tail;

static struct {
    uint32_t time_us;
    uint32_t place;
} frames[CAMERA_FRAMES];
static atomic_uint frames_head, frames_tail;

void ub_bench_start(void) {
    volatile ub_bench_controls *bench = ub_bench();
    boot_id = bench->entropy + ++bench->boots * 0x9E3779B1U;
    reset_cause = (hal_cause)(bench->next_reset_cause & 3);
    bench->next_reset_cause = HAL_RESET_POWER;
    tick_time_us = hal_time_us();
    ub_ads1299_model_reset(&amplifier);
}

static uint32_t period_ticks(void) {
    const uint32_t ticks = ub_ads1299_model_period_us(&amplifier) / UB_BENCH_TICK_US;
    return ticks > 0 ? ticks : 1;
}

/* Conversions fall on whole multiples of the period, so a replayed file keeps its own samples. */
static uint32_t ticks_to_conversion(void) {
    const uint32_t period = period_ticks();
    return period - ub_bench()->tick % period;
}

uint32_t ub_bench_period_us(void) { return period_ticks() * UB_BENCH_TICK_US; }
uint32_t ub_bench_due_us(void) { return tick_time_us + ticks_to_conversion() * UB_BENCH_TICK_US; }

static void film(const ub_world_tick *world) {
    const unsigned at = atomic_load(&camera_head);
    if (at - atomic_load(&camera_tail) < CAMERA_SAMPLES) {
        camera[at % CAMERA_SAMPLES] =
            (ub_eye_sample){tick_time_us - world->camera_early_us, world->opening, world->gaze_x,
                            world->gaze_y, world->camera_valid};
        atomic_store(&camera_head, at + 1);
    }
}

static void expose(const ub_world_tick *world) {
    const unsigned at = atomic_load(&frames_head);
    if (at - atomic_load(&frames_tail) < CAMERA_FRAMES) {
        frames[at % CAMERA_FRAMES].time_us = tick_time_us - world->camera_early_us;
        frames[at % CAMERA_FRAMES].place = (world->camera_frame - 1) % UB_BENCH_FRAMES;
        atomic_store(&frames_head, at + 1);
    }
}

void ub_bench_convert(void) {
    const ub_world_tick *ring = (const void *)(ub_bench_memory() + UB_BENCH_WORLD_AT);
    const ub_world_tick *world;
    uint32_t tick = ub_bench()->tick;
    uint32_t left = ticks_to_conversion();
    do {
        world = &ring[++tick % UB_BENCH_WORLD_TICKS];
        tick_time_us += UB_BENCH_TICK_US;
        if (world->camera_frame != 0) {
            expose(world);
        } else if (world->camera_fired) {
            film(world);
        }
    } while (--left > 0);
    ub_bench()->tick = tick;
    hal_ready_handler *handler = on_ready;
    if (handler != NULL &&
        ub_ads1299_model_convert(&amplifier, world->inputs, world->loose_electrodes)) {
        handler(tick_time_us);
    }
}

void hal_spi_transfer(const uint8_t *out, uint8_t *in, size_t size) {
    ub_ads1299_model_transfer(&amplifier, out, in, size);
    for (size_t i = 0; in != NULL && ub_bench()->amplifier_absent && i < size; i++) {
        in[i] = 0xFF;
    }
}

void hal_amplifier_on_ready(hal_ready_handler *handler) { on_ready = handler; }

bool hal_camera_read(ub_eye_sample *sample) {
    const unsigned at = atomic_load(&camera_tail);
    if (at == atomic_load(&camera_head)) {
        return false;
    }
    *sample = camera[at % CAMERA_SAMPLES];
    atomic_store(&camera_tail, at + 1);
    return true;
}

void hal_cue(uint32_t kind, int32_t gaze_x, int32_t gaze_y) {
    volatile ub_bench_controls *bench = ub_bench();
    bench->cue_kind = kind;
    bench->cue_x = gaze_x;
    bench->cue_y = gaze_y;
    bench->cues++;
}

static uint8_t *frame_memory(uint32_t place) {
    return ub_bench_memory() + UB_BENCH_FRAMES_AT + place * FRAME_BYTES;
}

bool hal_camera_frame(hal_frame *frame) {
    const unsigned at = atomic_load(&frames_tail);
    if (at == atomic_load(&frames_head)) {
        return false;
    }
    *frame = (hal_frame){
        {frame_memory(frames[at % CAMERA_FRAMES].place), UB_BENCH_FRAME_WIDTH,
         UB_BENCH_FRAME_HEIGHT},
        UB_CAMERA_GEOMETRY_DEFAULT,
        frames[at % CAMERA_FRAMES].time_us,
    };
    return true;
}

void hal_camera_release(void) { atomic_fetch_add(&frames_tail, 1); }
uint8_t *hal_camera_spare(void) { return frame_memory(UB_BENCH_FRAMES); }

uint32_t hal_serial_number(void) { return ub_bench()->serial_number; }
uint32_t hal_boot_id(void) { return boot_id; }
hal_cause hal_reset_cause(void) { return reset_cause; }
uint32_t hal_serial_baud(void) { return ub_bench()->baud; }
uint32_t hal_ble_connection(void) { return ub_bench()->ble_connection; }

void hal_ble_set_name(const char *name) {
    volatile ub_bench_controls *bench = ub_bench();
    for (size_t i = 0; i < sizeof bench->ble_name; i++) {
        bench->ble_name[i] = (uint8_t)*name;
        name += *name != 0;
    }
}
