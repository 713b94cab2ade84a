#include "ub_crc.h"

#define STEP(c) ((c) >> 1 ^ ((c) & 1U) * 0xEDB88320U)
#define NIBBLE(n) STEP(STEP(STEP(STEP(n))))
#define FOUR(n) NIBBLE(n), NIBBLE((n) + 1U), NIBBLE((n) + 2U), NIBBLE((n) + 3U)

uint32_t ub_crc32(uint32_t crc, const uint8_t *bytes, size_t size) {
    static const uint32_t table[16] = {FOUR(0U), FOUR(4U), FOUR(8U), FOUR(12U)};
    crc = ~crc;
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        crc = crc >> 4 ^ table[crc & 15];
        crc = crc >> 4 ^ table[crc & 15];
    }
    return ~crc;
}

uint16_t ub_crc16(const uint8_t *bytes, size_t size) {
    uint32_t crc = 0;
    for (size_t i = 0; i < size; i++) {
        uint32_t top = (crc >> 8 ^ bytes[i]) & 0xFF;
        top ^= top >> 4;
        crc = crc << 8 ^ top << 12 ^ top << 5 ^ top;
    }
    return (uint16_t)crc;
}
