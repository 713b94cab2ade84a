/* The headset's own SMP group, 64. docs/protocol.md has the framing and the rules.
 *
 * 0 info       Read gives `protocol`, `firmware`, `board`, `serial`, `boot_id`, `reset_cause`,
 *              `time_us`, `baud`, `streaming`, `injecting`, `frozen`, `calibration`, `cores` (each
 *              method's identity), `camera` (whether it has one) and the health keys.
 * 1 clock      Read gives `time_us`, `boot_id`, `streaming` (on this link) and the health keys.
 * 2 config     Read, or write `settings` (a map of changes), `reset` and `store`. Gives `version`,
 *              `boot_id`, `revision`, `impedance`, `settings`, and the `core` settings and EOG
 *              `references` that follow from them.
 * 3 stream     Write `streams`: 1 raw, 2 corrected, 4 eye; 0 stops. With `flagged`, frames also say
 *              which samples were estimated from the EEG. Gives the `index` of the first sample,
 *              and all that config gives.
 * 4 snapshot   Write `from` to have one taken, unless it has one from that sample on. Read from
 *              `off` gives `boot_id`, `revision`, `index`, `len`, `off` and `data`.
 * 5 freeze     Write `frozen`.
 * 6 meters     Read gives totals of samples, instructions, overruns, missed samples, dropped frames
 *              and images, and the use of stack and memory. A write restarts the worst case.
 * 7 impedance  Write `on`, during a stream; gives all that config gives. A square wave of
 *              UB_IMPEDANCE_NA then flows through each electrode, in place of lead-off detection.
 *              It starts a revision, is never stored, and ends with the stream.
 * 8 events     Read gives `boot`, counted since the power came, and `events`: each is [boot,
 *              milliseconds, text as bytes, value, count].
 * 9 crash      Read gives nothing, or `cause`; with `firmware`, `code_crc` (CRC-32 of its code),
 *              `boot`, `time_us`, `registers` and `stack` where they were kept.
 *
 * The health keys: `amplifier` is "ok", "absent" or "faulty", and `amplifier_restarts` counts how
 * often it fell silent and was started anew. A board with a battery adds `battery_mv`, and
 * `battery_percent`, which is estimated from that voltage alone.
 */
#include "hal.h"
#include "ub_app.h"
#include "ub_battery.h"
#include "ub_calibration.h"
#include "ub_clock.h"
#include "ub_crash.h"
#include "ub_events.h"
#include "ub_inject.h"
#include "ub_pipeline.h"
#include "ub_sensors.h"
#include "ub_streamer.h"
#include "ub_tracking.h"

#define SNAPSHOT_CHUNK_BYTES 768
#define BITS_PER_SERIAL_BYTE 10

/* What may go wrong in the middle of a stream, so it also comes with each reading of the clock. */
static void put_health(ub_cbor_writer *out) {
    static const char *const amplifier[] = {"ok", "absent", "unsupported", "faulty"};
    const ub_sensors_status sensors = ub_sensors_read_status();
    ub_cbor_put_text(out, "amplifier", amplifier[sensors.amplifier]);
    ub_cbor_put_int(out, "amplifier_restarts", sensors.restarts);
    const uint32_t battery_mv = hal_battery_mv();
    if (battery_mv != 0) {
        ub_cbor_put_int(out, "battery_mv", battery_mv);
        ub_cbor_put_int(out, "battery_percent", ub_battery_percent(battery_mv));
    }
}

static int read_info(ub_smp_call *call) {
    static const char *const causes[] = {"power", "request", "watchdog", "fault"};
    ub_cbor_writer *out = call->reply;
    ub_cbor_put_int(out, "protocol", UB_PROTOCOL_VERSION);
    ub_cbor_put_text(out, "firmware", ub_app_version());
    ub_cbor_put_text(out, "board", hal_board_name());
    ub_cbor_put_int(out, "serial", hal_serial_number());
    ub_cbor_put_int(out, "boot_id", hal_boot_id());
    ub_cbor_put_text(out, "reset_cause", causes[hal_reset_cause()]);
    ub_cbor_put_int(out, "time_us", (int64_t)ub_clock_now_us());
    put_health(out);
    ub_cbor_put_bool(out, "camera", hal_has_camera());
    ub_cbor_put_int(out, "baud", hal_serial_baud());
    ub_cbor_put_bool(out, "streaming", ub_streamer_link() != UB_NO_LINK);
    ub_cbor_put_bool(out, "injecting", ub_inject_active());
    ub_cbor_put_text(out, "calibration", ub_calibration_status());
    ub_cbor_put_bool(out, "frozen", ub_pipeline_frozen());
    ub_cbor_open_map(out, "cores");
#define PUT_IDENTITY(number, name, entry) ub_cbor_put_int(out, name, ub_pipeline_identity(number));
    UB_METHODS(PUT_IDENTITY)
    ub_cbor_close(out);
    return UB_RC_OK;
}

static int read_clock(ub_smp_call *call) {
    ub_cbor_put_int(call->reply, "time_us", (int64_t)ub_clock_now_us());
    ub_cbor_put_int(call->reply, "boot_id", hal_boot_id());
    ub_cbor_put_bool(call->reply, "streaming", (int)ub_streamer_link() == call->link);
    put_health(call->reply);
    return UB_RC_OK;
}

