#include "ub_inject.h"

#include <string.h>

#include "hal.h"
#include "ub_app.h"
#include "ub_line.h"
#include "ub_pipeline.h"
#include "ub_sensors.h"
#include "ub_streamer.h"
#include "ub_tracking.h"

#define QUEUE_BYTES 8192 /* about two seconds at 8 x 250 Hz */
#define RECORD_HEADER_BYTES 3
#define LONGEST_LINE (UB_FRAME_MAX_BYTES + UB_LINE_FRAME_EXTRA(UB_FRAME_MAX_BYTES))

/* Borrowed from the pipeline, so that being testable costs the headset no RAM. */
typedef struct {
    ub_frame frame;
    uint8_t queue[QUEUE_BYTES];
    ub_camera tracker;
    ub_eye_sample tracked[UB_FRAME_EYE_SAMPLES]; /* for the next frame's camera samples */
} storage;
_Static_assert(sizeof(storage) <= UB_SNAPSHOT_BYTES, "it lives in the snapshot's buffer");

static struct {
    storage *store; /* NULL unless injecting */
    size_t first, end;
    unsigned next_sample, next_eye;      /* in store->frame */
    unsigned tracked_ahead, tracked_now; /* for the next frame, and for this one */
    bool was_frozen;
    bool real_time;
    bool running;       /* in real time: offset_us holds */
    uint64_t tick_us;   /* of the amplifier's latest conversion */
    uint64_t offset_us; /* from the recording's clock to the headset's */
    ub_inject_status status;
} in;

static void on_conversion(const ub_input *input) { in.tick_us = input->time_us; }

ub_error ub_inject_start(const ub_settings *settings, ub_link link, uint8_t streams,
                         bool real_time) {
    const ub_error error = ub_pipeline_check(settings);
    if (error != UB_OK) {
        return error;
    }
    const bool was_frozen = in.store != NULL ? in.was_frozen : ub_pipeline_frozen();
    ub_streamer_stop();
    ub_sensors_stop();
    memset(&in, 0, sizeof in);
    in.was_frozen = was_frozen;
    in.real_time = real_time;
    in.store = ub_pipeline_start_borrowing(settings);
    in.store->frame.count = 0;
    ub_camera_init(&in.store->tracker);
    ub_sensors_divert(on_conversion);
    if (real_time) {
        ub_sensors_start(&ub_app_config()->amplifier, false);
    }
    ub_streamer_start(link, streams, ub_pipeline_next_index());
    return UB_OK;
}

void ub_inject_stop(void) {
    if (in.store == NULL) {
        return;
    }
    in.store = NULL;
    ub_streamer_stop();
    ub_sensors_stop();
    ub_sensors_divert(NULL);
    ub_app_restart_core();
    ub_pipeline_freeze(in.was_frozen);
    ub_sensors_start(&ub_app_config()->amplifier, false);
}

bool ub_inject_active(void) { return in.store != NULL; }
const ub_inject_status *ub_inject_read_status(void) { return &in.status; }
size_t ub_inject_room(void) { return QUEUE_BYTES - (in.end - in.first); }

void ub_inject_append(const uint8_t *bytes, size_t size) {
    if (in.end + size > QUEUE_BYTES) {
        memmove(in.store->queue, in.store->queue + in.first, in.end - in.first);
        in.end -= in.first;
        in.first = 0;
    }
    memcpy(in.store->queue + in.end, bytes, size);
    in.end += size;
    in.status.received_bytes += size;
}

static bool read_samples(const uint8_t *bytes, size_t size) {
    ub_frame *frame = &in.store->frame;
    in.next_sample = in.next_eye = 0;
    in.tracked_now = in.tracked_ahead;
    in.tracked_ahead = 0;
    return ub_frame_decode(bytes, size, frame) && frame->streams & UB_STREAM_RAW &&
           frame->channels == ub_pipeline_core()->settings.channels &&
           (in.tracked_now == 0 || in.tracked_now == frame->eye_count);
}

static uint16_t read_u16(const uint8_t *bytes) { return (uint16_t)(bytes[0] | bytes[1] << 8); }

static bool read_pixels(const uint8_t *bytes, size_t size) {
    uint8_t *picture = hal_camera_spare();
    if (picture == NULL || size < 2 || read_u16(bytes) + size - 2 > UB_PICTURE_MAX_PIXELS) {
        return false;
    }
    memcpy(picture + read_u16(bytes), bytes + 2, size - 2);
    return true;
}

/* The tracker itself refuses a width and height that do not fit the buffer. A record that names no
 * rules is from a film that was made for the first. */
