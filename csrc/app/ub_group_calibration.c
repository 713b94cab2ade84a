/* The calibration's SMP group, 66. ub_calibration.h describes the record.
 *
 * 0 record  Read, or write `len` and `crc` (CRC-32) to store the upload; length 0 erases. Gives
 *           `status`, and the `gaze_x`, `gaze_y` and `lid` in force.
 * 1 piece   Write `off` and `data`, in order and in pieces of any size.
 * 2 cue     Write `kind` (a UB_CUE_ value), and `x` and `y` in 1/128 degrees. Gives `time_us`.
 *
 * The state is tried before anything is stored, and a power cut leaves the old record or the new.
 * The lag is stored just after it, so a cut between the two leaves it "for other settings".
 */
#include "hal.h"
#include "ub_app.h"
#include "ub_appender.h"
#include "ub_calibration.h"
#include "ub_clock.h"
#include "ub_crc.h"
#include "ub_inject.h"
#include "ub_pipeline.h"

#define FLASH_FAILED "the calibration could not be written to flash"

static size_t uploaded;
static ub_appender upload;
static bool upload_ended; /* its last word has been written, so nothing can follow */

static void put_numbers(ub_cbor_writer *out, const char *key, const int32_t *numbers,
                        size_t count) {
    ub_cbor_open_array(out, key);
    for (size_t i = 0; i < count; i++) {
        ub_cbor_put_int(out, NULL, numbers[i]);
    }
    ub_cbor_close(out);
}

static int read_record(ub_smp_call *call) {
    const ub_eye_map *map = ub_calibration_map();
    ub_cbor_put_text(call->reply, "status", ub_calibration_status());
    put_numbers(call->reply, "gaze_x", map->gaze[0], 3);
    put_numbers(call->reply, "gaze_y", map->gaze[1], 3);
    put_numbers(call->reply, "lid", map->lid, 2);
    return UB_RC_OK;
}

static int write_upload(ub_smp_call *call) {
    int64_t offset;
    const uint8_t *data;
    size_t size;
    if (!ub_smp_number(call, "off", UB_CALIBRATION_MAX_BYTES, &offset) ||
        !ub_cbor_bytes(ub_cbor_get(call->body, "data"), &data, &size) || size == 0 ||
        (offset != 0 && ((size_t)offset != uploaded || upload_ended))) {
        return ub_smp_refuse(call, UB_RC_INVALID, "an upload goes in order");
    }
    if ((size_t)offset + size > UB_CALIBRATION_MAX_BYTES) {
        return ub_smp_refuse(call, UB_RC_TOO_LARGE, "the calibration is too large");
    }
    if (ub_app_streams_elsewhere(call)) {
        return ub_app_refuse_as_busy(call);
    }
    if (offset == 0) {
        upload = (ub_appender){.address = UB_CALIBRATION_UPLOAD};
        upload_ended = false;
    }
    bool written = true;
    for (uint32_t at = 0; offset == 0 && at < UB_CALIBRATION_MAX_BYTES;
         at += HAL_FLASH_PAGE_BYTES) {
        written = written && ub_flash_erase(UB_CALIBRATION_UPLOAD + at);
    }
    written = written && ub_appender_add(&upload, data, size);
    uploaded = written ? (size_t)offset + size : 0;
    return written ? UB_RC_OK : ub_smp_refuse(call, UB_RC_FAILED, FLASH_FAILED);
}

/* Only the core can judge a state, so it is tried before anything is stored. The core that took it
 * then stays, as samples go through it while the flash is written. */
static int adopt(ub_smp_call *call, const ub_calibration *calibration, const uint8_t *bytes,
                 size_t size) {
    if (calibration->foreign) {
        return ub_smp_refuse(call, UB_RC_INVALID,
                             "the calibration was learnt by another core; use the unblink that "
                             "matches this firmware");
    }
    const ub_config before = *ub_app_config();
    ub_config config = before;
    config.lag_ms = calibration->lag_ms;
    if (calibration->first_method >= 0 && config.tuning.method > UB_METHOD_LMS) {
        config.tuning.method = calibration->first_method; /* its maker knew no later one */
    }
    ub_settings settings;
    ub_config_core_settings(&config, &settings);
    ub_error error = ub_pipeline_start(&settings);
    if (error == UB_OK) {
        error = ub_pipeline_restore(calibration->state, calibration->state_size);
    }
    if (error != UB_OK) {
        ub_app_restart_core();
        return ub_smp_refuse(call, UB_RC_INVALID, ub_error_text(error));
    }
    ub_calibration_use(calibration);
    ub_app_configure(&config);
    if (!ub_store_save(UB_CALIBRATION_STORE, bytes, size) || !ub_config_save(&config)) {
        ub_app_configure(&before);
        ub_app_restart_core();
        return ub_smp_refuse(call, UB_RC_FAILED, FLASH_FAILED);
    }
    return UB_RC_OK;
}

/* Stores the upload's first `len` bytes. An empty record stands for no calibration. */
static int write_record(ub_smp_call *call) {
    const uint8_t *bytes = hal_flash_at(UB_CALIBRATION_UPLOAD);
    int64_t size, crc;
    if (ub_app_streams_elsewhere(call)) {
        return ub_app_refuse_as_busy(call);
    }
    upload_ended = true;
    if (!ub_appender_finish(&upload)) {
        return ub_smp_refuse(call, UB_RC_FAILED, FLASH_FAILED);
    }
    if (!ub_smp_number(call, "len", (int64_t)uploaded, &size) ||
        !ub_smp_number(call, "crc", UINT32_MAX, &crc) || crc != ub_crc32(0, bytes, (size_t)size)) {
        return ub_smp_refuse(call, UB_RC_CORRUPT, "the calibration did not arrive whole");
    }
    ub_inject_stop();
    int result = UB_RC_OK;
    ub_calibration calibration;
    if (size == 0) {
        if (!ub_store_save(UB_CALIBRATION_STORE, bytes, 0)) {
            return ub_smp_refuse(call, UB_RC_FAILED, FLASH_FAILED);
        }
        ub_app_restart_core();
    } else if (ub_calibration_parse((ub_cbor){bytes, bytes + size}, &calibration)) {
        result = adopt(call, &calibration, bytes, (size_t)size);
    } else {
        return ub_smp_refuse(call, UB_RC_INVALID, "this firmware cannot read the calibration");
    }
    return result == UB_RC_OK ? read_record(call) : result;
}

static bool read_angle(const ub_smp_call *call, const char *key, int32_t *angle) {
    return ub_cbor_int32(ub_cbor_get(call->body, key), -UB_GAZE_MAX, UB_GAZE_MAX, angle);
}

static int write_cue(ub_smp_call *call) {
    int64_t kind;
    int32_t x, y;
    if (!ub_smp_number(call, "kind", UB_CUE_BLINK, &kind) || !read_angle(call, "x", &x) ||
        !read_angle(call, "y", &y)) {
        return UB_RC_INVALID;
    }
    hal_cue((uint32_t)kind, x, y);
    ub_cbor_put_int(call->reply, "time_us", (int64_t)ub_clock_now_us());
    return UB_RC_OK;
}

static const ub_smp_command commands[] = {
    {UB_CALIBRATION_RECORD, read_record, write_record},
    {UB_CALIBRATION_PIECE, NULL, write_upload},
    {UB_CALIBRATION_CUE, NULL, write_cue},
};

const ub_smp_group ub_group_calibration = {UB_GROUP_CALIBRATION, commands, UB_COUNT_OF(commands)};
