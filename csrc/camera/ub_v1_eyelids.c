#include "ub_small.h"

#include "ub_v1.h"

#include "ub_profile.h"

#define MOST_VIEWS 1024
#define FAINTEST_EDGE_Q12 100
#define FINE_LINE_Q12 300
#define FAIR_VIEW 120  /* of the pupil's edge, to learn from */
#define CLEAR_VIEW 180 /* too much for the lid to be over the pupil's middle */
#define CREEP_Q8 2     /* a frame */

/* Below the pupil, the dark ends at the lower lid, or where the iris does if that is higher. */
static void follow_lower_lid(ub_eyelids *lids, const ub_profile *p, const ub_ellipse *pupil) {
    const int32_t iris_q8 = lids->iris_reach_q8;
    const ub_step edge =
        ub_profile_step(p, ub_whole_pixels(pupil->y_q8 + pupil->radius_q8 * 3 / 4),
                        ub_whole_pixels(pupil->y_q8 + iris_q8 * 5 / 4), UB_BRIGHTER);
    const bool clear = edge.strength_q12 >= FAINTEST_EDGE_Q12;
    const int32_t lower_q8 = clear ? edge.at_q8 : pupil->y_q8 + iris_q8;
    const bool cuts_iris = lower_q8 < pupil->y_q8 + iris_q8 * 7 / 8;
    const bool out_of_reach = lower_q8 < lids->lower_q8 - iris_q8;
    if (lids->views == 1 || (clear && lower_q8 > lids->lower_q8) || cuts_iris || out_of_reach) {
        ub_blend(&lids->lower_q8, lower_q8, lids->views, 8);
    } else {
        /* The eye looks up, which will pass, or the camera has slipped, which will not. */
        const int32_t pace_q8 =
            CREEP_Q8 + ub_max32(lids->lower_q8 - lower_q8 - iris_q8 / 4, 0) / 128;
        lids->lower_q8 += lower_q8 > lids->lower_q8 ? pace_q8 : -pace_q8;
    }
}

/* When white shows above the iris, the lid is a fine dark line higher up. A crease is one too,
 * so look only near where the lid just was. */
static int32_t lid_above_iris_q8(ub_profile *p, const ub_eyelids *lids, int32_t pupil_y_q8,
                                 int32_t iris_top_q8) {
    if (lids->views < 2 || iris_top_q8 > pupil_y_q8 - lids->iris_reach_q8 * 3 / 4) {
        return iris_top_q8; /* the lid cuts the iris */
    }
    const int32_t play_q8 = lids->iris_reach_q8 / 3;
    const int32_t from_q8 = ub_min32(lids->upper_q8, iris_top_q8) - play_q8;
    p->span = 2;
    const ub_step line_end =
        ub_profile_step(p, ub_whole_pixels(from_q8), ub_whole_pixels(iris_top_q8), UB_BRIGHTER);
    return line_end.strength_q12 >= FINE_LINE_Q12 ? line_end.at_q8 - 384 : iris_top_q8;
}

void ub_v1_lids_around(ub_eyelids *lids, const ub_picture *image, int32_t mean,
                       const ub_pupil *pupil) {
    const ub_ellipse *e = &pupil->ellipse;
    const int32_t ceiling = ub_max32(mean * 5 / 4, pupil->outside * 3 / 2);
    const bool learn = pupil->seen >= FAIR_VIEW || lids->views < UB_VIEWS_TO_TRUST;
    ub_profile p;
    if (learn) {
        lids->views = ub_min32(lids->views + 1, MOST_VIEWS);
        ub_blend(&lids->iris_radius_q8, ub_profile_iris_q8(&p, image, ceiling, pupil), lids->views,
                 32);
        ub_blend(&lids->iris_reach_q8, ub_ellipse_upright_q8(e, lids->iris_radius_q8), lids->views,
                 32);
        ub_blend(&lids->home_x_q8, e->x_q8, lids->views, 256);
    }
    ub_profile_strip(&p, lids, image, ceiling, pupil, ub_ellipse_cover_q8(e), 0, image->height);
    if (learn) {
        follow_lower_lid(lids, &p, e);
    }
    const int32_t highest_q8 = e->y_q8 - lids->iris_reach_q8 * 9 / 8;
    const int32_t lowest_q8 =
        e->y_q8 + (pupil->seen >= CLEAR_VIEW ? -e->radius_q8 : e->radius_q8) / 2;
    const ub_step edge =
        ub_profile_lid(&p, ub_whole_pixels(highest_q8), ub_whole_pixels(lowest_q8));
    /* Without an edge, the lid is above the iris or the frame. */
    const int32_t top_q8 =
        edge.strength_q12 >= FAINTEST_EDGE_Q12 ? edge.at_q8 : ub_max32(highest_q8, 0);
    lids->upper_q8 = lid_above_iris_q8(&p, lids, e->y_q8, top_q8);
    lids->opening_q8 = ub_max32(lids->lower_q8 - lids->upper_q8, 0);
}

bool ub_v1_lids_over(ub_eyelids *lids, const ub_picture *image, int32_t mean,
                     const ub_pupil *last) {
    const int32_t iris_q8 = lids->iris_reach_q8;
    const int32_t lowest = ub_whole_pixels(lids->lower_q8 + iris_q8 / 2);
    ub_profile p;
    /* The pupil may be there, unrecognised. But paint as light as skin would hide the lashes. */
    const bool dark_iris = 4 * last->outside <= 3 * mean;
    ub_profile_strip(&p, lids, image, mean * 5 / 4, last, dark_iris ? iris_q8 : 0, 0,
                     image->height);
    const ub_step edge =
        ub_profile_lid(&p, ub_whole_pixels(last->ellipse.y_q8 - iris_q8 * 9 / 8), lowest);
    if (edge.strength_q12 < FAINTEST_EDGE_Q12) {
        return false;
    }

    /* A thin dark line well above the lower lid's place, with no iris under it, is the lashes of
     * lids that met there. */
    const ub_step end = ub_profile_step(&p, ub_whole_pixels(edge.at_q8) + 1, lowest, UB_BRIGHTER);
    const int32_t span_q8 = p.span * 256;
    const int32_t under = ub_min32(ub_profile_level(&p, end.at_q8 + span_q8),
                                   ub_profile_level(&p, end.at_q8 + iris_q8 * 2 / 3));
    const bool met = dark_iris && 4 * under >= 3 * ub_profile_level(&p, edge.at_q8 - span_q8) &&
                     end.at_q8 - edge.at_q8 < iris_q8 / 2 && lids->lower_q8 - end.at_q8 > iris_q8;
    lids->upper_q8 = met ? edge.at_q8 : lid_above_iris_q8(&p, lids, last->ellipse.y_q8, edge.at_q8);
    lids->opening_q8 = ub_max32((met ? end.at_q8 - span_q8 : lids->lower_q8) - lids->upper_q8, 0);
    return true;
}
