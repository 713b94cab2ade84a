# cython: boundscheck=False, wraparound=False
"""Loops that NumPy cannot express, or only in many passes through memory."""

from libc.math cimport fabs, isfinite, lrint
from libc.stdint cimport int32_t


def resonate(double[:] row not None, double gain, double a1, double a2):
    """Applies gain (1 - 1/z^2) / (1 + a1/z + a2/z^2) in place, from rest at the first value."""
    if row.shape[0] == 0:
        return
    cdef double x, y, x1 = row[0], x2 = row[0], y1 = 0, y2 = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(row.shape[0]):
            x = row[i]
            y = gain * (x - x2) - a2 * y2 - a1 * y1
            x1, x2, y1, y2 = x, x1, y, y1
            row[i] = y


def quantise(
    const double[:, :] values not None, double scale, int32_t most, int32_t missing,
    int32_t[::1, :] out not None,
):
    """Scales, rounds and limits into `out`, of the same shape. What is not finite is `missing`."""
    if out.shape[0] != values.shape[0] or out.shape[1] != values.shape[1]:
        raise ValueError("the shapes differ")
    cdef double x, limit = most
    cdef Py_ssize_t row, column, group, stop
    with nogil:
        # A few rows at a time, as more would compete for the same cache sets.
        for group in range(0, values.shape[0], 8):
            stop = min(group + 8, values.shape[0])
            for column in range(values.shape[1]):
                for row in range(group, stop):
                    x = values[row, column] * scale
                    if fabs(x) <= limit:
                        out[row, column] = <int32_t>lrint(x)
                    else:
                        out[row, column] = missing if not isfinite(x) else most if x > 0 else -most
