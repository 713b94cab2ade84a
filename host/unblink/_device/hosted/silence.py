"""How long an amplifier has sent nothing."""

from time import perf_counter

SILENT_S = 2.0  # after which it counts as lost
_LONGEST_LOOK_S = 0.25  # every reader looks more often than this, unless the host stands still


class Silence:
    """Counts only the time in which the host listened.

    After the host has stood still, samples are waiting for it. To take that pause for a silence
    would restart a sound amplifier, and lose them.
    """

    def __init__(self) -> None:
        self.end()

    def end(self) -> None:
        self._seconds, self._looked = 0.0, perf_counter()

    def seconds(self) -> float:
        """Call at each look for samples."""
        before, self._looked = self._looked, perf_counter()
        self._seconds += min(self._looked - before, _LONGEST_LOOK_S)
        return self._seconds
