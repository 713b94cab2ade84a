#include "ub_links.h"

#include "hal.h"
#include "ub_events.h"
#include "ub_line.h"
#include "ub_streamer.h"

#define BYTES_PER_POLL 256     /* so that a flood cannot keep the main loop from its samples */
#define BLE_SILENCE_US 1000000 /* after which half a request is given up */

static ub_smp_server server;
static ub_line_parser serial_parser;

static struct {
    uint32_t connection;
    uint32_t heard_us;
    size_t size; /* goes on counting through a request that is too large */
    uint8_t request[UB_SMP_MAX_BYTES];
} ble;

static size_t serve(const ub_smp_group *const *groups, ub_link link, const uint8_t *request,
                    size_t size) {
    if (ub_streamer_link() == link) {
        ub_streamer_renew();
    }
    if (size >= UB_SMP_HEADER_BYTES && (request[0] & 7) == UB_SMP_WRITE) {
        /* The group times 256, plus the command; the host gives it its name. */
        const uint32_t command = (uint32_t)(request[4] << 16 | request[5] << 8 | request[7]);
        ub_event(link == UB_LINK_SERIAL ? "serial request" : "BLE request", command);
    }
    const size_t reply_size = ub_smp_serve(&server, groups, (int)link, request, size);
    if (reply_size != 0 && server.code != UB_RC_OK) {
        ub_event("refused", (uint32_t)server.code);
    }
    return reply_size;
}

static void write_serial(const uint8_t *line, size_t size) {
    hal_pipe_write(HAL_PIPE_SERIAL, line, size);
}

static bool poll_serial(const ub_smp_group *const *groups) {
    if (hal_pipe_room(HAL_PIPE_SERIAL) < UB_LINE_SMP_BYTES) {
        return false;
    }
    for (int i = 0; i < BYTES_PER_POLL; i++) {
        const int byte = hal_pipe_read(HAL_PIPE_SERIAL);
        if (byte < 0) {
            return false;
        }
        const uint8_t *request;
        const size_t size = ub_line_parse(&serial_parser, (uint8_t)byte, &request);
        if (size != 0) {
            if (serve(groups, UB_LINK_SERIAL, request, size) != 0) {
                ub_line_write_smp(server.reply, server.reply_size, write_serial);
            }
            break;
        }
    }
    return true;
}

static void follow_ble_connection(void) {
    const uint32_t connection = hal_ble_connection();
    if (connection != ble.connection) {
        ble.connection = connection;
        ble.size = 0;
        if (ub_streamer_link() == UB_LINK_BLE) {
            ub_streamer_stop();
        }
    }
}

static bool poll_ble(const ub_smp_group *const *groups) {
    follow_ble_connection();
    if (hal_pipe_room(HAL_PIPE_BLE_SMP) < UB_SMP_MAX_BYTES) {
        return false;
    }
    for (int i = 0; i < BYTES_PER_POLL; i++) {
        const int byte = hal_pipe_read(HAL_PIPE_BLE_SMP);
        if (byte < 0) {
            return false;
        }
        follow_ble_connection();
        if (ble.connection == 0) {
            continue; /* whatever the radio lets through, an unpaired central is not heard */
        }
        const uint32_t now_us = hal_time_us();
        if (now_us - ble.heard_us > BLE_SILENCE_US) {
            ble.size = 0;
        }
        ble.heard_us = now_us;
        if (ble.size < sizeof ble.request) {
            ble.request[ble.size] = (uint8_t)byte;
        }
        if (++ble.size >= UB_SMP_HEADER_BYTES && ble.size == ub_smp_packet_size(ble.request)) {
            if (ble.size <= sizeof ble.request &&
                serve(groups, UB_LINK_BLE, ble.request, ble.size)) {
                hal_pipe_write(HAL_PIPE_BLE_SMP, server.reply, server.reply_size);
            }
            ble.size = 0;
            break;
        }
    }
    return true;
}

bool ub_links_poll(const ub_smp_group *const *groups) {
    const bool more = poll_serial(groups);
    return poll_ble(groups) || more;
}

bool ub_links_has_room(ub_link link, size_t size) {
    return link == UB_LINK_SERIAL ? hal_pipe_room(HAL_PIPE_SERIAL) >= size + UB_LINE_SMP_BYTES
                                  : hal_pipe_room(HAL_PIPE_BLE_DATA) >= size;
}

bool ub_links_offer(ub_link link, const uint8_t *line, size_t size) {
    const bool serial = link == UB_LINK_SERIAL;
    const hal_pipe pipe = serial ? HAL_PIPE_SERIAL : HAL_PIPE_BLE_DATA;
    if ((!serial && hal_ble_connection() != ble.connection) || !ub_links_has_room(link, size)) {
        return false;
    }
    hal_pipe_write(pipe, line, size);
    return true;
}
