/* The bootloader, apart from its board. It keeps nothing in RAM. docs/updates.md has its states. */
#ifndef UB_BOOT_H
#define UB_BOOT_H

#include "ub_update.h"

typedef enum {
    UB_BOOT_RUN,   /* the primary slot has been verified */
    UB_BOOT_RETRY, /* the flash failed; reset, which is as safe as a power cut */
    UB_BOOT_NO_IMAGE
} ub_boot_result;

/* Carries on whatever update or rollback is due. */
ub_boot_result ub_boot(void);

/* Everything that can be checked of an image, with its signature. */
ub_verdict ub_boot_verify(const uint8_t *bytes, size_t size, uint32_t lowest_counter);

#endif
