# cython: boundscheck=False, wraparound=False
"""The one loop of `_signals/bands.py` that NumPy cannot express."""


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
