/* Runs the camera code on the file `input`, and writes `output` beside it.
 * unblink_models/camera_replay.py writes the input: each frame's width and height, then its pixels.
 */
#include <stdio.h>
#include <stdlib.h>

#include "ub_camera.h"
#include "ub_systick.h"

static ub_camera camera;

static bool run_frame(FILE *input, FILE *output, const uint16_t sides[2], uint32_t time_us) {
    static const ub_camera_geometry geometry = UB_CAMERA_GEOMETRY_DEFAULT;
    const size_t size = (size_t)sides[0] * sides[1];
    uint8_t *pixels = malloc(size); /* no larger than the frame, for the sanitizers */
    const bool whole = pixels != NULL && fread(pixels, 1, size, input) == size;
    if (whole) {
        const uint32_t start = ub_systick_now();
        const ub_camera_result result =
            ub_camera_track(&camera, &(ub_picture){pixels, sides[0], sides[1]});
        const ub_eye_sample sample = ub_camera_sample(&result, &geometry, time_us);
        const uint32_t ticks = ub_systick_since(start);
        fwrite(&result, sizeof result, 1, output);
        fwrite(&sample, sizeof sample, 1, output);
        fwrite(&ticks, sizeof ticks, 1, output);
    }
    free(pixels);
    return whole;
}

int main(void) {
    FILE *input = fopen("input", "rb");
    if (input == NULL) {
        return EXIT_FAILURE;
    }
    FILE *output = fopen("output", "wb");
    bool good = output != NULL;
    ub_camera_init(&camera);
    uint16_t sides[2];
    for (uint32_t n = 0; good && fread(sides, sizeof sides, 1, input) == 1; n++) {
        good = run_frame(input, output, sides, n);
    }
    printf("%u\n", (unsigned)sizeof camera);
    fclose(input);
    return output != NULL && fclose(output) == 0 && good ? EXIT_SUCCESS : EXIT_FAILURE;
}
