#include "ub_small.h"

#include "ub_v1.h"

#include <stddef.h>

#define RIM_REACH 10 /* cells */
#define MAX_MINIMA 24
#define SEEDS_APART (3 * UB_CELL)
#define WIDEST_GLINT 9
#define FLATTEST_Q12 2500 /* axes of 1 to 2 */
#define BEFORE 3          /* samples on either side of where a ray crosses the threshold */
#define AFTER 4
#define DIRECTIONS (UB_RAYS / 2)
#define EDGE_Q8 640 /* how far the blur of an edge reaches */
#define PLATEAU_Q8 768

static ub_seed seed_at(const ub_survey *survey, int32_t index) {
    uint8_t walls[UB_WALLS];
    ub_survey_walls(survey, index, RIM_REACH, walls);
    ub_seed seed = ub_survey_seed(survey, index);
    seed.rim = UINT8_MAX;
    for (int32_t wall = 0; wall < UB_WALLS; wall++) {
        seed.rim = ub_min32(seed.rim, walls[wall]);
    }
    seed.rank = (seed.rim - seed.level) * 256 / (seed.level + survey->mean / 8 + 1);
    return seed;
}

static int32_t darkest_minima(const ub_survey *survey, uint16_t minima[MAX_MINIMA]) {
    const uint8_t *cells = survey->cells;
    const int32_t columns = survey->columns;
    int32_t count = 0, limit = survey->mean * 7 / 8;
    for (int32_t row = 1; row < survey->rows - 1; row++) {
        for (int32_t i = row * columns + 1; i < (row + 1) * columns - 1; i++) {
            if (cells[i] >= limit || !ub_is_minimum(&cells[i], columns)) {
                continue;
            }
            int32_t place = count < MAX_MINIMA ? count++ : count - 1;
            for (; place > 0 && cells[minima[place - 1]] > cells[i]; place--) {
                minima[place] = minima[place - 1];
            }
            minima[place] = (uint16_t)i;
            limit = count < MAX_MINIMA ? limit : cells[minima[count - 1]];
        }
    }
    return count;
}

int32_t ub_v1_seeds(const ub_survey *survey, ub_seed seeds[UB_V1_SEEDS]) {
    uint16_t minima[MAX_MINIMA];
    const int32_t candidates = darkest_minima(survey, minima);
    int32_t count = 0;
    for (int32_t i = 0; i < candidates; i++) {
        const ub_seed seed = seed_at(survey, minima[i]);
        bool wanted = seed.rank >= 48 && seed.rim - seed.level >= 4;
        for (int32_t k = 0; k < count && wanted; k++) {
            wanted = ub_abs32(seed.x - seeds[k].x) + ub_abs32(seed.y - seeds[k].y) > SEEDS_APART;
        }
        if (!wanted || (count == UB_V1_SEEDS && seed.rank <= seeds[count - 1].rank)) {
            continue;
        }
        int32_t place = count < UB_V1_SEEDS ? count++ : count - 1;
        for (; place > 0 && seeds[place - 1].rank < seed.rank; place--) {
            seeds[place] = seeds[place - 1];
        }
        seeds[place] = seed;
    }
    return count;
}

/* The top of the parabola through three values, from the middle one; at most half a step. */
static int32_t peak_offset_q8(int32_t before, int32_t at, int32_t after) {
    const int32_t bend = 2 * at - before - after;
    return bend > 0 ? ub_clip32((after - before) * 128 / bend, -128, 128) : 0;
}

static ub_rise steepest_rise(const ub_ray *r, int32_t step) {
    int32_t s[BEFORE + AFTER + 1];
    for (int32_t i = 0; i <= BEFORE + AFTER; i++) {
        s[i] = ub_ray_level_q4(r, ub_clip32(step + i - BEFORE, 0, r->length));
    }
    int32_t peak = 2;
    for (int32_t i = 3; i <= BEFORE + AFTER - 2; i++) {
        peak = s[i + 1] - s[i - 1] > s[peak + 1] - s[peak - 1] ? i : peak;
    }
    const int32_t distance_q8 =
        (step + peak - BEFORE) * 256 +
        peak_offset_q8(s[peak] - s[peak - 2], s[peak + 1] - s[peak - 1], s[peak + 2] - s[peak]);
    return (ub_rise){distance_q8, s[peak + 2] - s[peak - 2], s[peak + 2]};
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

static ub_tracing choose_tracing(const ub_picture *image, const ub_seed *seed) {
    const int32_t depth = seed->rim - seed->level;
    const int32_t noise = ub_min32(noise_at(image, seed), depth / 4);
    const int32_t margin = ub_max32(ub_min32(seed->level, depth) / 4, depth / 14);
    return (ub_tracing){seed->level,
                        ub_max32(ub_max32(margin, noise), 2),
                        seed->level + depth * 3 / 4,
                        WIDEST_GLINT,
                        steepest_rise,
                        NULL};
}

static int32_t crisp_share(const ub_picture *image, const ub_pupil *pupil) {
    const ub_ellipse *e = &pupil->ellipse;
    const int32_t depth = pupil->outside - pupil->inside;
    int32_t count = 0;
    for (int32_t ray = 0; ray < UB_RAYS; ray += UB_RAYS / DIRECTIONS) {
        const int32_t edge_q8 = ub_ellipse_reach_q8(e, ray);
        const int32_t within = ub_pupil_level_at(image, e, ray, ub_max32(edge_q8 - EDGE_Q8, 0));
        const int32_t near = ub_pupil_level_at(image, e, ray, edge_q8 + EDGE_Q8);
        const int32_t far = ub_pupil_level_at(image, e, ray, edge_q8 + EDGE_Q8 + PLATEAU_Q8);
        const bool glint = within > pupil->outside;
        count += (glint || 4 * (within - pupil->inside) <= depth) &&
                 2 * ub_abs32(near - pupil->outside) <= depth && 4 * ub_abs32(far - near) <= depth;
    }
    return count * 256 / DIRECTIONS;
}

bool ub_v1_pupil(ub_pupil *pupil, const ub_picture *image, const ub_seed *seed,
                 const ub_ellipse *expected) {
    const ub_seed start = ub_outline_settle(image, seed);
    const ub_tracing tracing = choose_tracing(image, &start);
    ub_outline outline;
    if (!ub_outline_trace(&outline, image, &start, &tracing)) {
        return false;
    }
    *pupil = (ub_pupil){.inside = outline.inside, .outside = outline.outside};
    outline.flattest_q12 = FLATTEST_Q12;
    pupil->seen = ub_ellipse_fit(&pupil->ellipse, &outline, expected);
    if (pupil->seen == 0) {
        return false;
    }
    pupil->crisp = crisp_share(image, pupil);
    const int32_t contrast_q8 = (pupil->outside - pupil->inside) * 256 / (pupil->outside + 4);
    pupil->merit = pupil->seen * contrast_q8 * ub_min32(pupil->ellipse.radius_q8 >> 6, 24) >> 8;
    return true;
}
