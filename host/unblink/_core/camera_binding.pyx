# cython: boundscheck=False, wraparound=False, cdivision=True
"""Bindings to csrc/camera. Integers only: lengths are in 1/256 pixel."""

from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

import numpy as np

from .binding import EYE_SAMPLE

cdef extern from "ub_camera.h":
    """
    static const ub_camera_geometry default_geometry = UB_CAMERA_GEOMETRY_DEFAULT;
    """
    enum:
        UB_PICTURE_MIN_SIDE, UB_PICTURE_MAX_SIDE, UB_PICTURE_MAX_PIXELS, UB_CAMERA_OPEN
        UB_CAMERA_RULES
    ctypedef struct ub_picture:
        const uint8_t *pixels
        int32_t width, height
    ctypedef struct ub_camera:
        int32_t rules
    ctypedef struct ub_camera_result:
        uint32_t valid
        int32_t pupil_x_q8, pupil_y_q8, pupil_radius_q8, confidence_q8
        int32_t iris_radius_q8, upper_lid_q8, opening_q8
    ctypedef struct ub_camera_geometry:
        int32_t centre_x_q8, centre_y_q8, eye_radius_q8, open_q8
    ctypedef struct ub_eye_sample:
        uint32_t time_us
        int32_t opening
        int16_t gaze_x, gaze_y
        uint32_t valid
    const ub_camera_geometry default_geometry

    void ub_camera_init(ub_camera *camera)
    ub_camera_result ub_camera_track(ub_camera *camera, const ub_picture *image) nogil
    ub_eye_sample ub_camera_sample(const ub_camera_result *, const ub_camera_geometry *, uint32_t)

MIN_SIDE = UB_PICTURE_MIN_SIDE
MAX_SIDE = UB_PICTURE_MAX_SIDE
MAX_PIXELS = UB_PICTURE_MAX_PIXELS
OPEN = UB_CAMERA_OPEN
RULES = UB_CAMERA_RULES
DEFAULT_GEOMETRY = (
    default_geometry.centre_x_q8,
    default_geometry.centre_y_q8,
    default_geometry.eye_radius_q8,
    default_geometry.open_q8,
)
RESULT = np.dtype(
    [
        ("valid", "u4"),
        ("pupil_x_q8", "i4"),
        ("pupil_y_q8", "i4"),
        ("pupil_radius_q8", "i4"),
        ("confidence_q8", "i4"),
        ("iris_radius_q8", "i4"),
        ("upper_lid_q8", "i4"),
        ("opening_q8", "i4"),
    ]
)


cdef class Camera:
    """Follows one eye, for one thread at a time. Earlier `rules` are for replaying films."""

    cdef ub_camera camera

    def __cinit__(self, rules=RULES):
        if not 1 <= rules <= RULES:
            raise ValueError(f"the rules must be from 1 to {RULES}, not {rules}")
        ub_camera_init(&self.camera)
        self.camera.rules = rules

    def track(self, frames):
        """One RESULT for each of the frames, which are bytes: frame by row by column."""
        cdef const uint8_t[:, :, ::1] pixels = np.ascontiguousarray(frames)
        results = np.zeros(pixels.shape[0], RESULT)
        cdef ub_camera_result[::1] out = results
        cdef ub_picture image
        image.height = min(pixels.shape[1], UB_PICTURE_MAX_SIDE + 1)
        image.width = min(pixels.shape[2], UB_PICTURE_MAX_SIDE + 1)
        cdef Py_ssize_t i
        with nogil:
            for i in range(pixels.shape[0]):
                image.pixels = &pixels[i, 0, 0]
                out[i] = ub_camera_track(&self.camera, &image)
        return results


cdef inline void shrink_by(
    Py_ssize_t factor, const uint8_t[:, :] pixels, const uint8_t *levels, uint16_t *columns,
    uint8_t[:, ::1] small,
) noexcept nogil:
    """`columns` has room for a row of the picture."""
    cdef uint32_t area = factor * factor, share_q24 = (1 << 24) // area, total
    cdef Py_ssize_t width = small.shape[1], x, y, i
    cdef const uint8_t *row
    cdef uint8_t *out
    for y in range(small.shape[0]):
        memset(columns, 0, width * factor * sizeof(uint16_t))
        for i in range(factor):
            row = &pixels[y * factor + i, 0]
            for x in range(width * factor):
                columns[x] += row[x]
        out = &small[y, 0]
        for x in range(width):
            total = area // 2
            for i in range(factor):
                total += columns[x * factor + i]
            out[x] = total * share_q24 >> 24
        for x in range(width):
            out[x] = levels[out[x]]


def shrink(const uint8_t[:, :] pixels, Py_ssize_t factor, bytes levels not None):
    """The mean of each whole square of `factor` pixels a side, looked up in the 256 `levels`.

    It rounds as Pillow's `reduce` does, in a fraction of the time.
    """
    if not 1 <= factor <= min(pixels.shape[0], pixels.shape[1], 256):
        raise ValueError(f"cannot shrink this picture {factor} times")
    if pixels.strides[1] != 1 or len(levels) != 256:
        raise ValueError("a row's pixels must be side by side, and there must be 256 levels")
    small = np.empty((pixels.shape[0] // factor, pixels.shape[1] // factor), np.uint8)
    cdef uint8_t[:, ::1] out = small
    cdef const uint8_t *table = levels
    cdef uint16_t *columns = <uint16_t *>malloc(pixels.shape[1] * sizeof(uint16_t))
    if not columns:
        raise MemoryError
    with nogil:
        # The usual factors are spelt out, so that the compiler makes vector code for each.
        if factor == 1:
            shrink_by(1, pixels, table, columns, out)
        elif factor == 2:
            shrink_by(2, pixels, table, columns, out)
        elif factor == 4:
            shrink_by(4, pixels, table, columns, out)
        else:
            shrink_by(factor, pixels, table, columns, out)
    free(columns)
    return small


def samples(results, times_us, geometry=DEFAULT_GEOMETRY):
    """The results as the core takes them. `geometry` holds the fields of ub_camera_geometry."""
    cdef const ub_camera_result[::1] given = np.ascontiguousarray(results)
    cdef const uint32_t[::1] times = np.asarray(times_us).astype(np.uint32)
    if times.shape[0] != given.shape[0]:
        raise ValueError("each result needs a time")
    cdef ub_camera_geometry chosen
    chosen.centre_x_q8, chosen.centre_y_q8, chosen.eye_radius_q8, chosen.open_q8 = geometry
    made = np.zeros(given.shape[0], EYE_SAMPLE)
    cdef ub_eye_sample[::1] out = made
    cdef Py_ssize_t i
    for i in range(given.shape[0]):
        out[i] = ub_camera_sample(&given[i], &chosen, times[i])
    return made
