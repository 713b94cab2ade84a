/* SHA-256 (FIPS 180-4) of bytes in memory. */
#ifndef UB_SHA256_H
#define UB_SHA256_H

#include <stddef.h>
#include <stdint.h>

#define UB_SHA256_BYTES 32

void ub_sha256(const uint8_t *bytes, size_t size, uint8_t digest[UB_SHA256_BYTES]);

#endif
