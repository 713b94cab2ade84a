#include "ub_search.h"

#include "ub_seeds.h"

/* Shares of the pupil's edge, of 256. */
#define SEEN_TO_REFINE 48
#define SEEN_TO_FOLLOW 88
#define SEEN_TO_RESUME 116
#define SEEN_TO_FIND 140
#define SEEN_WHOLE 220
#define CRISP_TO_FOLLOW 48
#define CRISP_TO_FIND 112
#define CRISP_WELL 144
#define EVEN_PER_RIVAL 56

#define LEAST_MERIT 200
#define LEAST_DEPTH_UNLIT 10 /* a codec leaves a fainter ghost of the pupil in a dark frame */
#define GLINTS 2             /* of the 16 probes in a solid spot */
#define SPECK_Q8 (13 * 64)   /* radii */
#define SMALL_Q8 (7 * 256)
#define IRIS_Q8 (32 * 256)

/* In a frame. Each costs a Cortex-M4 up to 85,000 instructions. */
#define MOST_OUTLINES 4
#define FEW_OUTLINES 3
#define OUTLINES_FAR_AWAY 2 /* for a seed that is not where the eye is */

typedef struct {
    const ub_camera *camera;
    const ub_picture *image;
    int32_t noise_q4;
    ub_seed seeds[UB_MAX_SEEDS];
    int32_t count;
    int32_t outlines_left;
} search;

static bool dark_enough(const ub_camera *camera, int32_t level) {
    return level * 256 <= camera->lightest_q8 * camera->survey.mean;
}

/* Part of an edge is enough if size and darkness are as before; the iris has neither. Where the
 * light is uneven, more of an edge and a closer size make up for the darkness. */
static bool is_familiar(const ub_camera *camera, const ub_pupil *pupil) {
    const int32_t reach_q8 = camera->lids.iris_radius_q8 * (pupil->seen >= SEEN_TO_RESUME ? 2 : 1);
    const int32_t radius_q8 = camera->pupil.radius_q8;
    const int32_t growth_q8 = ub_abs32(pupil->ellipse.radius_q8 - radius_q8);
    const bool clear = pupil->seen >= SEEN_TO_RESUME && pupil->crisp >= CRISP_TO_FIND;
    const bool partial =
        !camera->lost &&
        pupil->seen >= (pupil->crisp >= CRISP_TO_FOLLOW ? SEEN_TO_FOLLOW : SEEN_TO_FIND);
    const bool alike = dark_enough(camera, pupil->inside) ? 4 * growth_q8 <= radius_q8
                                                          : clear && 8 * growth_q8 <= radius_q8;
    return camera->lids.views > 0 && (clear || partial) && alike &&
           3 * pupil->merit * 256 >= camera->merit * pupil->seen &&
           ub_ellipses_apart_q8(&pupil->ellipse, &camera->pupil) <= reach_q8;
}

/* While the eye is shut, neither the iris nor a clump of lashes must take the pupil's place. */
static bool is_convincing(const ub_camera *camera, const ub_pupil *pupil, int32_t rivals) {
    const int32_t radius_q8 = pupil->ellipse.radius_q8, iris_q8 = camera->lids.iris_radius_q8;
    const bool alone = camera->lost && rivals == 0 && pupil->crisp >= CRISP_WELL;
    if (radius_q8 < SPECK_Q8 || pupil->seen < (alone ? SEEN_TO_RESUME : SEEN_TO_FIND) ||
        pupil->merit < LEAST_MERIT || pupil->crisp < CRISP_TO_FIND ||
        pupil->even < rivals * (radius_q8 < SMALL_Q8 ? EVEN_PER_RIVAL : EVEN_PER_RIVAL * 3 / 4)) {
        return false;
    }
    if (camera->lost) {
        return true;
    }
    if (4 * ub_abs32(radius_q8 - iris_q8) < iris_q8 &&
        2 * radius_q8 > 3 * camera->pupil.radius_q8) {
        return false;
    }
    if (pupil->seen >= SEEN_WHOLE && camera->unseen >= UB_LONG_UNSEEN) {
        return 2 * pupil->merit >= camera->merit;
    }
    if (!ub_camera_is_same_eye(camera, &pupil->ellipse)) {
        return pupil->merit > camera->merit && pupil->seen >= UB_SEEN_WELL;
    }
    return dark_enough(camera, pupil->inside) && 3 * pupil->merit >= 2 * camera->merit;
}

/* An iris is round too, but holds something darker. A mottled surface has many dark spots. */
static bool is_pupil(const search *s, const ub_pupil *pupil, const ub_seed *own) {
    const int32_t depth = pupil->outside - pupil->inside;
    const bool familiar = is_familiar(s->camera, pupil);
    int32_t rivals = 0;
    for (const ub_seed *other = s->seeds; other < s->seeds + s->count; other++) {
        if (!ub_ellipse_holds(&pupil->ellipse, other)) {
            rivals += other != own && other->level < own->level + depth / 2 &&
                      5 * other->rank > 2 * own->rank;
        } else if (other->level < pupil->inside - depth / (familiar ? 2 : 4)) {
            return false;
        }
    }
    const bool unlit = 3 * s->camera->survey.mean < s->camera->mean && depth < LEAST_DEPTH_UNLIT;
    return !unlit && depth * 16 >= 2 * s->noise_q4 &&
           (familiar || is_convincing(s->camera, pupil, rivals));
}

/* How far from its last place the pupil may be. */
static int32_t eye_reach_q8(const ub_camera *camera) {
    return camera->lost ? 0 : 3 * camera->lids.iris_radius_q8 / 2;
}

