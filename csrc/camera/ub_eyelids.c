#include "ub_eyelids.h"

#include "ub_fixed.h"
#include "ub_margins.h"
#include "ub_profile.h"

#define MOST_VIEWS 1024
#define FAIR_VIEW 120 /* of the pupil's edge, to learn from */
#define CLEAR_EDGE 48 /* in ub_margins */
#define NEAR 4        /* rows in which a step may sharpen a margin */
#define FEWEST_ROWS 6 /* that are searched for the upper lid */
#define MOST_ROWS 48
#define MOST_WHITE 16 /* rows above the iris */
#define NEAR_SPAN 2
#define FAINT_STEP 600 /* a sum of squared contrasts, of 256, that sharpens it half way */
#define CREEP_Q8 2     /* a frame */
#define USUAL_CREEP_Q8 16
#define FINE_LINE_Q12 300
#define HALF_LINE_Q8 384

/* One frame that shows the pupil. */
typedef struct {
    const ub_picture *image;
    const ub_pupil *pupil;
    int32_t mean;
    ub_margins margins;
    ub_profile profile;
} view;

static void learn_iris(ub_eyelids *lids, view *v) {
    const ub_ellipse *e = &v->pupil->ellipse;
    const int32_t ceiling = ub_max32(v->mean, v->pupil->outside) * 3 / 2;
    const int32_t radius_q8 = ub_profile_iris_q8(&v->profile, v->image, ceiling, v->pupil);
    const int32_t white = ub_profile_level(&v->profile, radius_q8 + 3 * 256);
    lids->views = ub_min32(lids->views + 1, MOST_VIEWS);
    ub_blend(&lids->iris_radius_q8, radius_q8, lids->views, 64);
    ub_blend(&lids->white_q8, white * 256 / v->mean, lids->views, 64);
    ub_blend(&lids->iris_reach_q8, ub_ellipse_upright_q8(e, lids->iris_radius_q8), lids->views, 32);
    ub_blend(&lids->home_x_q8, e->x_q8, lids->views, 256);
}

/* Makes the profile fit for fine steps in these rows, with the pupil painted over. */
static void scan_rows(const ub_eyelids *lids, view *v, int32_t first, int32_t last) {
    const int32_t ceiling = ub_max32(v->mean * 5 / 4, v->pupil->outside * 3 / 2);
    const int32_t paint_q8 = ub_ellipse_cover_q8(&v->pupil->ellipse);
    ub_profile_strip(&v->profile, lids, v->image, ceiling, v->pupil, paint_q8,
                     first - 2 * NEAR_SPAN, last + 2 * NEAR_SPAN);
    v->profile.span = NEAR_SPAN;
}

/* A step in brightness at a margin, where there is one, tells its place more finely. The upper lid
 * is a step to dark; the lower is a step to bright, or a wet line with a step on either side. */
static int32_t sharpened_q8(const ub_eyelids *lids, view *v, int32_t margin_q8, bool upper) {
    const int32_t row = ub_clip32(ub_whole_pixels(margin_q8), 0, v->image->height - 1);
    scan_rows(lids, v, row - NEAR, row + NEAR + 1);
    int32_t weight = FAINT_STEP, moment = 0;
    for (int32_t i = row - NEAR; i <= row + NEAR + 1; i++) {
        const int32_t off_q4 = (i * 256 - 128 - margin_q8) / 16;
        const int32_t window = ub_clip32(NEAR * 16 - ub_abs32(off_q4), 0, 32);
        const int32_t darker_q8 = ub_profile_contrast_q12(&v->profile, i, UB_DARKER) / 16;
        const int32_t step = ub_clip32(upper ? darker_q8 : ub_abs32(darker_q8), 0, 128);
        weight += step * step * window / 32;
        moment += step * step * window / 32 * off_q4;
    }
    return margin_q8 + moment * 16 / weight;
}

/* Below the pupil, the iris ends at the lower lid, or by itself if the eye looks up. The lid moves
 * little, so its place is learnt slowly, and adds no noise to the opening. */
static void follow_lower_lid(ub_eyelids *lids, view *v) {
    const ub_ellipse *e = &v->pupil->ellipse;
    const int32_t iris_q8 = lids->iris_reach_q8;
    const int32_t first =
        ub_whole_pixels(e->y_q8 + ub_max32(iris_q8 / 2, ub_ellipse_reach_q8(e, UB_RAYS / 4)));
    const int32_t last = ub_whole_pixels(e->y_q8 + iris_q8 * 5 / 4);
    ub_margins_scan(&v->margins, first - NEAR, last);
    const int32_t row = ub_margins_strongest(&v->margins, first, last);
    int32_t lower_q8 = e->y_q8 + iris_q8;
    const bool clear = v->margins.edges[row] >= CLEAR_EDGE &&
                       ub_margins_first(&v->margins, row - NEAR - 1, row + 1, &lower_q8);
    lower_q8 = clear ? sharpened_q8(lids, v, lower_q8, false) : lower_q8;
    const bool cuts_iris = lower_q8 < e->y_q8 + iris_q8 * 13 / 16;
    const bool out_of_reach = lower_q8 < lids->lower_q8 - iris_q8;
    lids->lower_views = ub_min32(lids->lower_views + 1, MOST_VIEWS);
    if (lids->lower_views == 1 || (clear && lower_q8 > lids->lower_q8)) {
        ub_blend(&lids->lower_q8, lower_q8, lids->lower_views, 32);
    } else if (cuts_iris || out_of_reach) {
        ub_blend(&lids->lower_q8, lower_q8, lids->lower_views, 128);
    } else {
        /* The eye looks up, which will pass, or the camera has slipped, which will not. */
        const int32_t pace_q8 =
            CREEP_Q8 + ub_max32(lids->lower_q8 - lower_q8 - iris_q8 / 4, 0) / 128;
        lids->lower_q8 += lower_q8 > lids->lower_q8 ? pace_q8 : -pace_q8;
    }
}

