/* NOR flash over plain memory, and stricter than a real one: a word is written once between
 * erases. The bench can cut the power before any operation, or in the middle of it. */
#include <string.h>

#include "hal_flash.h"
#include "ub_bench.h"

static uint32_t next_random(uint32_t *state) {
    *state = *state * 1664525U + 1013904223U;
    return *state >> 8;
}

/* A torn write gets part of the way, and leaves one word with only some of its bits cleared.
 * A torn erase is the same on odd seeds; on even ones it has raised some bits all over the page. */
static void tear(uint8_t *cells, const uint8_t *bytes, size_t size, uint32_t seed) {
    const bool all_over = bytes == NULL && seed % 2 == 0;
    const size_t words = size / HAL_FLASH_WORD_BYTES;
    const size_t done = all_over ? 0 : next_random(&seed) % words * HAL_FLASH_WORD_BYTES;
    for (size_t i = 0; i < (all_over ? size : done + HAL_FLASH_WORD_BYTES); i++) {
        const uint8_t reached = i < done ? 0xFF : (uint8_t)next_random(&seed);
        cells[i] = (uint8_t)(bytes == NULL ? cells[i] | reached : bytes[i] | ~reached);
    }
}

/* NULL bytes erase. */
static bool operate(uint32_t address, const uint8_t *bytes, size_t size, size_t alignment) {
    volatile ub_bench_controls *bench = ub_bench();
    bool allowed = size > 0 && size <= HAL_FLASH_BYTES && address <= HAL_FLASH_BYTES - size &&
                   address % alignment == 0 && size % alignment == 0;
    uint8_t *cells = ub_bench_memory() + (allowed ? address : 0);
    for (size_t i = 0; allowed && bytes != NULL && i < size; i++) {
        allowed = cells[i] == 0xFF;
    }
    if (!allowed) {
        bench->flash_violations++;
        return false;
    }
    if (++bench->flash_operations == bench->cut_at_operation) {
        if (bench->tear_seed != 0) {
            tear(cells, bytes, size, bench->tear_seed);
        }
        ub_bench_cut_power();
    }
    if (bytes == NULL) {
        memset(cells, 0xFF, size);
    } else {
        memcpy(cells, bytes, size);
    }
    return true;
}

const uint8_t *hal_flash_at(uint32_t address) { return ub_bench_memory() + address; }

bool hal_flash_erase(uint32_t address) {
    return operate(address, NULL, HAL_FLASH_PAGE_BYTES, HAL_FLASH_PAGE_BYTES);
}

bool hal_flash_write(uint32_t address, const void *bytes, size_t size) {
    return operate(address, bytes, size, HAL_FLASH_WORD_BYTES);
}
