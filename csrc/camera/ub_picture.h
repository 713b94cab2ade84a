/* An 8-bit grey image. Positions count from the centre of the top left pixel, with y down. */
#ifndef UB_PICTURE_H
#define UB_PICTURE_H

#include <stdint.h>

#define UB_PICTURE_MIN_SIDE 32
#define UB_PICTURE_MAX_SIDE 256
#define UB_PICTURE_MAX_PIXELS (160 * 120)

typedef struct {
    const uint8_t *pixels; /* row after row, without padding */
    int32_t width;
    int32_t height;
} ub_picture;

/* ub_fixed.h has these for 64 bits, which cost a Cortex-M4 several times as much. */
static inline int32_t ub_min32(int32_t a, int32_t b) { return a < b ? a : b; }
static inline int32_t ub_max32(int32_t a, int32_t b) { return a > b ? a : b; }
static inline int32_t ub_abs32(int32_t a) { return a < 0 ? -a : a; }

static inline int32_t ub_whole_pixels(int32_t a_q8) { return (a_q8 + 128) >> 8; }

/* A running mean that forgets after `memory` views. */
static inline void ub_blend(int32_t *mean, int32_t value, int32_t views, int32_t memory) {
    *mean += (value - *mean) / ub_min32(views, memory);
}

/* The mean of a pixel and its four neighbours. */
static inline int32_t ub_level_around(const ub_picture *image, int32_t x, int32_t y) {
    const uint8_t *p = image->pixels + y * image->width + x;
    return (p[0] + p[-1] + p[1] + p[-image->width] + p[image->width] + 2) / 5;
}

/* The square root, rounded down, of a number that is not negative. */
int32_t ub_root32(int32_t square);

/* Sorts the values, of which there must be one, and returns the one at count / 2. */
int32_t ub_median(uint8_t *values, int32_t count);

/* About one standard deviation of the pixels' noise, in 1/16 grey level. */
int32_t ub_picture_noise_q4(const ub_picture *image);

#endif