/* If the edge at `edge_q8` is the iris's own, with white above it, the lid is a fine line higher
 * up. A crease would pass for that too, so it must lie no higher than the lid usually rests. */
static int32_t lid_above_iris_q8(const ub_eyelids *lids, view *v, int32_t edge_q8) {
    const int32_t edge = ub_whole_pixels(edge_q8), usual = ub_whole_pixels(lids->usual_q8);
    if (lids->views < 2 || usual < 0 || edge > v->image->height - 2 || usual > edge - 2 ||
        edge_q8 > v->pupil->ellipse.y_q8 - lids->iris_reach_q8 * 13 / 16) {
        return edge_q8;
    }
    /* The iris's top is round, so the white shows first on either side of it. */
    const int32_t x = ub_whole_pixels(v->pupil->ellipse.x_q8), y = edge - 1;
    const int32_t aside = ub_whole_pixels(lids->iris_radius_q8 / 2), last = v->image->width - 2;
    const int32_t level = ub_max32(ub_level_around(v->image, ub_clip32(x - aside, 1, last), y),
                                   ub_level_around(v->image, ub_clip32(x + aside, 1, last), y));
    if (4 * level < v->pupil->outside + 3 * (lids->white_q8 * v->mean >> 8)) {
        return edge_q8;
    }
    const int32_t first = ub_max32(usual - 1, edge - MOST_WHITE);
    scan_rows(lids, v, first, edge);
    const ub_step line_end = ub_profile_step(&v->profile, first, edge, UB_BRIGHTER);
    return line_end.strength_q12 >= FINE_LINE_Q12 ? line_end.at_q8 - HALF_LINE_Q8 : edge_q8;
}

/* The first edge above what shows of the pupil is the margin, whatever creases lie beyond it. */
static int32_t upper_margin_q8(const ub_eyelids *lids, view *v) {
    const ub_pupil *pupil = v->pupil;
    const ub_ellipse *e = &pupil->ellipse;
    const int32_t from = ub_pupil_top(v->image, e, (pupil->inside + pupil->outside) / 2) + 3;
    const int32_t highest = ub_whole_pixels(e->y_q8 - lids->iris_reach_q8 * 5 / 4);
    const int32_t to = ub_clip32(highest, from - MOST_ROWS, from - FEWEST_ROWS);
    ub_margins_scan(&v->margins, to, from);
    int32_t edge_q8 = lids->views > 1 ? ub_min32(lids->usual_q8, from * 256) /* if none is found */
                                      : ub_max32(e->y_q8 - lids->iris_reach_q8, 0);
    ub_margins_first(&v->margins, from, to, &edge_q8);
    return edge_q8;
}

void ub_eyelids_around(ub_eyelids *lids, const ub_picture *image, int32_t mean, int32_t noise_q4,
                       const ub_pupil *pupil, bool hurry) {
    view v = {.image = image, .pupil = pupil, .mean = mean};
    const bool learn = (!hurry && pupil->seen >= FAIR_VIEW) || lids->views < UB_VIEWS_TO_TRUST;
    if (learn) {
        learn_iris(lids, &v);
    }
    ub_margins_init(&v.margins, image, noise_q4, pupil, ub_profile_strip_x(lids, &pupil->ellipse),
                    ub_whole_pixels(lids->iris_radius_q8 / 2));
    const int32_t edge_q8 = sharpened_q8(lids, &v, upper_margin_q8(lids, &v), true);
    lids->upper_q8 = lid_above_iris_q8(lids, &v, edge_q8);
    if (hurry && lids->lower_views == 0) {
        lids->lower_q8 = pupil->ellipse.y_q8 + lids->iris_reach_q8;
        lids->usual_q8 = lids->upper_q8;
    } else if (learn && !hurry) {
        follow_lower_lid(lids, &v);
        const int32_t off_q8 = lids->upper_q8 - lids->usual_q8;
        if (lids->views == 1 || ub_abs32(off_q8) < lids->iris_reach_q8 / 4) {
            ub_blend(&lids->usual_q8, lids->upper_q8, lids->views, 32);
        } else {
            lids->usual_q8 += off_q8 > 0 ? USUAL_CREEP_Q8 : -USUAL_CREEP_Q8;
        }
    }
    lids->opening_q8 = ub_max32(lids->lower_q8 - lids->upper_q8, 0);
    lids->hiding = false;
}
