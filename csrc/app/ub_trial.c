#include "ub_trial.h"

#include "hal.h"
#include "ub_clock.h"
#include "ub_crash.h"
#include "ub_events.h"
#include "ub_sensors.h"
#include "ub_streamer.h"
#include "ub_update.h"

#define SELF_TEST_SAMPLES 100 /* read from the amplifier, and taken through the core */
#define SELF_TEST_US 5000000U
#define CONFIRM_US 300000000U

static enum { NO_TRIAL, TESTING, AWAITING_HOST } stage;
static uint64_t started_us;
static uint32_t samples;

void ub_trial_start(void) {
    const bool on_trial = ub_update_key() != NULL && ub_update_load().phase == UB_PHASE_TRIAL;
    stage = on_trial ? TESTING : NO_TRIAL;
    started_us = ub_clock_now_us();
    if (on_trial) {
        ub_event("new image on trial", 0);
    }
}

bool ub_trial_passed_self_test(void) { return stage != TESTING; }

bool ub_trial_confirm(void) {
    if (stage != NO_TRIAL && ub_update_confirm()) {
        ub_event("image confirmed", 0);
        stage = NO_TRIAL;
    }
    return stage == NO_TRIAL;
}

/* The bootloader takes it from here. If this image is started again, there is no way back, and
 * it is of more use running, where it can be replaced, than resetting for ever. */
static void give_up(ub_verdict verdict) {
    ub_update update = ub_update_load();
    if (update.verdict != UB_IMAGE_OK) {
        (void)ub_trial_confirm();
        return;
    }
    ub_event(verdict == UB_IMAGE_UNCONFIRMED ? "image not confirmed" : "self-test failed", 0);
    update.verdict = (uint32_t)verdict;
    (void)ub_update_save(update);
    ub_crash_stop();
    hal_reset();
}

void ub_trial_poll(bool sampled) {
    if (stage == NO_TRIAL) {
        return;
    }
    const uint64_t elapsed_us = ub_clock_now_us() - started_us;
    if (stage == AWAITING_HOST) {
        if (elapsed_us > CONFIRM_US && ub_streamer_link() == UB_NO_LINK) {
            give_up(UB_IMAGE_UNCONFIRMED);
        }
        return;
    }
    samples += sampled;
    if (samples >= SELF_TEST_SAMPLES) {
        stage = AWAITING_HOST;
        if (ub_update_load().confirms_itself) {
            (void)ub_trial_confirm();
        }
    } else if (ub_sensors_read_status().amplifier != UB_ADS1299_OK || elapsed_us > SELF_TEST_US) {
        give_up(UB_IMAGE_SELF_TEST_FAILED);
    }
}

void ub_trial_finish_self_test(void) {
    while (stage == TESTING) {
        hal_watchdog_feed();
        const bool sampled = ub_sensors_poll();
        ub_trial_poll(sampled);
        if (!sampled) {
            ub_sensors_wait();
        }
    }
}
