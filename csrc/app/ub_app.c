#include "ub_app.h"

#include <string.h>

#include "hal.h"
#include "ub_calibration.h"
#include "ub_clock.h"
#include "ub_crash.h"
#include "ub_events.h"
#include "ub_inject.h"
#include "ub_pipeline.h"
#include "ub_sensors.h"
#include "ub_streamer.h"
#include "ub_trial.h"
#include "ub_update.h"

#define RESET_DELAY_US 250000

const ub_smp_group *const ub_app_groups[] = {
    &ub_group_os,  &ub_group_image,       &ub_group_headset,
    &ub_group_hil, &ub_group_calibration, &ub_group_update,
    NULL};

static ub_config in_force;
static uint64_t reset_at_us = UINT64_MAX;

const char *ub_app_version(void) {
    static char text[UB_VERSION_TEXT_BYTES];
    ub_image running;
    if (ub_update_slot(UB_AREA_PRIMARY, &running) != UB_IMAGE_OK) {
        return UB_FIRMWARE_VERSION;
    }
    ub_image_version_text(&running, text);
    return text;
}

bool ub_app_streams_elsewhere(const ub_smp_call *call) {
    return ub_streamer_link() != UB_NO_LINK && (int)ub_streamer_link() != call->link;
}

int ub_app_refuse_as_busy(ub_smp_call *call) {
    return ub_smp_refuse(call, UB_RC_BUSY, "it is streaming over its other link; stop that first");
}

const ub_config *ub_app_config(void) { return &in_force; }

void ub_app_configure(const ub_config *config) {
    ub_inject_stop();
    ub_settings settings;
    ub_config_core_settings(config, &settings);
    const bool amplifier =
        memcmp(&config->amplifier, &in_force.amplifier, sizeof in_force.amplifier) != 0;
    if (amplifier) {
        ub_sensors_stop();
    }
    if (amplifier || memcmp(&settings, &ub_pipeline_core()->settings, sizeof settings) != 0) {
        ub_pipeline_start(&settings);
        ub_calibration_resume();
    }
    if (amplifier) {
        ub_sensors_start(&config->amplifier, ub_streamer_link() != UB_NO_LINK);
    }
    in_force = *config;
    hal_ble_set_name(config->name);
}

void ub_app_measure_impedance(bool on) {
    if (in_force.amplifier.impedance != on) {
        ub_config config = in_force;
        config.amplifier.impedance = on;
        ub_app_configure(&config);
    }
}

void ub_app_restart_core(void) {
    ub_settings settings;
    ub_config_core_settings(&in_force, &settings);
    ub_pipeline_start(&settings);
    ub_calibration_resume();
}

void ub_app_reset_soon(void) {
    ub_streamer_stop();
    reset_at_us = ub_clock_now_us() + RESET_DELAY_US;
}

static void start(void) {
    ub_config stored;
    ub_pipeline_identify();
    ub_config_load(&stored);
    ub_app_configure(&stored);
}

void ub_app_main(void) {
    ub_events_start();
    ub_crash_start(ub_app_version());
    start();
    ub_trial_start();
    for (;;) {
        hal_watchdog_feed();
        const bool sampled = ub_sensors_poll();
        const bool injected = ub_inject_poll();
        const bool served = ub_links_poll(ub_app_groups);
        ub_streamer_check_lease();
        if (ub_streamer_link() == UB_NO_LINK) {
            ub_app_measure_impedance(false);
        }
        ub_trial_poll(sampled);
        const uint64_t now_us = ub_clock_now_us();
        ub_events_poll(now_us);
        ub_crash_note_alive(now_us);
        if (now_us >= reset_at_us) {
            ub_crash_stop();
            hal_reset();
        }
        if (!sampled && !injected && !served) {
            ub_sensors_wait();
        }
    }
}
