#include "ub_eyelids.h"

#include "ub_fixed.h"

#define MOST_VIEWS 1024
#define SMALLEST_IRIS 8
#define LARGEST_IRIS 56
#define FAINTEST_EDGE_Q12 100 /* a step of 5% */
#define FINE_LINE_Q12 300
#define GLINT_WIDTH 4
#define FAIR_VIEW 120  /* of the pupil's edge, to learn from */
#define CLEAR_VIEW 180 /* too much for the lid to be over the pupil's middle */
#define CREEP_Q8 2     /* a frame */

/* Brightness along a line, as running sums. Steps compare `span` samples on either side. */
typedef struct {
    uint16_t sums[UB_PICTURE_MAX_SIDE + 1];
    int32_t length;
    int32_t span;
} profile;

typedef struct {
    int32_t at_q8;
    int32_t strength_q12; /* 0 if there is none */
} step;

enum { DARKER = -1, BRIGHTER = 1 };

/* The contrast across the border before sample `i`. A ratio, so exposure does not matter. */
static int32_t contrast_q12(const profile *p, int32_t i, int32_t sign) {
    const int32_t span = ub_min32(p->span, ub_min32(i, p->length - i));
    if (span < 1) {
        return 0;
    }
    const int32_t before = p->sums[i] - p->sums[i - span], after = p->sums[i + span] - p->sums[i];
    return sign * (after - before) * 4096 / (after + before + 2 * p->span);
}

static int32_t level_near(const profile *p, int32_t at_q8) {
    const int32_t i = ub_clip32(ub_whole_pixels(at_q8), 0, p->length - 1);
    return p->sums[i + 1] - p->sums[i];
}

static step strongest_step(const profile *p, int32_t from, int32_t to, int32_t sign) {
    int32_t best = ub_clip32(from, 0, p->length), top = 0;
    for (int32_t i = best; i <= ub_min32(to, p->length); i++) {
        const int32_t contrast = contrast_q12(p, i, sign);
        if (contrast > top) {
            top = contrast;
            best = i;
        }
    }
    /* The centroid of the peak, which moves smoothly where lashes give it two tops. */
    int32_t weight = 0, moment = 0;
    for (int32_t i = -p->span; i <= p->span; i++) {
        const int32_t excess = ub_max32(contrast_q12(p, best + i, sign) - top / 2, 0);
        weight += excess;
        moment += excess * i;
    }
    return (step){best * 256 - 128 + (weight ? moment * 256 / weight : 0), top};
}

/* Over a light iris the lid shows as a thin line, which a step meets half a span too early. */
static step upper_lid(const profile *p, int32_t from, int32_t to) {
    step edge = strongest_step(p, from, to, DARKER);
    const int32_t return_q12 = contrast_q12(p, ub_whole_pixels(edge.at_q8) + p->span + 1, BRIGHTER);
    edge.at_q8 +=
        p->span * 128 * ub_clip32(return_q12, 0, edge.strength_q12) / (edge.strength_q12 + 1);
    return edge;
}

/* Sideways from the pupil and a little below it, where the lids hide least. */
static int32_t iris_radius_q8(profile *p, const ub_picture *image, int32_t ceiling,
                              const ub_pupil *pupil) {
    const int32_t width = image->width, radius = ub_whole_pixels(pupil->ellipse.radius_q8);
    const int32_t x = ub_whole_pixels(pupil->ellipse.x_q8);
    const int32_t y = ub_clip32(ub_whole_pixels(pupil->ellipse.y_q8), 0, image->height - 4);
    const uint8_t *row = image->pixels + y * width;
    p->length = ub_min32(ub_min32(6 * radius, LARGEST_IRIS) + 4, ub_max32(x, width - 1 - x));
    p->span = 4;
    p->sums[0] = 0;
    for (int32_t i = 0; i < p->length; i++) {
        const int32_t sides[] = {ub_clip32(x - i, 0, width - 1), ub_clip32(x + i, 0, width - 1)};
        int32_t sum = 0;
        for (int32_t k = 0; k < 8; k++) {
            sum += ub_clip32(row[k / 2 * width + sides[k % 2]], pupil->outside, ceiling);
        }
        p->sums[i + 1] = (uint16_t)(p->sums[i] + sum / 8);
    }
    const step edge = strongest_step(p, radius * 5 / 4 + 2, p->length - p->span, BRIGHTER);
    const int32_t typical_q8 = pupil->ellipse.radius_q8 * 5 / 2;
    return ub_clip32(edge.strength_q12 >= FAINTEST_EDGE_Q12 ? edge.at_q8 : typical_q8,
                     SMALLEST_IRIS * 256, LARGEST_IRIS * 256);
}

