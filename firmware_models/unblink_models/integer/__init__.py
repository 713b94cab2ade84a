"""The signal path in Python's unbounded integers, to be matched by the C in every bit.

Nothing wraps here, so an overflow in the C shows as a difference.
"""

from .core import IntegerCore

__all__ = ["IntegerCore"]
