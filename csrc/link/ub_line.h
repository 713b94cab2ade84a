/* Everything on a serial link is a line: two bytes that say what it is, a body, and a newline.
 * SMP packets travel in base64, as MCUmgr's console framing has it. Data frames are byte-stuffed
 * so that they hold no newline. */
#ifndef UB_LINE_H
#define UB_LINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "ub_wire.h"

#define UB_LINE_SMP_TEXT_BYTES ((UB_SMP_MAX_BYTES + 4 + 2) / 3 * 4)
/* The most that one packet's lines take. */
#define UB_LINE_SMP_BYTES                                                                          \
    (UB_LINE_SMP_TEXT_BYTES + (UB_LINE_SMP_TEXT_BYTES / UB_LINE_SMP_TEXT + 1) * 3)

/* How much longer than a frame of this size its line can be. */
#define UB_LINE_FRAME_EXTRA(size) ((size) / 254 + 4)

/* Starts zeroed. */
typedef struct {
    uint8_t bytes[2 + UB_SMP_MAX_BYTES + 2]; /* length, packet, CRC */
    size_t size;
    uint32_t bits;
    uint8_t bit_count;
    uint8_t previous;
    bool in_line;
    bool in_packet;
} ub_line_parser;

/* Returns the size of the sound packet that this byte completes, or 0. It is then at *packet. */
size_t ub_line_parse(ub_line_parser *parser, uint8_t byte, const uint8_t **packet);

typedef void ub_line_sink(const uint8_t *line, size_t size);
void ub_line_write_smp(const uint8_t *packet, size_t size, ub_line_sink *sink);

/* Returns the line's size. The frame may lie in the same buffer, UB_LINE_FRAME_EXTRA further on. */
size_t ub_line_stuff(const uint8_t *frame, size_t size, uint8_t *line);

/* Undoes that for the body of a line. Returns the frame's size, which is less, or 0. */
size_t ub_line_unstuff(const uint8_t *body, size_t size, uint8_t *frame);

#endif
