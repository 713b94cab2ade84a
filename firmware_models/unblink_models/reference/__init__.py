"""The signal path in float64, stage by stage over a whole recording, as docs/algorithm.md has it.

It takes the core's quantised inputs and settings, and returns unrounded counts.
"""

from .methods import correct

__all__ = ["correct"]
