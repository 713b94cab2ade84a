/* NOR flash, and how it is divided. Addresses count from its start. */
#ifndef HAL_FLASH_H
#define HAL_FLASH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HAL_FLASH_BYTES 0x80000
#define HAL_FLASH_PAGE_BYTES 0x1000
#define HAL_FLASH_WORD_BYTES 4

/* Released headsets hold data at these addresses, so areas may be added but never moved. */
#define UB_AREA_BOOT 0x00000
#define UB_AREA_BOOT_BYTES 0x10000
#define UB_AREA_PRIMARY 0x10000
#define UB_AREA_SECONDARY 0x30000
#define UB_AREA_SLOT_BYTES 0x20000
#define UB_AREA_UPDATE 0x50000 /* for the bootloader's own records and scratch */
#define UB_AREA_UPDATE_BYTES 0x10000
#define UB_AREA_CONFIG 0x60000
#define UB_AREA_CONFIG_BYTES 0x2000
#define UB_AREA_CALIBRATION 0x62000
#define UB_AREA_CALIBRATION_BYTES 0x8000

/* Flash is mapped into memory for reading. */
const uint8_t *hal_flash_at(uint32_t address);

/* Sets the page that starts here to 0xFF. */
bool hal_flash_erase(uint32_t address);

/* Programs whole, aligned, erased words. A power cut may leave either operation partly done. */
bool hal_flash_write(uint32_t address, const void *bytes, size_t size);

#endif
