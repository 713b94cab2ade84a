#include "ub_update.h"

#include <string.h>

#include "ub_store.h"

#define FORMAT 1

static const ub_store store = {UB_AREA_UPDATE, UB_UPDATE_RECORD_BYTES};

const uint8_t *ub_update_key(void) {
    uint32_t magic;
    memcpy(&magic, hal_flash_at(UB_KEY_AT), sizeof magic);
    return magic == UB_KEY_MAGIC ? hal_flash_at(UB_KEY_AT) + sizeof magic : NULL;
}

ub_update ub_update_load(void) {
    ub_update update = {.format = FORMAT};
    size_t size;
    const uint8_t *record = ub_store_load(store, &size);
    if (record != NULL && size >= sizeof update) {
        memcpy(&update, record, sizeof update);
    }
    return update;
}

bool ub_update_save(ub_update update) {
    return ub_store_save(store, (const uint8_t *)&update, sizeof update);
}

ub_verdict ub_update_slot(uint32_t slot, ub_image *image) {
    return ub_image_parse(hal_flash_at(slot), UB_AREA_SLOT_BYTES, image);
}

uint32_t ub_update_lowest_counter(void) {
    const uint32_t stored = ub_update_load().lowest_counter;
    ub_image running;
    const bool sound = ub_update_slot(UB_AREA_PRIMARY, &running) == UB_IMAGE_OK;
    return sound && running.security_counter > stored ? running.security_counter : stored;
}

static bool enter(ub_phase phase, bool confirms_itself) {
    return ub_update_save((ub_update){.lowest_counter = ub_update_lowest_counter(),
                                      .format = FORMAT,
                                      .phase = (uint8_t)phase,
                                      .confirms_itself = confirms_itself});
}

ub_verdict ub_update_request(bool confirms_itself) {
    ub_image image;
    ub_verdict verdict = ub_update_slot(UB_AREA_SECONDARY, &image);
    if (verdict == UB_IMAGE_OK) {
        verdict = ub_image_check(&image, ub_update_key(), ub_update_lowest_counter());
    }
    if (verdict == UB_IMAGE_OK && !enter(UB_PHASE_PENDING, confirms_itself)) {
        verdict = UB_IMAGE_FLASH_FAILED;
    }
    return verdict;
}

bool ub_update_confirm(void) { return enter(UB_PHASE_SETTLED, false); }
