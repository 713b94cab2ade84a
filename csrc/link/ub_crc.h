#ifndef UB_CRC_H
#define UB_CRC_H

#include <stddef.h>
#include <stdint.h>

/* zlib's CRC-32. Start with 0, or continue from an earlier result. */
uint32_t ub_crc32(uint32_t crc, const uint8_t *bytes, size_t size);

/* CRC-16/XMODEM, which SMP uses on a serial line. */
uint16_t ub_crc16(const uint8_t *bytes, size_t size);

#endif
