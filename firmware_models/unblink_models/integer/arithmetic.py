"""The fixed-point operations. Python's shifts and `//` round down, as the core's do."""

TERM_LIMIT = 3 << 27
COUNT_MAX = 2**23 - 1


def clip(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


def limit_term(value: int) -> int:
    return clip(value, -TERM_LIMIT, TERM_LIMIT)


def saturate(value: int, bits: int) -> int:
    return clip(value, -(1 << bits), (1 << bits) - 1)


def rounded(value: int, bits: int) -> int:
    return (value + (1 << bits - 1)) >> bits


def nearest(dividend: int, divisor: int) -> int:
    return (dividend + divisor // 2) // divisor


def scale(value: int, exponent: int) -> int:
    return saturate(value << exponent, 62) if exponent > 0 else value >> -exponent


def ratio(dividend: int, divisor: int) -> int:
    """In Q30, towards zero, with the divisor cut to 32 bits."""
    spare = 64 - divisor.bit_length()
    size = (abs(dividend) << spare >> 2) // (divisor << spare >> 32)
    return -size if dividend < 0 else size


def tangent(radians: int) -> int:
    """Q30 to Q28, from six terms of the series for the sine and the cosine."""
    square = radians * radians >> 30
    sine = cosine = 1 << 30
    for n in range(12, 0, -2):
        sine = (1 << 30) - (square * sine >> 30) // (n * (n + 1))
        cosine = (1 << 30) - (square * cosine >> 30) // (n * (n - 1))
    return ratio(radians * sine >> 30, 4 * cosine)