/* The lids are arched, so the strip stays in one place for as long as the iris is behind it.
 * Glints are cut down to their flanks, and sheen to `ceiling`. The pupil is painted over, out to
 * `paint_q8`, in the colour of the iris or of lashes that cross it. */
static void scan_strip(profile *p, const ub_eyelids *lids, const ub_picture *image, int32_t ceiling,
                       const ub_pupil *pupil, int32_t paint_q8) {
    const int32_t pupil_x_q8 = pupil->ellipse.x_q8;
    const int32_t iris = ub_whole_pixels(lids->iris_radius_q8), play_q8 = lids->iris_radius_q8 / 3;
    const int32_t x =
        ub_whole_pixels(ub_clip32(lids->home_x_q8, pupil_x_q8 - play_q8, pupil_x_q8 + play_q8));
    const int32_t last = image->width - 1 - GLINT_WIDTH;
    const int32_t left = ub_clip32(x - iris * 2 / 5, GLINT_WIDTH, last);
    const int32_t right = ub_clip32(x + iris * 2 / 5, left, last);
    const int32_t stride = 1 + (right - left) / 16, count = (right - left) / stride + 1;
    const int32_t pupil_x = ub_whole_pixels(pupil_x_q8),
                  pupil_y = ub_whole_pixels(pupil->ellipse.y_q8), paint = ub_whole_pixels(paint_q8);
    p->length = image->height;
    p->span = ub_max32(ub_whole_pixels(lids->iris_reach_q8 / 6), 2);
    p->sums[0] = 0;
    for (int32_t y = 0; y < image->height; y++) {
        const int32_t chord_squared = paint * paint - (y - pupil_y) * (y - pupil_y);
        const uint8_t *row = image->pixels + y * image->width;
        const int32_t beside = row[ub_clip32(pupil_x - paint, 0, image->width - 1)] +
                               row[ub_clip32(pupil_x + paint, 0, image->width - 1)];
        const int32_t colour = ub_min32(pupil->outside, beside / 2);
        int32_t sum = 0;
        for (int32_t i = left; i <= right; i += stride) {
            const int32_t darkest = (i - pupil_x) * (i - pupil_x) < chord_squared ? colour : 0;
            const int32_t flanks = ub_max32(row[i - GLINT_WIDTH], row[i + GLINT_WIDTH]);
            sum += ub_max32(ub_min32(ub_min32(row[i], flanks), ceiling), darkest);
        }
        p->sums[y + 1] = (uint16_t)(p->sums[y] + (sum + count / 2) / count);
    }
}

/* A running mean that forgets after `memory` views. */
static void blend(int32_t *mean, int32_t value, int32_t views, int32_t memory) {
    *mean += (value - *mean) / ub_min32(views, memory);
}

/* Below the pupil, the dark ends at the lower lid, or where the iris does if that is higher. */
static void follow_lower_lid(ub_eyelids *lids, const profile *p, const ub_ellipse *pupil) {
    const int32_t iris_q8 = lids->iris_reach_q8;
    const step edge = strongest_step(p, ub_whole_pixels(pupil->y_q8 + pupil->radius_q8 * 3 / 4),
                                     ub_whole_pixels(pupil->y_q8 + iris_q8 * 5 / 4), BRIGHTER);
    const bool clear = edge.strength_q12 >= FAINTEST_EDGE_Q12;
    const int32_t lower_q8 = clear ? edge.at_q8 : pupil->y_q8 + iris_q8;
    const bool cuts_iris = lower_q8 < pupil->y_q8 + iris_q8 * 7 / 8;
    const bool out_of_reach = lower_q8 < lids->lower_q8 - iris_q8;
    if (lids->views == 1 || (clear && lower_q8 > lids->lower_q8) || cuts_iris || out_of_reach) {
        blend(&lids->lower_q8, lower_q8, lids->views, 8);
    } else {
        /* The eye looks up, which will pass, or the camera has slipped, which will not. */
        const int32_t pace_q8 =
            CREEP_Q8 + ub_max32(lids->lower_q8 - lower_q8 - iris_q8 / 4, 0) / 128;
        lids->lower_q8 += lower_q8 > lids->lower_q8 ? pace_q8 : -pace_q8;
    }
}

/* When white shows above the iris, the lid is a fine dark line higher up. A crease is one too,
 * so look only near where the lid just was. */
