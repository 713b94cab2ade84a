/* One record in flash that a power cut leaves either old or new.
 *
 * An area has two halves. A save erases the one that does not hold the newest record, and writes
 * its header last. A header is: magic, sequence number, size, and a CRC-32 of these and the body.
 */
#ifndef UB_STORE_H
#define UB_STORE_H

#include "hal_flash.h"

typedef struct {
    uint32_t address;
    uint32_t bytes; /* an even number of pages */
} ub_store;

/* The newest sound record, in place; or NULL. */
const uint8_t *ub_store_load(ub_store store, size_t *size);

bool ub_store_save(ub_store store, const uint8_t *bytes, size_t size);

#endif
