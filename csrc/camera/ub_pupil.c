#include "ub_pupil.h"

#include "ub_fixed.h"

#define DIRECTIONS (UB_RAYS / 2)
#define EDGE_Q8 640 /* how far the blur of an edge reaches */
#define PLATEAU_Q8 768

static int32_t level_at(const ub_picture *image, const ub_ellipse *e, int32_t ray, int32_t far_q8) {
    const int32_t x = ub_whole_pixels(e->x_q8 + (far_q8 * ub_ray_x_q8(ray) >> 8));
    const int32_t y = ub_whole_pixels(e->y_q8 + (far_q8 * ub_ray_y_q8(ray) >> 8));
    return ub_level_around(image, ub_clip32(x, 1, image->width - 2),
                           ub_clip32(y, 1, image->height - 2));
}

/* Shadows and blotches can be round too, but they fade out, or lie on a mottled ground. */
static int32_t crisp_share(const ub_picture *image, const ub_pupil *pupil) {
    const ub_ellipse *e = &pupil->ellipse;
    const int32_t depth = pupil->outside - pupil->inside;
    int32_t count = 0;
    for (int32_t ray = 0; ray < UB_RAYS; ray += UB_RAYS / DIRECTIONS) {
        const int32_t bulge_q12 =
            (e->shape.a_q12 * ub_ray_x_q8(2 * ray) + e->shape.b_q12 * ub_ray_y_q8(2 * ray)) >> 8;
        const int32_t stretch_q12 = 4096 + bulge_q12 / 2 + (3 * bulge_q12 * bulge_q12 >> 15);
        const int32_t edge_q8 = e->radius_q8 * stretch_q12 >> 12;
        const int32_t within = level_at(image, e, ray, ub_max32(edge_q8 - EDGE_Q8, 0));
        const int32_t near = level_at(image, e, ray, edge_q8 + EDGE_Q8);
        const int32_t far = level_at(image, e, ray, edge_q8 + EDGE_Q8 + PLATEAU_Q8);
        const bool glint = within > pupil->outside;
        count += (glint || 4 * (within - pupil->inside) <= depth) &&
                 2 * ub_abs32(near - pupil->outside) <= depth && 4 * ub_abs32(far - near) <= depth;
    }
    return count * 256 / DIRECTIONS;
}

bool ub_pupil_measure(ub_pupil *pupil, const ub_picture *image, const ub_seed *seed,
                      const ub_ellipse *expected) {
    ub_outline outline;
    if (!ub_outline_trace(&outline, image, seed)) {
        return false;
    }
    *pupil = (ub_pupil){.inside = outline.inside, .outside = outline.outside};
    pupil->seen = ub_ellipse_fit(&pupil->ellipse, &outline, expected);
    if (pupil->seen == 0) {
        return false;
    }
    pupil->crisp = crisp_share(image, pupil);
    const int32_t contrast_q8 = (pupil->outside - pupil->inside) * 256 / (pupil->outside + 4);
    pupil->merit = pupil->seen * contrast_q8 * ub_min32(pupil->ellipse.radius_q8 >> 6, 24) >> 8;
    return true;
}