static bool track_picture(const uint8_t *bytes, size_t size) {
    const uint8_t *picture = hal_camera_spare();
    const uint8_t rules = size == 5 ? bytes[4] : 1;
    if (picture == NULL || (size != 4 && size != 5) || rules < 1 || rules > UB_CAMERA_RULES ||
        in.tracked_ahead == UB_FRAME_EYE_SAMPLES) {
        return false;
    }
    in.store->tracker.rules = rules;
    const hal_frame frame = {
        {picture, read_u16(bytes), read_u16(bytes + 2)}, UB_CAMERA_GEOMETRY_DEFAULT, 0};
    in.store->tracked[in.tracked_ahead++] = ub_tracking_track(&in.store->tracker, &frame);
    return true;
}

static bool read_record(uint8_t kind, const uint8_t *bytes, size_t size) {
    switch (kind) {
    case UB_RECORD_SAMPLES:
        return read_samples(bytes, size);
    case UB_RECORD_PIXELS:
        return read_pixels(bytes, size);
    case UB_RECORD_TRACK:
        return track_picture(bytes, size);
    case UB_RECORD_END:
        ub_streamer_send();
        in.status.ended = true;
        return true;
    default:
        return false;
    }
}

/* False until a whole record has come. */
static bool next_record(void) {
    const uint8_t *header = in.store->queue + in.first;
    const size_t waiting = in.end - in.first;
    if (waiting < RECORD_HEADER_BYTES) {
        return false;
    }
    const size_t size = read_u16(header + 1);
    if (waiting < RECORD_HEADER_BYTES + size) {
        return false;
    }
    in.first += RECORD_HEADER_BYTES + size;
    in.status.damaged = !read_record(header[0], header + RECORD_HEADER_BYTES, size);
    return true;
}

static uint64_t next_time_us(void) {
    const ub_frame *frame = &in.store->frame;
    const unsigned steps = frame->count > 1 ? frame->count - 1U : 1;
    return frame->time_us + frame->span_us * in.next_sample / steps;
}

static size_t collect_eye(uint32_t time_us, ub_eye_sample *samples) {
    const ub_frame *frame = &in.store->frame;
    size_t count = 0;
    while (in.next_eye < frame->eye_count && frame->eye[in.next_eye].step == in.next_sample) {
        const ub_frame_eye *eye = &frame->eye[in.next_eye++];
        if (count < UB_INPUT_EYE_SAMPLES) {
            const ub_eye_sample recorded = {0, eye->opening, eye->gaze_x, eye->gaze_y, eye->valid};
            samples[count] = in.tracked_now != 0 ? in.store->tracked[in.next_eye - 1] : recorded;
            samples[count++].time_us = time_us - eye->age_us;
        }
    }
    return count;
}

static void take_sample(void) {
    const ub_frame *frame = &in.store->frame;
    const uint32_t start_us = hal_time_us();
    const uint32_t start = hal_instructions();
    const uint64_t time_us = next_time_us();
    ub_eye_sample eye[UB_INPUT_EYE_SAMPLES];
    const ub_input input = {
        .time_us = time_us,
        .counts = frame->raw[in.next_sample],
        .lead_off = frame->lead_off[in.next_sample],
        .flags = UB_FLAG_INJECTED,
        .eye = eye,
        .eye_count = collect_eye((uint32_t)time_us, eye),
    };
    ub_pipeline_freeze((frame->flags & UB_FLAG_FROZEN) != 0);
    ub_pipeline_take(&input);
    in.next_sample++;

    in.status.samples++;
    in.status.instructions += hal_instructions() - start;
    const uint32_t spent_us = hal_time_us() - start_us;
    in.status.late += spent_us > (uint32_t)ub_pipeline_core()->plan.period_us;
    if (spent_us > in.status.worst_us) {
        in.status.worst_us = spent_us;
        in.status.slowest = in.status.samples - 1;
    }
}

/* The recording's clock stops while the link is behind, as that is no fault of the firmware's. */
static bool stall(void) {
    in.status.stalls += in.running;
    in.running = false;
    return false;
}

static bool is_due(void) {
    if (!in.running) {
        in.running = in.tick_us != 0;
        in.offset_us = in.tick_us - next_time_us();
    }
    return in.running && next_time_us() + in.offset_us <= in.tick_us;
}

bool ub_inject_poll(void) {
    if (ub_streamer_link() == UB_NO_LINK) {
        ub_inject_stop();
    }
    if (in.store == NULL || in.status.ended || in.status.damaged) {
        return false;
    }
    if (!ub_links_has_room(ub_streamer_link(), LONGEST_LINE)) {
        return stall();
    }
    if (in.next_sample == in.store->frame.count) {
        return next_record() || stall();
    }
    if (in.real_time && !is_due()) {
        return false;
    }
    take_sample();
    return true;
}
