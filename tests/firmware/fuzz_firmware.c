/* Feeds mutated input to the firmware's parsers: the application's real SMP handlers behind both
 * links, and the frame codec. Usage: fuzz_firmware SEED ROUNDS CORPUS, where CORPUS holds valid
 * SMP packets one after another. CRCs and lengths are mostly mended after mutation, or little
 * would get past them. Build it with sanitizers. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ub_app.h"
#include "ub_bench.h"
#include "ub_crc.h"
#include "ub_frame.h"
#include "ub_inject.h"
#include "ub_line.h"
#include "ub_links.h"
#include "ub_pipes.h"
#include "ub_sensors.h"
#include "ub_update.h"

#define REQUIRE(condition)                                                                         \
    if (!(condition)) {                                                                            \
        fprintf(stderr, "line %d: %s\n", __LINE__, #condition);                                    \
        abort();                                                                                   \
    }
#define ROOM 2048

typedef struct {
    uint8_t bytes[ROOM];
    size_t size;
} buffer;

static uint8_t *memory;
static uint32_t now_us;
static uint64_t state;
static buffer corpus[64];
static size_t corpus_size;
static buffer lines;
static unsigned long replies, accepted, frames_accepted;

/* A port with no process around it. */
uint8_t *ub_bench_memory(void) { return memory; }
void ub_bench_cut_power(void) { abort(); }
void hal_reset(void) { abort(); }
void hal_wait(void) {}
void hal_watchdog_feed(void) {}
void hal_measure(hal_usage *usage) { *usage = (hal_usage){0}; }
uint32_t hal_time_us(void) { return now_us; }
uint32_t hal_instructions(void) { return 0; }
void *hal_retained(void) { return memory + UB_BENCH_RETAINED_AT; }
const char *hal_board_name(void) { return "fuzz"; }

size_t ub_pipes_transmit(hal_pipe pipe, const uint8_t *bytes, size_t size) {
    static ub_line_parser parser;
    for (size_t i = 0; pipe == HAL_PIPE_SERIAL && i < size; i++) {
        const uint8_t *reply;
        const size_t length = ub_line_parse(&parser, bytes[i], &reply);
        if (length != 0) {
            const ub_cbor body = {reply + UB_SMP_HEADER_BYTES, reply + length};
            ub_cbor_list entries;
            REQUIRE(ub_smp_packet_size(reply) == length && ub_cbor_map(body, &entries));
            replies++;
            accepted += ub_cbor_get(body, "rc").at == NULL;
        }
    }
    return size;
}

static uint32_t below(size_t limit) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)((state >> 32) * limit >> 32);
}

static void mutate(buffer *b) {
    static const uint8_t telling[] = {0,    1,    0x0A, 0x17, 0x18, 0x1B, 0x1F, 0x3B, 0x5B, 0x5F,
                                      0x7B, 0x7F, 0x80, 0x9B, 0x9F, 0xBB, 0xBF, 0xC0, 0xF5, 0xFF};
    for (uint32_t left = below(4); left > 0 && b->size > 0; left--) {
        const size_t at = below(b->size);
        const size_t rest = b->size - at;
        const size_t span = below(rest) + 1;
        const uint32_t how = below(7);
        if (how == 0) {
            b->bytes[at] ^= (uint8_t)(1U << below(8));
        } else if (how == 1) {
            b->bytes[at] = (uint8_t)below(256);
        } else if (how == 2) {
            b->bytes[at] = telling[below(sizeof telling)];
        } else if (how == 3) {
            memset(b->bytes + at, telling[below(sizeof telling)], span);
        } else if (how == 4) {
            memmove(b->bytes + at, b->bytes + at + span, rest - span);
            b->size -= span;
        } else if (how == 5 && b->size + span <= ROOM) {
            memmove(b->bytes + at + span, b->bytes + at, rest);
            b->size += span;
        } else {
            const buffer *other = &corpus[below(corpus_size)];
            const size_t from = below(other->size);
            memcpy(b->bytes + at, other->bytes + from,
                   span < other->size - from ? span : other->size - from);
        }
    }
}

/* On the heap and exactly this long, so that the sanitizer sees a read past the end. */
static uint8_t *exact_copy(const uint8_t *bytes, size_t size) {
    return memcpy(malloc(size > 0 ? size : 1), bytes, size);
}

static void collect(const uint8_t *line, size_t size) {
    if (lines.size + size <= ROOM) {
        memcpy(lines.bytes + lines.size, line, size);
        lines.size += size;
    }
}

static void deliver(hal_pipe pipe, const buffer *b) {
    for (size_t i = 0; i < b->size; i++) {
        while (ub_pipes_receive_room(pipe) == 0) {
            ub_links_poll(ub_app_groups);
        }
        ub_pipes_receive(pipe, b->bytes[i]);
    }
    while (ub_links_poll(ub_app_groups)) {
        ub_pipes_drain();
    }
}

