#include "ub_survey.h"

#include <string.h>

#define RIM_REACH 10  /* cells */
#define MAX_MINIMA 24 /* bounds the work on a frame of noise; the darkest are kept */
#define SEEDS_APART (3 * UB_CELL)
#define SCENE_MEAN 64

/* Two sums of two pixels, one in each half of the word. */
static uint32_t pair_sums(const uint8_t *pixels) {
    uint32_t word;
    memcpy(&word, pixels, sizeof word);
    return (word & 0x00FF00FFU) + (word >> 8 & 0x00FF00FFU);
}

void ub_survey_take(ub_survey *survey, const ub_picture *image) {
    const int32_t width = image->width, columns = width / UB_CELL, rows = image->height / UB_CELL;
    uint8_t *cell = survey->cells;
    int32_t total = 0;
    for (int32_t row = 0; row < rows; row++) {
        const uint8_t *p = image->pixels + row * UB_CELL * width;
        for (int32_t column = 0; column < columns; column++, p += UB_CELL) {
            const uint32_t halves = pair_sums(p) + pair_sums(p + width) + pair_sums(p + 2 * width) +
                                    pair_sums(p + 3 * width);
            *cell = (uint8_t)(((halves & 0xFFFFU) + (halves >> 16) + 8) >> 4);
            total += *cell++;
        }
    }
    survey->columns = columns;
    survey->rows = rows;
    survey->mean = ub_max32(total / (columns * rows), 1);
}

/* Of equal neighbours, only the first counts. */
static bool is_minimum(const uint8_t *c, int32_t columns) {
    return *c < c[-1] && *c <= c[1] && *c < c[-columns] && *c <= c[columns] &&
           *c < c[-columns - 1] && *c < c[-columns + 1] && *c <= c[columns - 1] &&
           *c <= c[columns + 1];
}

static int32_t brightest_along(const uint8_t *cell, int32_t step, int32_t room) {
    int32_t brightest = 0;
    for (int32_t left = ub_min32(room, RIM_REACH); left > 0; left--) {
        cell += step;
        brightest = ub_max32(brightest, *cell);
    }
    return brightest;
}

/* A brow, a row of lashes or a shadow stays dark in some direction; a pupil does not. */
static ub_seed seed_at(const ub_survey *survey, int32_t index) {
    const int32_t columns = survey->columns, x = index % columns, y = index / columns;
    const int32_t room_x[] = {x, RIM_REACH, columns - 1 - x};
    const int32_t room_y[] = {y, RIM_REACH, survey->rows - 1 - y};
    const uint8_t *cell = &survey->cells[index];
    int32_t rim = UINT8_MAX;
    for (int32_t way = 0; way < 9; way++) {
        if (way != 4) {
            const int32_t across = way % 3, down = way / 3;
            rim = ub_min32(rim, brightest_along(cell, (down - 1) * columns + across - 1,
                                                ub_min32(room_x[across], room_y[down])));
        }
    }
    const int32_t rank = (rim - *cell) * 256 / (*cell + survey->mean / 8 + 1);
    return (ub_seed){x * UB_CELL + UB_CELL / 2, y * UB_CELL + UB_CELL / 2, *cell, rim, rank};
}

static int32_t darkest_minima(const ub_survey *survey, uint16_t minima[MAX_MINIMA]) {
    const uint8_t *cells = survey->cells;
    const int32_t columns = survey->columns;
    int32_t count = 0, limit = survey->mean * 7 / 8;
    for (int32_t row = 1; row < survey->rows - 1; row++) {
        for (int32_t i = row * columns + 1; i < (row + 1) * columns - 1; i++) {
            if (cells[i] >= limit || !is_minimum(&cells[i], columns)) {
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

int32_t ub_survey_seeds(const ub_survey *survey, ub_seed seeds[UB_MAX_SEEDS]) {
    uint16_t minima[MAX_MINIMA];
    const int32_t candidates = darkest_minima(survey, minima);
    int32_t count = 0;
    for (int32_t i = 0; i < candidates; i++) {
        const ub_seed seed = seed_at(survey, minima[i]);
        bool wanted = seed.rank >= 48 && seed.rim - seed.level >= 4;
        for (int32_t k = 0; k < count && wanted; k++) {
            wanted = ub_abs32(seed.x - seeds[k].x) + ub_abs32(seed.y - seeds[k].y) > SEEDS_APART;
        }
        if (!wanted || (count == UB_MAX_SEEDS && seed.rank <= seeds[count - 1].rank)) {
            continue;
        }
        int32_t place = count < UB_MAX_SEEDS ? count++ : count - 1;
        for (; place > 0 && seeds[place - 1].rank < seed.rank; place--) {
            seeds[place] = seeds[place - 1];
        }
        seeds[place] = seed;
    }
    return count;
}

static int32_t block(const ub_survey *survey, int32_t across, int32_t down) {
    const int32_t wide = survey->columns / UB_SCENE_SIDE, high = survey->rows / UB_SCENE_SIDE;
    const uint8_t *cell = survey->cells + down * survey->rows / UB_SCENE_SIDE * survey->columns +
                          across * survey->columns / UB_SCENE_SIDE;
    int32_t sum = 0;
    for (int32_t y = 0; y < high; y++, cell += survey->columns) {
        for (int32_t x = 0; x < wide; x++) {
            sum += cell[x];
        }
    }
    return ub_min32(sum * SCENE_MEAN / (wide * high * survey->mean), UINT8_MAX);
}

void ub_survey_scene(const ub_survey *survey, ub_scene *scene) {
    for (int32_t down = 0; down < UB_SCENE_SIDE; down++) {
        for (int32_t across = 0; across < UB_SCENE_SIDE; across++) {
            scene->blocks[down][across] = (uint8_t)block(survey, across, down);
        }
    }
}

/* The middle of a block, in pixels. */
static int32_t middle(int32_t index, int32_t side) {
    return (2 * index + 1) * side / (2 * UB_SCENE_SIDE);
}

int32_t ub_scene_change(const ub_scene *from, const ub_scene *to, const ub_picture *image,
                        int32_t eye_x, int32_t eye_y, int32_t reach) {
    int32_t change = 0, structure = 0, count = 0, faded = 0, faded_around = 0;
    for (int32_t down = 0; down < UB_SCENE_SIDE; down++) {
        for (int32_t across = 0; across < UB_SCENE_SIDE; across++) {
            const int32_t was = from->blocks[down][across] - SCENE_MEAN;
            const int32_t is = to->blocks[down][across] - SCENE_MEAN;
            const int32_t fading = was * (was - 4 * is); /* positive below a quarter */
            faded += fading;
            if (ub_abs32(middle(across, image->width) - eye_x) > reach ||
                ub_abs32(middle(down, image->height) - eye_y) > reach) {
                change += ub_abs32(is - was);
                structure += ub_abs32(was);
                faded_around += fading;
                count++;
            }
        }
    }
    /* An evenly lit face has little structure, so a blank frame differs little from it. What
     * gives that frame away is that the pattern has faded, with the eye and without. */
    const int32_t allowed = ub_max32(structure * 3 / 4, count * SCENE_MEAN / 10) + 1;
    return ub_max32(change * UB_SCENE_ALIKE / allowed,
                    faded >= 0 && faded_around >= 0 ? 2 * UB_SCENE_ALIKE : 0);
}
