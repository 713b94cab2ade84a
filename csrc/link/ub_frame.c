#include "ub_frame.h"

#include "ub_crc.h"

/* Fields of up to 24 bits, least significant bit first. */
typedef struct {
    uint8_t *at;
    uint32_t bits;
    unsigned count;
} writer;

typedef struct {
    const uint8_t *at;
    const uint8_t *end;
    uint32_t bits;
    unsigned count;
    bool failed;
} reader;

static uint32_t low_bits(uint32_t value, unsigned width) { return value & ((1U << width) - 1); }

static int32_t signed_bits(uint32_t value, unsigned width) {
    const uint32_t sign = 1U << width >> 1;
    return (int32_t)(low_bits(value, width) ^ sign) - (int32_t)sign;
}

static inline void put(writer *w, uint32_t value, unsigned width) {
    w->bits |= low_bits(value, width) << w->count;
    for (w->count += width; w->count >= 8; w->count -= 8) {
        *w->at++ = (uint8_t)w->bits;
        w->bits >>= 8;
    }
}

static void put_wide(writer *w, uint64_t value, unsigned width) {
    for (unsigned done = 0; done < width; done += 8) {
        *w->at++ = (uint8_t)(value >> done);
    }
}

static uint32_t get(reader *r, unsigned width) {
    for (; r->count < width; r->count += 8) {
        if (r->at == r->end) {
            r->failed = true;
            return 0;
        }
        r->bits |= (uint32_t)*r->at++ << r->count;
    }
    const uint32_t value = low_bits(r->bits, width);
    r->bits >>= width;
    r->count -= width;
    return value;
}

static uint64_t get_wide(reader *r, unsigned width) {
    const uint64_t low = get(r, 24);
    return low | (uint64_t)get(r, width - 24) << 24;
}

/* Differences wrap at 24 bits, so the worst signal takes no more room than it would plain. */
static void put_stream(writer *out, const ub_frame *f,
                       const int32_t (*samples)[UB_FRAME_CHANNELS]) {
    writer w = *out; /* a copy stays in registers */
    const unsigned count = f->count;
    for (unsigned c = 0; c < f->channels; c++) {
        uint32_t used = 0;
        for (unsigned n = 1; n < count; n++) {
            const int32_t step = signed_bits((uint32_t)(samples[n][c] - samples[n - 1][c]), 24);
            used |= (uint32_t)step << 1 ^ -((uint32_t)step >> 31);
        }
        unsigned width = 0;
        while (used >> width != 0) {
            width++;
        }
        put(&w, (uint32_t)samples[0][c], 24);
        put(&w, width, 5);
        for (unsigned n = 1; n < count; n++) {
            put(&w, (uint32_t)(samples[n][c] - samples[n - 1][c]), width);
        }
    }
    put(&w, 0, -w.count & 7);
    *out = w;
}

static void get_stream(reader *r, const ub_frame *f, int32_t (*samples)[UB_FRAME_CHANNELS]) {
    for (unsigned c = 0; c < f->channels; c++) {
        samples[0][c] = signed_bits(get(r, 24), 24);
        const unsigned width = get(r, 5);
        if (width > 24) {
            r->failed = true;
            return;
        }
        for (unsigned n = 1; n < f->count; n++) {
            const int32_t step = signed_bits(get(r, width), width);
            samples[n][c] = signed_bits((uint32_t)(samples[n - 1][c] + step), 24);
        }
    }
    get(r, r->count);
}