static void put_core_settings(ub_cbor_writer *out, const ub_settings *settings) {
    ub_cbor_open_map(out, "core");
#define PUT(name, initial, lowest, highest) ub_cbor_put_int(out, #name, settings->name);
#define PUT_CHANGED(name, initial, lowest, highest)                                                \
    if (settings->name != (initial)) {                                                             \
        PUT(name, initial, lowest, highest)                                                        \
    }
    UB_SETTINGS_V1(PUT)
    UB_SETTINGS_LATER(PUT_CHANGED) /* an older host can then still check the stream */
#undef PUT_CHANGED
#undef PUT
    ub_cbor_close(out);
    ub_cbor_open_array(out, "references");
    for (int32_t i = 0; i < settings->reference_count; i++) {
        ub_cbor_put_int(out, NULL, settings->references[i].plus);
        ub_cbor_put_int(out, NULL, settings->references[i].minus);
    }
    ub_cbor_close(out);
}

static int read_config(ub_smp_call *call) {
    ub_cbor_put_int(call->reply, "version", UB_CONFIG_VERSION);
    ub_cbor_put_int(call->reply, "boot_id", hal_boot_id());
    ub_cbor_put_int(call->reply, "revision", ub_pipeline_revision());
    ub_cbor_put_bool(call->reply, "impedance", ub_app_config()->amplifier.impedance != 0);
    ub_config_write(ub_app_config(), call->reply, "settings");
    put_core_settings(call->reply, &ub_pipeline_core()->settings);
    return UB_RC_OK;
}

static int write_config(ub_smp_call *call) {
    if (ub_app_streams_elsewhere(call)) {
        return ub_app_refuse_as_busy(call);
    }
    ub_config config = *ub_app_config();
    if (ub_smp_switch(call, "reset", false)) {
        ub_config_default(&config);
    }
    const char *objection = ub_config_change(&config, ub_cbor_get(call->body, "settings"));
    if (objection != NULL) {
        return ub_smp_refuse(call, UB_RC_INVALID, objection);
    }
    if (ub_streamer_link() != UB_NO_LINK &&
        config.amplifier.rate_hz != ub_app_config()->amplifier.rate_hz) {
        return ub_smp_refuse(call, UB_RC_BUSY, "the rate cannot change while it is streaming");
    }
    if (ub_smp_switch(call, "store", true) && !ub_config_save(&config)) {
        return ub_smp_refuse(call, UB_RC_FAILED, "the settings could not be written to flash");
    }
    ub_app_configure(&config);
    return read_config(call);
}

static int write_stream(ub_smp_call *call) {
    int64_t streams;
    if (!ub_smp_number(call, "streams", UB_ALL_STREAMS, &streams)) {
        return UB_RC_INVALID;
    }
    if (streams == 0) {
        if (!ub_app_streams_elsewhere(call)) {
            ub_streamer_stop();
        }
        return UB_RC_OK;
    }
    if (ub_app_streams_elsewhere(call)) {
        return ub_app_refuse_as_busy(call);
    }
    ub_inject_stop();
    ub_app_measure_impedance(false); /* a host that has gone may have left it on */
    if (ub_sensors_read_status().amplifier != UB_ADS1299_OK) {
        return ub_smp_refuse(call, UB_RC_BAD_STATE, "its amplifier did not start");
    }
    const uint32_t baud = call->link == UB_LINK_SERIAL ? hal_serial_baud() : 0;
    const uint32_t needed =
        ub_streamer_bytes_per_second(&ub_pipeline_core()->settings, (uint8_t)streams);
    if (baud != 0 && needed * BITS_PER_SERIAL_BYTE > baud) {
        return ub_smp_refuse(call, UB_RC_TOO_LARGE,
                             "these streams will not fit its baud rate; "
                             "choose fewer streams or a lower sample rate");
    }
    if (ub_smp_switch(call, "flagged", false)) {
        streams |= UB_STREAM_FLAGGED;
    }
    ub_pipeline_take_snapshot();
    ub_streamer_start((ub_link)call->link, (uint8_t)streams, ub_pipeline_next_index());
    ub_cbor_put_int(call->reply, "index", (int64_t)ub_pipeline_next_index());
    return read_config(call);
}

static int read_snapshot(ub_smp_call *call) {
    const ub_snapshot *snapshot = ub_pipeline_snapshot();
    int64_t offset;
    if (snapshot->size == 0) {
        return ub_smp_refuse(call, UB_RC_FAILED, "the core's state does not fit its buffer");
    }
    if (!ub_smp_number(call, "off", (int64_t)snapshot->size, &offset)) {
        offset = 0;
    }
    const size_t left = snapshot->size - (size_t)offset;
    ub_cbor_put_int(call->reply, "boot_id", hal_boot_id());
    ub_cbor_put_int(call->reply, "revision", snapshot->revision);
    ub_cbor_put_int(call->reply, "index", (int64_t)snapshot->index);
    ub_cbor_put_int(call->reply, "len", (int64_t)snapshot->size);
    ub_cbor_put_int(call->reply, "off", offset);
    ub_cbor_put_bytes(call->reply, "data", snapshot->bytes + offset,
                      left < SNAPSHOT_CHUNK_BYTES ? left : SNAPSHOT_CHUNK_BYTES);
    return UB_RC_OK;
}

