#include "ub_line.h"

#include "ub_crc.h"

static int sextet(uint8_t c) {
    if (c >= 'A' && c <= 'Z') {
        return c - 'A';
    }
    if (c >= 'a' && c <= 'z') {
        return c - 'a' + 26;
    }
    if (c >= '0' && c <= '9') {
        return c - '0' + 52;
    }
    return c == '+' ? 62 : c == '/' ? 63 : -1;
}

static size_t end_line(ub_line_parser *parser) {
    const size_t promised = 2 + (size_t)(parser->bytes[0] << 8 | parser->bytes[1]);
    if (parser->size < 2 || parser->size < promised) {
        return 0;
    }
    parser->in_packet = false;
    const bool sound =
        parser->size == promised && promised > 4 && ub_crc16(parser->bytes + 2, promised - 2) == 0;
    return sound ? promised - 4 : 0;
}

size_t ub_line_parse(ub_line_parser *parser, uint8_t byte, const uint8_t **packet) {
    const int pair = parser->previous << 8 | byte;
    parser->previous = byte;
    *packet = parser->bytes + 2;
    if (pair == UB_LINE_SMP_FIRST) {
        parser->size = 0;
        parser->bit_count = 0;
        parser->in_packet = true;
    }
    if (pair == UB_LINE_SMP_FIRST || pair == UB_LINE_SMP_MORE) {
        parser->in_line = parser->in_packet;
        return 0;
    }
    if (!parser->in_line || byte == '\r') {
        return 0;
    }
    if (byte == '\n') {
        parser->in_line = false;
        return end_line(parser);
    }
    const int value = sextet(byte);
    if (byte == '=') {
        parser->bit_count = 0;
    } else if (value < 0 || parser->size == sizeof parser->bytes) {
        parser->in_line = parser->in_packet = false;
    } else {
        parser->bits = parser->bits << 6 | (uint32_t)value;
        parser->bit_count += 6;
        if (parser->bit_count >= 8) {
            parser->bit_count -= 8;
            parser->bytes[parser->size++] = (uint8_t)(parser->bits >> parser->bit_count);
        }
    }
    return 0;
}

static size_t begin_line(uint8_t *line, int kind) {
    line[0] = (uint8_t)(kind >> 8);
    line[1] = (uint8_t)kind;
    return 2;
}

void ub_line_write_smp(const uint8_t *packet, size_t size, ub_line_sink *sink) {
    static const uint8_t alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const uint16_t crc = ub_crc16(packet, size);
    const uint8_t before[] = {(uint8_t)((size + 2) >> 8), (uint8_t)(size + 2)};
    const uint8_t after[] = {(uint8_t)(crc >> 8), (uint8_t)crc, 0, 0};
    const size_t total = size + 4;
    uint8_t line[UB_LINE_SMP_TEXT + 3];
    size_t length = begin_line(line, UB_LINE_SMP_FIRST);
    for (size_t start = 0; start < total; start += 3) {
        uint32_t bits = 0;
        for (size_t i = start; i < start + 3; i++) {
            bits = bits << 8 | (i < 2          ? before[i]
                                : i < size + 2 ? packet[i - 2]
                                               : after[i - 2 - size]);
        }
        for (size_t i = 0; i < 4; i++) {
            line[length++] = start + i <= total ? alphabet[bits >> (18 - 6 * i) & 63] : '=';
        }
        if (length == 2 + UB_LINE_SMP_TEXT || start + 3 >= total) {
            line[length++] = '\n';
            sink(line, length);
            length = begin_line(line, UB_LINE_SMP_MORE);
        }
    }
}

/* COBS removes the zeros; an exclusive-or with the newline then makes that the absent value. */
size_t ub_line_stuff(const uint8_t *frame, size_t size, uint8_t *line) {
    uint8_t *code = line + begin_line(line, UB_LINE_FRAME);
    uint8_t *out = code + 1;
    for (size_t i = 0; i < size; i++) {
        const uint8_t byte = frame[i];
        if (byte != 0) {
            *out++ = byte ^ '\n';
        }
        if (byte == 0 || out - code == 255) {
            *code = (uint8_t)((out - code) ^ '\n');
            code = out++;
        }
    }
    *code = (uint8_t)((out - code) ^ '\n');
    *out++ = '\n';
    return (size_t)(out - line);
}

size_t ub_line_unstuff(const uint8_t *body, size_t size, uint8_t *frame) {
    size_t length = 0;
    for (size_t at = 0; at < size;) {
        const size_t run = body[at] ^ (unsigned)'\n';
        if (run == 0 || run > size - at) {
            return 0;
        }
        for (size_t i = 1; i < run; i++) {
            frame[length++] = body[at + i] ^ '\n';
        }
        at += run;
        if (run < 255 && at < size) {
            frame[length++] = 0;
        }
    }
    return length;
}