/* The innermost ellipse around a seed that passes for the pupil; else one of no merit. */
static ub_pupil examine(search *s, const ub_seed *seed) {
    const ub_ellipse *expected = &s->camera->pupil;
    ub_pupil best = {0}, pupil;
    int32_t widest_q8 = INT32_MAX;
    const bool far_away =
        !s->camera->lost && !ub_seed_is_near(seed, expected, eye_reach_q8(s->camera));
    const int32_t kept = far_away ? ub_max32(s->outlines_left - OUTLINES_FAR_AWAY, 0) : 0;
    for (int32_t n = 0; n < UB_PUPIL_TRIES && s->outlines_left > kept && best.seen < SEEN_TO_FIND;
         n++) {
        s->outlines_left--;
        if (!ub_pupil_measure(&pupil, s->image, s->noise_q4, seed, n, expected) ||
            pupil.seen < SEEN_TO_REFINE || pupil.ellipse.radius_q8 > widest_q8) {
            continue;
        }
        if (pupil.seen < SEEN_WHOLE && pupil.crisp >= CRISP_TO_FOLLOW && s->outlines_left > kept) {
            s->outlines_left--;
            ub_pupil_refine(&pupil, s->image, s->noise_q4, expected);
        }
        if (pupil.seen > best.seen && is_pupil(s, &pupil, seed)) {
            best = pupil;
        }
        if (pupil.seen >= SEEN_TO_FOLLOW && pupil.crisp >= CRISP_TO_FIND &&
            pupil.ellipse.radius_q8 >= SPECK_Q8) {
            widest_q8 = ub_min32(widest_q8, pupil.ellipse.radius_q8 * 3 / 2); /* else the iris */
        }
    }
    return best;
}

/* Whether, near a seed, a disc too thick for lashes or a half-covered pupil is below `limit`. */
static bool is_solid(const search *s, const ub_seed *seed, int32_t limit) {
    const int32_t half_q8 = s->camera->pupil.radius_q8 * 5 / 8;
    for (int32_t way = 0; way <= UB_RAYS; way += UB_RAYS / 8) {
        const int32_t off_q8 = way < UB_RAYS ? half_q8 : 0;
        const ub_ellipse disc = {.x_q8 = seed->x * 256 + (off_q8 * ub_ray_x_q8(way) >> 8),
                                 .y_q8 = seed->y * 256 + (off_q8 * ub_ray_y_q8(way) >> 8)};
        int32_t misses = 0;
        for (int32_t ray = 0; ray < UB_RAYS && misses <= GLINTS; ray += UB_RAYS / 16) {
            misses += ub_pupil_level_at(s->image, &disc, ray, half_q8) > limit;
        }
        if (misses <= GLINTS) {
            return true;
        }
    }
    return false;
}

/* Whether a spot where the eye is, though it has no outline, is as dark and wide as the pupil. */
static bool may_be_unrecognised(const search *s) {
    const ub_camera *camera = s->camera;
    const int32_t depth = camera->depth_q8 * camera->survey.mean >> 8;
    for (const ub_seed *seed = s->seeds; seed < s->seeds + s->count; seed++) {
        if (ub_seed_is_near(seed, &camera->pupil, eye_reach_q8(camera)) &&
            dark_enough(camera, seed->level) && 2 * (seed->rim - seed->level) >= depth &&
            is_solid(s, seed, seed->level + depth / 3)) {
            return true;
        }
    }
    return false;
}

/* Glints can make a small pupil's cells no darker than its iris's, whose seed must not go first. */
static void settle_seeds(search *s) {
    ub_seed *first = s->seeds;
    for (ub_seed *seed = first; seed < first + s->count; seed++) {
        const ub_seed settled = ub_outline_settle(s->image, seed);
        const ub_ellipse around = {.x_q8 = first->x * 256, .y_q8 = first->y * 256};
        const bool inner = seed != first && 5 * seed->rank > 2 * first->rank &&
                           ub_seed_is_near(&settled, &around, IRIS_Q8) &&
                           settled.level < first->level - (first->rim - first->level) / 12;
        *seed = inner ? *first : settled;
        *first = inner ? settled : *first;
    }
}

ub_search_result ub_search(ub_camera *camera, const ub_picture *image, int32_t noise_q4,
                           ub_pupil *pupil) {
    search s = {camera, image, noise_q4, .outlines_left = MOST_OUTLINES};
    s.count = ub_seeds_find(&camera->survey, &camera->pupil, eye_reach_q8(camera), s.seeds);
    settle_seeds(&s);
    *pupil = (ub_pupil){0};
    for (int32_t n = 0; n < s.count; n++) {
        const int32_t i = camera->backwards ? s.count - 1 - n : n;
        if (pupil->merit > 0 && ub_ellipse_holds(&pupil->ellipse, &s.seeds[i])) {
            continue;
        }
        const ub_pupil found = examine(&s, &s.seeds[i]);
        if (found.merit > pupil->merit) {
            *pupil = found;
            if (pupil->seen >= UB_SEEN_WELL ||
                (pupil->ellipse.radius_q8 >= SMALL_Q8 && is_familiar(camera, pupil))) {
                break;
            }
        }
    }
    /* If brows and lashes used up the outlines, the next search starts at the other end. */
    camera->backwards =
        !camera->backwards && camera->lost && pupil->merit == 0 && s.outlines_left <= 0;
    if (pupil->merit > 0) {
        return MOST_OUTLINES - s.outlines_left <= FEW_OUTLINES ? UB_PUPIL_FOUND
                                                               : UB_PUPIL_FOUND_LATE;
    }
    return may_be_unrecognised(&s) ? UB_PUPIL_UNSURE : UB_PUPIL_ABSENT;
}