static int32_t lid_above_iris_q8(profile *p, const ub_eyelids *lids, int32_t pupil_y_q8,
                                 int32_t iris_top_q8) {
    if (lids->views < 2 || iris_top_q8 > pupil_y_q8 - lids->iris_reach_q8 * 3 / 4) {
        return iris_top_q8; /* the lid cuts the iris */
    }
    const int32_t play_q8 = lids->iris_reach_q8 / 3;
    const int32_t from_q8 = ub_min32(lids->upper_q8, iris_top_q8) - play_q8;
    p->span = 2;
    const step line_end =
        strongest_step(p, ub_whole_pixels(from_q8), ub_whole_pixels(iris_top_q8), BRIGHTER);
    return line_end.strength_q12 >= FINE_LINE_Q12 ? line_end.at_q8 - 384 : iris_top_q8;
}

void ub_eyelids_around(ub_eyelids *lids, const ub_picture *image, int32_t mean,
                       const ub_pupil *pupil) {
    const ub_ellipse *e = &pupil->ellipse;
    const int32_t ceiling = ub_max32(mean * 5 / 4, pupil->outside * 3 / 2);
    const bool learn = pupil->seen >= FAIR_VIEW || lids->views < UB_VIEWS_TO_TRUST;
    profile p;
    if (learn) {
        lids->views = ub_min32(lids->views + 1, MOST_VIEWS);
        blend(&lids->iris_radius_q8, iris_radius_q8(&p, image, ceiling, pupil), lids->views, 32);
        /* Seen at a slant, the iris is as flattened as the pupil. */
        const int32_t reach_q8 =
            lids->iris_radius_q8 * (8192 - e->shape.a_q12) / (8192 + e->shape.a_q12);
        blend(&lids->iris_reach_q8, reach_q8, lids->views, 32);
        blend(&lids->home_x_q8, e->x_q8, lids->views, 256);
    }
    const int32_t flat_q12 = ub_abs32(e->shape.a_q12) + ub_abs32(e->shape.b_q12);
    scan_strip(&p, lids, image, ceiling, pupil,
               e->radius_q8 + (e->radius_q8 * flat_q12 >> 13) + 512);
    if (learn) {
        follow_lower_lid(lids, &p, e);
    }
    const int32_t highest_q8 = e->y_q8 - lids->iris_reach_q8 * 9 / 8;
    const int32_t lowest_q8 =
        e->y_q8 + (pupil->seen >= CLEAR_VIEW ? -e->radius_q8 : e->radius_q8) / 2;
    const step edge = upper_lid(&p, ub_whole_pixels(highest_q8), ub_whole_pixels(lowest_q8));
    /* Without an edge, the lid is above the iris or the frame. */
    const int32_t top_q8 =
        edge.strength_q12 >= FAINTEST_EDGE_Q12 ? edge.at_q8 : ub_max32(highest_q8, 0);
    lids->upper_q8 = lid_above_iris_q8(&p, lids, e->y_q8, top_q8);
    lids->opening_q8 = ub_max32(lids->lower_q8 - lids->upper_q8, 0);
}

bool ub_eyelids_over(ub_eyelids *lids, const ub_picture *image, int32_t mean,
                     const ub_pupil *last) {
    const int32_t iris_q8 = lids->iris_reach_q8;
    const int32_t lowest = ub_whole_pixels(lids->lower_q8 + iris_q8 / 2);
    profile p;
    /* The pupil may be there, unrecognised. But paint as light as skin would hide the lashes. */
    const bool dark_iris = 4 * last->outside <= 3 * mean;
    scan_strip(&p, lids, image, mean * 5 / 4, last, dark_iris ? iris_q8 : 0);
    const step edge = upper_lid(&p, ub_whole_pixels(last->ellipse.y_q8 - iris_q8 * 9 / 8), lowest);
    if (edge.strength_q12 < FAINTEST_EDGE_Q12) {
        return false;
    }

    /* A thin dark line well above the lower lid's place, with no iris under it, is the lashes of
     * lids that met there. */
    const step end = strongest_step(&p, ub_whole_pixels(edge.at_q8) + 1, lowest, BRIGHTER);
    const int32_t span_q8 = p.span * 256;
    const int32_t under =
        ub_min32(level_near(&p, end.at_q8 + span_q8), level_near(&p, end.at_q8 + iris_q8 * 2 / 3));
    const bool met = dark_iris && 4 * under >= 3 * level_near(&p, edge.at_q8 - span_q8) &&
                     end.at_q8 - edge.at_q8 < iris_q8 / 2 && lids->lower_q8 - end.at_q8 > iris_q8;
    lids->upper_q8 = met ? edge.at_q8 : lid_above_iris_q8(&p, lids, last->ellipse.y_q8, edge.at_q8);
    lids->opening_q8 = ub_max32((met ? end.at_q8 - span_q8 : lids->lower_q8) - lids->upper_q8, 0);
    return true;
}
