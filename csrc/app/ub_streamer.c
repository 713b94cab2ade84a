#include "ub_streamer.h"

#include "hal.h"
#include "ub_clock.h"
#include "ub_fixed.h"
#include "ub_line.h"
#include "ub_sources.h"

#define FRAMES_PER_SECOND 25
#define USUAL_DIFFERENCE_BITS 14
#define USUAL_CAMERA_HZ 120
#define FLAGS_OF_A_WHOLE_FRAME (UB_FLAG_FROZEN | UB_FLAG_INJECTED)

static ub_link owner = UB_NO_LINK;
static uint64_t first_wanted;
static uint64_t lease_end_us;
static uint32_t dropped;
static ub_frame frame;

static int32_t frame_samples(const ub_settings *settings) {
    return ub_clip32(settings->rate_mhz / (1000 * FRAMES_PER_SECOND), 1, UB_FRAME_SAMPLES);
}

uint32_t ub_streamer_bytes_per_second(const ub_settings *settings, uint8_t streams) {
    const int32_t count = frame_samples(settings);
    const int32_t eeg_streams = !!(streams & UB_STREAM_RAW) + !!(streams & UB_STREAM_CORRECTED);
    const int32_t size =
        UB_FRAME_HEADER_BYTES + UB_FRAME_CRC_BYTES +
        eeg_streams * UB_FRAME_STREAM_BYTES(settings->channels, count, USUAL_DIFFERENCE_BITS);
    const int32_t eye = (streams & UB_STREAM_EYE) ? USUAL_CAMERA_HZ * UB_FRAME_EYE_BYTES : 0;
    return (uint32_t)((size + UB_LINE_FRAME_EXTRA(size)) * (settings->rate_mhz / 1000) / count +
                      eye);
}

void ub_streamer_start(ub_link link, uint8_t streams, uint64_t first_index) {
    owner = link;
    first_wanted = first_index;
    frame.streams = streams;
    frame.count = 0;
    ub_streamer_renew();
}

void ub_streamer_stop(void) {
    owner = UB_NO_LINK;
    frame.count = 0;
}

void ub_streamer_renew(void) { lease_end_us = ub_clock_now_us() + UB_LEASE_MS * 1000ULL; }

void ub_streamer_check_lease(void) {
    if (ub_clock_now_us() > lease_end_us) {
        ub_streamer_stop();
    }
}

ub_link ub_streamer_link(void) { return owner; }
uint32_t ub_streamer_dropped(void) { return dropped; }

void ub_streamer_send(void) {
    if (frame.count == 0) {
        return;
    }
    uint8_t line[UB_LINE_FRAME_EXTRA(UB_FRAME_MAX_BYTES) + UB_FRAME_MAX_BYTES];
    uint8_t *bytes = line + UB_LINE_FRAME_EXTRA(UB_FRAME_MAX_BYTES);
    frame.boot_id = hal_boot_id();
    frame.dropped = (uint16_t)dropped;
    const size_t size = ub_line_stuff(bytes, ub_frame_encode(&frame, bytes), line);
    dropped += !ub_links_offer(owner, line, size);
    frame.count = 0;
}

void ub_streamer_add(const ub_output *output) {
    if (owner == UB_NO_LINK || output->index < first_wanted) {
        return;
    }
    if ((output->flags ^ frame.flags) & FLAGS_OF_A_WHOLE_FRAME ||
        frame.eye_count + output->eye_count > UB_FRAME_EYE_SAMPLES) {
        ub_streamer_send();
    }
    if (frame.count == 0) {
        frame.index = output->index;
        frame.time_us = output->time_us;
        frame.revision = output->revision;
        frame.channels = (uint8_t)output->settings->channels;
        frame.flags = frame.eye_count = 0;
        frame.flagged = 0;
    }
    const uint8_t n = frame.count++;
    unsigned flags = output->flags | (output->lead_off != 0 ? UB_FLAG_LEAD_OFF : 0U);
    for (unsigned c = 0; c < frame.channels; c++) {
        frame.raw[n][c] = output->raw[c];
        frame.corrected[n][c] = output->corrected[c];
        flags |= ub_is_railed(output->raw[c]) ? UB_FLAG_RAILED : 0U;
    }
    for (size_t i = 0; i < output->eye_count; i++) {
        ub_frame_eye *eye = &frame.eye[frame.eye_count++];
        *eye = output->eye[i];
        eye->step = n;
        flags |= (eye->valid & UB_VALID_GAZE) ? 0U : UB_FLAG_PUPIL_LOST;
    }
    frame.flags |= (uint8_t)flags;
    frame.flagged |= (uint32_t)output->flagged << n;
    frame.lead_off[n] = output->lead_off;
    frame.span_us = (uint32_t)(output->time_us - frame.time_us);
    frame.hash = output->hash;
    if (frame.count >= frame_samples(output->settings) || flags & UB_FLAG_HASH) {
        ub_streamer_send();
    }
}
