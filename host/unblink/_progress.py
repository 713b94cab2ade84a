"""How long work tells its caller where it is."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[float], None]  # called with the share done, from 0 to 1


def unwatched(share: float) -> None:
    """The progress of work that nobody follows."""