static void fuzz_smp(void) {
    static ub_smp_server server;
    buffer packet = corpus[below(corpus_size)];
    mutate(&packet);
    if (packet.size >= UB_SMP_HEADER_BYTES && below(8) != 0) {
        packet.bytes[2] = (uint8_t)((packet.size - UB_SMP_HEADER_BYTES) >> 8);
        packet.bytes[3] = (uint8_t)(packet.size - UB_SMP_HEADER_BYTES);
    }
    const uint32_t way = below(3);
    if (way == 0) {
        uint8_t *copy = exact_copy(packet.bytes, packet.size);
        REQUIRE(ub_smp_serve(&server, ub_app_groups, UB_LINK_SERIAL, copy, packet.size) <=
                UB_SMP_MAX_BYTES);
        free(copy);
    } else if (way == 1) {
        ub_bench()->ble_connection += below(4) == 0;
        deliver(HAL_PIPE_BLE_SMP, &packet);
    } else {
        lines.size = 0;
        ub_line_write_smp(packet.bytes, packet.size, collect);
        if (below(3) == 0) {
            mutate(&lines);
        }
        deliver(HAL_PIPE_SERIAL, &lines);
    }
    now_us = ub_bench_due_us();
    ub_bench_convert();
    ub_sensors_poll();
    while (ub_inject_poll()) {
    }
}

static int32_t random_count(unsigned bits) { return (int32_t)below(1U << bits) - (1 << bits >> 1); }

static void random_frame(ub_frame *f) {
    *f = (ub_frame){.streams = 7, .flags = (uint8_t)(below(128) | UB_FLAG_LEAD_OFF)};
    f->index = (uint64_t)below(1U << 24) << 24 | below(1U << 24);
    f->channels = (uint8_t)(1 + below(UB_FRAME_CHANNELS));
    f->count = (uint8_t)(1 + below(UB_FRAME_SAMPLES));
    f->eye_count = (uint8_t)below(UB_FRAME_EYE_SAMPLES + 1);
    const unsigned bits = below(25);
    for (unsigned n = 0; n < f->count; n++) {
        f->lead_off[n] = (uint8_t)below(256);
        for (unsigned c = 0; c < f->channels; c++) {
            f->raw[n][c] = random_count(bits);
            f->corrected[n][c] = random_count(24);
        }
    }
    for (unsigned i = 0; i < f->eye_count; i++) {
        f->eye[i].age_us = below(UB_OLDEST_EYE_US + 1);
        f->eye[i].opening = random_count(30);
        f->eye[i].gaze_x = (int16_t)random_count(16);
        f->eye[i].step = (uint16_t)(i * f->count / f->eye_count);
    }
}

static void fuzz_frame(void) {
    ub_frame sent, got;
    buffer b, line;
    random_frame(&sent);
    memset(&got, 0, sizeof got);
    b.size = ub_frame_encode(&sent, b.bytes);
    line.size = ub_line_stuff(b.bytes, b.size, line.bytes);
    REQUIRE(b.size <= UB_FRAME_MAX_BYTES && line.size <= b.size + UB_LINE_FRAME_EXTRA(b.size));
    REQUIRE(memchr(line.bytes, '\n', line.size) == line.bytes + line.size - 1);
    REQUIRE(ub_line_unstuff(line.bytes + 2, line.size - 3, b.bytes) == b.size);
    REQUIRE(ub_frame_decode(b.bytes, b.size, &got) && got.index == sent.index);
    REQUIRE(!memcmp(got.raw, sent.raw, sizeof got.raw) &&
            !memcmp(got.eye, sent.eye, sizeof got.eye));
    REQUIRE(!memcmp(got.corrected, sent.corrected, sizeof got.corrected));

    mutate(&line);
    uint8_t *in = exact_copy(line.bytes, line.size);
    uint8_t *out = exact_copy(line.bytes, line.size);
    ub_frame_decode(out, line.size < 3 ? 0 : ub_line_unstuff(in + 2, line.size - 3, out), &got);
    free(in);
    free(out);

    mutate(&b);
    b.bytes[below(6)] ^= (uint8_t)(below(4) == 0 ? below(256) : 0);
    const uint32_t crc = b.size >= 4 ? ub_crc32(0, b.bytes, b.size - 4) : 0;
    for (size_t i = 0; b.size >= 4 && i < 4; i++) {
        b.bytes[b.size - 4 + i] = (uint8_t)(crc >> 8 * i);
    }
    in = exact_copy(b.bytes, b.size);
    if (ub_frame_decode(in, b.size, &got)) {
        frames_accepted++;
        REQUIRE(ub_frame_encode(&got, line.bytes) <= b.size);
    }
    free(in);
}

static void read_corpus(const char *path) {
    FILE *file = fopen(path, "rb");
    REQUIRE(file != NULL);
    for (buffer *b = corpus; b < corpus + 64 && fread(b->bytes, UB_SMP_HEADER_BYTES, 1, file);
         b++) {
        b->size = ub_smp_packet_size(b->bytes);
        REQUIRE(fread(b->bytes + UB_SMP_HEADER_BYTES, b->size - UB_SMP_HEADER_BYTES, 1, file));
        corpus_size++;
    }
    fclose(file);
}

int main(int count, char **arguments) {
    REQUIRE(count == 4);
    state = strtoull(arguments[1], NULL, 10);
    read_corpus(arguments[3]);
    memory = calloc(UB_BENCH_FILE_BYTES, 1);
    memset(memory, 0xFF, HAL_FLASH_BYTES);
    memcpy(memory + UB_KEY_AT, &(uint32_t){UB_KEY_MAGIC}, sizeof(uint32_t)); /* to take images */
    ub_bench_start();
    ub_config config;
    ub_config_load(&config);
    ub_app_configure(&config);
    for (unsigned long left = strtoul(arguments[2], NULL, 10); left > 0; left--) {
        fuzz_smp();
        fuzz_frame();
    }
    REQUIRE(ub_bench()->flash_violations == 0);
    printf("%lu %lu %lu\n", replies, accepted, frames_accepted);
    return 0;
}
