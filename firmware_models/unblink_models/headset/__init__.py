"""The real firmware on an emulated board, worn by a simulated person. POSIX only."""

from .bench import StateError
from .virtual import VirtualHeadset

__all__ = ["StateError", "VirtualHeadset"]
