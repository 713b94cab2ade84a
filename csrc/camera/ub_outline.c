#include "ub_outline.h"

#include "ub_fixed.h"

#define LONGEST_RAY 52
#define WIDEST_GLINT 9
#define FEWEST_EDGES 10
#define BEFORE 3 /* samples on either side of where a ray crosses the threshold */
#define AFTER 4

typedef struct {
    int32_t level;  /* inside the spot */
    int32_t margin; /* the least rise that is an edge */
    int32_t glint;  /* only what is brighter than this may be stepped over */
} thresholds;

typedef struct {
    const ub_picture *image;
    int32_t x_q8, y_q8, dx_q8, dy_q8;
    int32_t length; /* steps that stay inside the image */
} ray;

static int32_t room(int32_t from, int32_t step_q8, int32_t side) {
    return step_q8 == 0 ? LONGEST_RAY : (step_q8 > 0 ? side - 2 - from : -from) * 256 / step_q8;
}

static ray aim(const ub_picture *image, int32_t x, int32_t y, int32_t index) {
    const int32_t dx = ub_ray_x_q8(index), dy = ub_ray_y_q8(index);
    const int32_t length = ub_min32(room(x, dx, image->width), room(y, dy, image->height));
    return (ray){image, x * 256, y * 256, dx, dy, ub_min32(length, LONGEST_RAY)};
}

static inline int32_t nearest(const ray *r, int32_t step) {
    return r->image->pixels[ub_whole_pixels(r->y_q8 + step * r->dy_q8) * r->image->width +
                            ub_whole_pixels(r->x_q8 + step * r->dx_q8)];
}

static int32_t interpolated_q4(const ray *r, int32_t step) {
    const int32_t x = r->x_q8 + step * r->dx_q8, y = r->y_q8 + step * r->dy_q8;
    const uint8_t *p = r->image->pixels + (y >> 8) * r->image->width + (x >> 8);
    const uint8_t *q = p + r->image->width;
    const int32_t upper = p[0] * 256 + (p[1] - p[0]) * (x & 255);
    const int32_t lower = q[0] * 256 + (q[1] - q[0]) * (x & 255);
    return (upper * 256 + (lower - upper) * (y & 255)) >> 12;
}

/* The step at which the ray is dark again behind a glint that starts at `step`, or 0. */
static int32_t behind_glint(const ray *r, const thresholds *t, int32_t step) {
    const int32_t last = ub_min32(step + WIDEST_GLINT, r->length - 1);
    bool bright = false;
    for (int32_t i = step; i <= (bright ? last : ub_min32(step + 3, last)); i++) {
        const int32_t level = nearest(r, i);
        if (bright && level <= t->level + t->margin) {
            return i;
        }
        bright = bright || level > t->glint;
    }
    return 0;
}

/* The first step that has left the dark for good, or 0. */
static int32_t leave_dark(const ray *r, const thresholds *t) {
    const int32_t limit = t->level + t->margin;
    for (int32_t i = 1; i < r->length; i++) {
        if (nearest(r, i + 1) <= limit) {
            i++; /* it takes two bright steps in a row */
        } else if (nearest(r, i) > limit) {
            const int32_t behind = behind_glint(r, t, i);
            if (behind == 0) {
                return i;
            }
            i = behind;
        }
    }
    return 0;
}

/* The threshold only says roughly where. The edge is the steepest rise, whatever the exposure. */
static bool find_edge(const ray *r, const thresholds *t, ub_edge *edge) {
    const int32_t step = leave_dark(r, t);
    if (step == 0) {
        return false;
    }
    int32_t s[BEFORE + AFTER + 1];
    for (int32_t i = 0; i <= BEFORE + AFTER; i++) {
        s[i] = interpolated_q4(r, ub_clip32(step + i - BEFORE, 0, r->length));
    }
    int32_t peak = 2;
    for (int32_t i = 3; i <= BEFORE + AFTER - 2; i++) {
        peak = s[i + 1] - s[i - 1] > s[peak + 1] - s[peak - 1] ? i : peak;
    }
    const int32_t distance_q8 =
        (step + peak - BEFORE) * 256 +
        ub_peak_offset_q8(s[peak] - s[peak - 2], s[peak + 1] - s[peak - 1], s[peak + 2] - s[peak]);
    edge->x_q4 = (int16_t)((distance_q8 * r->dx_q8 + 2048) >> 12);
    edge->y_q4 = (int16_t)((distance_q8 * r->dy_q8 + 2048) >> 12);
    edge->outside = (uint8_t)(s[peak + 2] >> 4);
    return s[peak + 2] - s[peak - 2] >= t->margin * 12;
}