static int write_snapshot(ub_smp_call *call) {
    int64_t from;
    if (!ub_smp_number(call, "from", INT64_MAX, &from)) {
        return UB_RC_INVALID;
    }
    if (ub_app_streams_elsewhere(call)) {
        return ub_app_refuse_as_busy(call);
    }
    if (ub_pipeline_snapshot()->index < (uint64_t)from) {
        ub_pipeline_take_snapshot();
    }
    return read_snapshot(call);
}

static int write_freeze(ub_smp_call *call) {
    bool frozen;
    if (!ub_cbor_bool(ub_cbor_get(call->body, "frozen"), &frozen)) {
        return UB_RC_INVALID;
    }
    if (ub_app_streams_elsewhere(call)) {
        return ub_app_refuse_as_busy(call);
    }
    ub_pipeline_freeze(frozen);
    return UB_RC_OK;
}

static int write_impedance(ub_smp_call *call) {
    bool on;
    if (!ub_cbor_bool(ub_cbor_get(call->body, "on"), &on)) {
        return UB_RC_INVALID;
    }
    if (ub_app_streams_elsewhere(call)) {
        return ub_app_refuse_as_busy(call);
    }
    if (on && (ub_streamer_link() == UB_NO_LINK || ub_inject_active())) {
        return ub_smp_refuse(call, UB_RC_BAD_STATE, "impedance is measured during a stream");
    }
    if (on && ub_app_config()->amplifier.test_signal) {
        return ub_smp_refuse(call, UB_RC_BAD_STATE, "test_signal has its electrodes disconnected");
    }
    ub_app_measure_impedance(on);
    return read_config(call);
}

static int read_meters(ub_smp_call *call) {
    const ub_pipeline_meters *meters = ub_pipeline_read_meters();
    const ub_sensors_status sensors = ub_sensors_read_status();
    hal_usage usage;
    hal_measure(&usage);
    ub_cbor_writer *out = call->reply;
    ub_cbor_put_int(out, "time_us", (int64_t)ub_clock_now_us());
    ub_cbor_put_int(out, "samples", (int64_t)meters->samples);
    ub_cbor_put_int(out, "core_instructions", (int64_t)meters->core_instructions);
    ub_cbor_put_int(out, "worst_core_instructions", meters->worst_core_instructions);
    ub_cbor_put_int(out, "awake_instructions", (int64_t)usage.awake_instructions);
    ub_cbor_put_int(out, "overruns", sensors.overruns);
    ub_cbor_put_int(out, "bad_reads", sensors.bad_reads);
    ub_cbor_put_int(out, "missed", sensors.missed);
    ub_cbor_put_int(out, "eye_overruns", meters->eye_overruns);
    const ub_tracking_meters *frames = ub_tracking_read_meters();
    ub_cbor_put_int(out, "tracked_images", frames->tracked);
    ub_cbor_put_int(out, "skipped_images", frames->skipped);
    ub_cbor_put_int(out, "worst_image_instructions", frames->worst_instructions);
    ub_cbor_put_int(out, "most_waiting", sensors.most_waiting);
    ub_cbor_put_int(out, "dropped_frames", ub_streamer_dropped());
    ub_cbor_put_int(out, "stack_used_bytes", usage.stack_used_bytes);
    ub_cbor_put_int(out, "stack_bytes", usage.stack_bytes);
    ub_cbor_put_int(out, "ram_bytes", usage.ram_bytes);
    ub_cbor_put_int(out, "image_bytes", usage.image_bytes);
    ub_cbor_put_int(out, "core_bytes", sizeof(ub_core));
    return UB_RC_OK;
}

/* Totals are differenced by the host; only the worst case has to be started anew. */
static int write_meters(ub_smp_call *call) {
    const int code = read_meters(call);
    ub_pipeline_read_meters()->worst_core_instructions = 0;
    ub_tracking_read_meters()->worst_instructions = 0;
    return code;
}

static const ub_smp_command commands[] = {
    {UB_HEADSET_INFO, read_info, NULL},
    {UB_HEADSET_CLOCK, read_clock, NULL},
    {UB_HEADSET_CONFIG, read_config, write_config},
    {UB_HEADSET_STREAM, NULL, write_stream},
    {UB_HEADSET_SNAPSHOT, read_snapshot, write_snapshot},
    {UB_HEADSET_FREEZE, NULL, write_freeze},
    {UB_HEADSET_METERS, read_meters, write_meters},
    {UB_HEADSET_IMPEDANCE, NULL, write_impedance},
    {UB_HEADSET_EVENTS, ub_events_read, NULL},
    {UB_HEADSET_CRASH, ub_crash_read, NULL},
};

const ub_smp_group ub_group_headset = {UB_GROUP_HEADSET, commands, UB_COUNT_OF(commands)};
