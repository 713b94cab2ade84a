#include "ub_pipes.h"

#include <stdatomic.h>
#include <string.h>

#include "ub_bench.h"

#define RECEIVE_BYTES 256 /* a power of two */
#define SECOND_US 1000000

typedef struct {
    uint8_t *bytes;
    size_t capacity;
    size_t first;
    size_t count;
    uint32_t sent_until_us; /* when the line finished with the bytes sent so far */
} outgoing;

typedef struct {
    uint8_t bytes[RECEIVE_BYTES];
    atomic_uint head, tail;
} incoming;

static uint8_t serial_bytes[4096], smp_bytes[1024], data_bytes[2560];
static outgoing out[HAL_PIPES] = {
    {.bytes = serial_bytes, .capacity = sizeof serial_bytes},
    {.bytes = smp_bytes, .capacity = sizeof smp_bytes},
    {.bytes = data_bytes, .capacity = sizeof data_bytes},
};
static incoming in[HAL_PIPE_BLE_DATA]; /* that one only sends */

static uint32_t bytes_per_second(hal_pipe pipe) {
    return pipe == HAL_PIPE_SERIAL ? ub_bench()->baud / 10 : ub_bench()->ble_bytes_per_second;
}

static bool drain(hal_pipe pipe) {
    outgoing *o = &out[pipe];
    const uint32_t rate = bytes_per_second(pipe);
    size_t allowed = o->count;
    if (rate != 0) {
        const uint64_t earned = (uint64_t)(hal_time_us() - o->sent_until_us) * rate / SECOND_US;
        allowed = earned < allowed ? (size_t)earned : allowed;
        o->sent_until_us += (uint32_t)((uint64_t)allowed * SECOND_US / rate);
    }
    const size_t before = o->count;
    while (allowed > 0) {
        const size_t straight = o->capacity - o->first;
        const size_t sent =
            ub_pipes_transmit(pipe, o->bytes + o->first, allowed < straight ? allowed : straight);
        o->first = (o->first + sent) % o->capacity;
        o->count -= sent;
        allowed = sent == 0 ? 0 : allowed - sent;
    }
    return o->count < before;
}

bool ub_pipes_drain(void) {
    bool moved = false;
    for (int pipe = 0; pipe < HAL_PIPES; pipe++) {
        moved = (out[pipe].count > 0 && drain((hal_pipe)pipe)) || moved;
    }
    return moved;
}

size_t hal_pipe_room(hal_pipe pipe) { return out[pipe].capacity - out[pipe].count; }

void hal_pipe_write(hal_pipe pipe, const uint8_t *bytes, size_t size) {
    outgoing *o = &out[pipe];
    if (size > hal_pipe_room(pipe)) {
        return;
    }
    if (o->count == 0 && bytes_per_second(pipe) != 0) {
        o->sent_until_us = hal_time_us();
    }
    const size_t end = (o->first + o->count) % o->capacity;
    const size_t straight = size < o->capacity - end ? size : o->capacity - end;
    memcpy(o->bytes + end, bytes, straight);
    memcpy(o->bytes, bytes + straight, size - straight);
    o->count += size;
    drain(pipe);
}

size_t ub_pipes_receive_room(hal_pipe pipe) {
    return RECEIVE_BYTES - (atomic_load(&in[pipe].head) - atomic_load(&in[pipe].tail));
}

void ub_pipes_receive(hal_pipe pipe, uint8_t byte) {
    const unsigned at = atomic_load(&in[pipe].head);
    in[pipe].bytes[at % RECEIVE_BYTES] = byte;
    atomic_store(&in[pipe].head, at + 1);
}

int hal_pipe_read(hal_pipe pipe) {
    incoming *i = &in[pipe];
    const unsigned at = atomic_load(&i->tail);
    if (at == atomic_load(&i->head)) {
        return -1;
    }
    const uint8_t byte = i->bytes[at % RECEIVE_BYTES];
    atomic_store(&i->tail, at + 1);
    return byte;
}