/* About three standard deviations, from differences that a slope does not change. */
static int32_t noise_at(const ub_picture *image, const ub_seed *seed) {
    const int32_t width = image->width;
    const uint8_t *p = image->pixels + (seed->y - UB_CELL / 2) * width + seed->x - UB_CELL / 2;
    int32_t sum = 0;
    for (int32_t y = 0; y < UB_CELL - 1; y++, p += width) {
        for (int32_t x = 0; x < UB_CELL - 1; x++) {
            sum += ub_abs32(p[x] - p[x + 1] - p[x + width] + p[x + width + 1]);
        }
    }
    return sum / 5;
}

/* A small pupil with a glint in it fills no cell, so look for darker pixels close by. */
static ub_seed settle(const ub_picture *image, const ub_seed *seed) {
    ub_seed best = *seed;
    for (int32_t y = seed->y - UB_CELL; y <= seed->y + UB_CELL - 1; y++) {
        for (int32_t x = seed->x - UB_CELL; x <= seed->x + UB_CELL - 1; x++) {
            const int32_t level = ub_level_around(image, x, y) + 1;
            if (level < best.level) {
                best = (ub_seed){x, y, level, seed->rim, seed->rank};
            }
        }
    }
    return best;
}

static thresholds choose_thresholds(const ub_picture *image, const ub_seed *seed) {
    const int32_t depth = seed->rim - seed->level;
    const int32_t noise = ub_min32(noise_at(image, seed), depth / 4);
    const int32_t margin = ub_max32(ub_min32(seed->level, depth) / 4, depth / 14);
    return (thresholds){seed->level, ub_max32(ub_max32(margin, noise), 2),
                        seed->level + depth * 3 / 4};
}

/* Rays from near the rim would meet most of it at a slant, so move to the middle first. */
static void centre(ub_outline *outline, const ub_picture *image, const thresholds *t) {
    for (int32_t turn = 0; turn < 3; turn++) {
        const int32_t index = turn % 2 * UB_RAYS / 4;
        const ray ahead = aim(image, outline->x, outline->y, index);
        const ray back = aim(image, outline->x, outline->y, index + UB_RAYS / 2);
        const int32_t far = leave_dark(&ahead, t), near = leave_dark(&back, t);
        const ray *way = far > near ? &ahead : &back;
        int32_t move = far && near ? ub_abs32(far - near) / 2 : 0;
        while (move > 0 && nearest(way, move) > t->level + t->margin) {
            move--; /* not onto a glint */
        }
        outline->x += move * way->dx_q8 / 256;
        outline->y += move * way->dy_q8 / 256;
    }
}

/* Of the rays that do not point up, since the lid comes from above. */
static int32_t median_outside(const ub_outline *outline) {
    uint8_t sorted[UB_RAYS] = {0};
    int32_t count = 0;
    for (; count < outline->count && outline->edges[count].ray <= UB_RAYS / 2; count++) {
        int32_t place = count;
        for (; place > 0 && sorted[place - 1] > outline->edges[count].outside; place--) {
            sorted[place] = sorted[place - 1];
        }
        sorted[place] = outline->edges[count].outside;
    }
    return sorted[count / 2];
}

bool ub_outline_trace(ub_outline *outline, const ub_picture *image, const ub_seed *seed) {
    const ub_seed start = settle(image, seed);
    const thresholds t = choose_thresholds(image, &start);
    *outline = (ub_outline){.x = start.x, .y = start.y, .inside = start.level};
    centre(outline, image, &t);
    for (int32_t index = 0; index < UB_RAYS; index++) {
        const ray r = aim(image, outline->x, outline->y, index);
        outline->edges[outline->count].ray = (uint8_t)index;
        outline->count += find_edge(&r, &t, &outline->edges[outline->count]);
    }
    outline->outside = median_outside(outline);

    /* Where it is far brighter outside than the iris, the edge is a glint's or the lid's. */
    const int32_t brightest = 2 * outline->outside - outline->inside;
    int32_t kept = 0;
    for (int32_t i = 0; i < outline->count; i++) {
        if (outline->edges[i].outside <= brightest) {
            outline->edges[kept++] = outline->edges[i];
        }
    }
    outline->count = kept;
    return kept >= FEWEST_EDGES && outline->outside > outline->inside;
}