size_t ub_frame_encode(const ub_frame *frame, uint8_t *bytes) {
    const uint8_t eye_count = (frame->streams & UB_STREAM_EYE) ? frame->eye_count : 0;
    writer w = {bytes, 0, 0};
    put_wide(&w, UB_FRAME_VERSION, 8);
    const bool flagged = frame->streams & UB_STREAM_FLAGGED && frame->flagged != 0;
    put_wide(&w, (frame->streams & UB_ALL_STREAMS) | (flagged ? UB_STREAM_FLAGGED : 0), 8);
    put_wide(&w, frame->flags, 8);
    put_wide(&w, frame->channels, 8);
    put_wide(&w, frame->count, 8);
    put_wide(&w, eye_count, 8);
    put_wide(&w, frame->revision, 16);
    put_wide(&w, frame->dropped, 16);
    put_wide(&w, frame->boot_id, 32);
    put_wide(&w, frame->index, 48);
    put_wide(&w, frame->time_us, 48);
    put_wide(&w, frame->span_us, 24);
    if (frame->flags & UB_FLAG_HASH) {
        put_wide(&w, frame->hash, 32);
    }
    if (flagged) {
        put_wide(&w, frame->flagged, 24);
    }
    for (unsigned n = 0; frame->flags & UB_FLAG_LEAD_OFF && n < frame->count; n++) {
        put_wide(&w, frame->lead_off[n], 8);
    }
    if (frame->streams & UB_STREAM_RAW) {
        put_stream(&w, frame, frame->raw);
    }
    if (frame->streams & UB_STREAM_CORRECTED) {
        put_stream(&w, frame, frame->corrected);
    }
    for (unsigned i = 0; i < eye_count; i++) {
        const ub_frame_eye *eye = &frame->eye[i];
        put(&w, eye->step, 8);
        put(&w, eye->age_us, 20);
        put(&w, eye->valid, 4);
        put(&w, (uint16_t)eye->gaze_x, 16);
        put(&w, (uint16_t)eye->gaze_y, 16);
        put_wide(&w, (uint32_t)eye->opening, 32);
    }
    put_wide(&w, ub_crc32(0, bytes, (size_t)(w.at - bytes)), 32);
    return (size_t)(w.at - bytes);
}

static bool get_header(reader *r, ub_frame *frame) {
    const uint32_t version = get(r, 8);
    frame->streams = (uint8_t)get(r, 8);
    frame->flags = (uint8_t)get(r, 8);
    frame->channels = (uint8_t)get(r, 8);
    frame->count = (uint8_t)get(r, 8);
    frame->eye_count = (uint8_t)get(r, 8);
    frame->revision = (uint16_t)get(r, 16);
    frame->dropped = (uint16_t)get(r, 16);
    frame->boot_id = (uint32_t)get_wide(r, 32);
    frame->index = get_wide(r, 48);
    frame->time_us = get_wide(r, 48);
    frame->span_us = get(r, 24);
    frame->hash = (frame->flags & UB_FLAG_HASH) ? (uint32_t)get_wide(r, 32) : 0;
    frame->flagged = (frame->streams & UB_STREAM_FLAGGED) ? get(r, 24) : 0;
    return version == UB_FRAME_VERSION && frame->streams <= (UB_ALL_STREAMS | UB_STREAM_FLAGGED) &&
           frame->channels >= 1 && frame->channels <= UB_FRAME_CHANNELS && frame->count >= 1 &&
           frame->count <= UB_FRAME_SAMPLES && frame->flagged >> frame->count == 0 &&
           frame->eye_count <= ((frame->streams & UB_STREAM_EYE) ? UB_FRAME_EYE_SAMPLES : 0);
}

bool ub_frame_decode(const uint8_t *bytes, size_t size, ub_frame *frame) {
    if (size < UB_FRAME_HEADER_BYTES + UB_FRAME_CRC_BYTES) {
        return false;
    }
    reader r = {.at = bytes, .end = bytes + size - UB_FRAME_CRC_BYTES};
    reader crc = {.at = r.end, .end = bytes + size};
    if (get_wide(&crc, 32) != ub_crc32(0, bytes, size - UB_FRAME_CRC_BYTES) ||
        !get_header(&r, frame)) {
        return false;
    }
    for (unsigned n = 0; n < frame->count; n++) {
        frame->lead_off[n] = (uint8_t)((frame->flags & UB_FLAG_LEAD_OFF) ? get(&r, 8) : 0);
    }
    if (frame->streams & UB_STREAM_RAW) {
        get_stream(&r, frame, frame->raw);
    }
    if (frame->streams & UB_STREAM_CORRECTED) {
        get_stream(&r, frame, frame->corrected);
    }
    for (unsigned i = 0; i < frame->eye_count; i++) {
        ub_frame_eye *eye = &frame->eye[i];
        eye->step = (uint16_t)get(&r, 8);
        eye->age_us = get(&r, 20);
        eye->valid = (uint16_t)get(&r, 4);
        eye->gaze_x = (int16_t)signed_bits(get(&r, 16), 16);
        eye->gaze_y = (int16_t)signed_bits(get(&r, 16), 16);
        eye->opening = (int32_t)(uint32_t)get_wide(&r, 32);
        if (eye->step >= frame->count || eye->age_us > UB_OLDEST_EYE_US ||
            (i > 0 && eye->step < frame->eye[i - 1].step)) {
            return false;
        }
    }
    return !r.failed && r.at == r.end;
}
