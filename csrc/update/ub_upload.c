#include "ub_upload.h"

#include <string.h>

#include "hal.h"

/* Pages are erased whole, which is quicker than in slices: nobody streams during an upload. */
bool ub_upload_erase(uint32_t size) {
    ub_update update = ub_update_load();
    bool done = true;
    if (update.phase == UB_PHASE_PENDING) {
        update.phase = UB_PHASE_SETTLED;
        done = ub_update_save(update);
    }
    for (uint32_t at = 0; done && at < size; at += HAL_FLASH_PAGE_BYTES) {
        hal_watchdog_feed();
        done = hal_flash_erase(UB_AREA_SECONDARY + at);
    }
    return done;
}

void ub_upload_begin(ub_upload *upload, uint32_t size, const uint8_t *first, size_t first_size) {
    ub_image image;
    const ub_verdict early = ub_image_parse(first, first_size, &image);
    *upload = (ub_upload){.size = size, .slot = {.address = UB_AREA_SECONDARY}};
    if (size > UB_AREA_SLOT_BYTES) {
        upload->verdict = UB_IMAGE_OVERSIZED;
    } else if (early != UB_IMAGE_OK && (early != UB_IMAGE_TRUNCATED || first_size >= size)) {
        upload->verdict = early;
    } else if (!ub_upload_erase(size)) {
        upload->verdict = UB_IMAGE_FLASH_FAILED;
    }
}

static ub_verdict check(uint32_t size) {
    ub_image image;
    ub_verdict verdict = ub_image_parse(hal_flash_at(UB_AREA_SECONDARY), size, &image);
    if (verdict == UB_IMAGE_OK) {
        verdict = ub_image_check(&image, ub_update_key(), ub_update_lowest_counter());
    }
    if (verdict != UB_IMAGE_OK) {
        (void)hal_flash_erase(UB_AREA_SECONDARY); /* so that it is not listed */
    }
    return verdict;
}

void ub_upload_take(ub_upload *upload, const uint8_t *bytes, size_t size) {
    const uint32_t left = upload->size - upload->offset;
    if (upload->verdict != UB_IMAGE_OK || left == 0) {
        return;
    }
    const bool last = size >= left;
    const uint32_t given = last ? left : (uint32_t)size;
    const bool written = ub_appender_add(&upload->slot, bytes, given) &&
                         (!last || ub_appender_finish(&upload->slot));
    upload->offset += given;
    if (!written) {
        upload->verdict = UB_IMAGE_FLASH_FAILED;
    } else if (last) {
        upload->verdict = check(upload->size);
    }
}
