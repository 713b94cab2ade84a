"""How fast a count is going up."""

from collections import deque
from time import perf_counter


class RateMeter:
    """Over about the last `seconds`."""

    def __init__(self, seconds: float, count: int = 0) -> None:
        self._seconds = seconds
        self._counts = deque([(perf_counter(), count)])

    def per_second(self, count: int) -> float:
        self._counts.append((now := perf_counter(), count))
        while len(self._counts) > 2 and self._counts[1][0] < now - self._seconds:
            self._counts.popleft()
        then, before = self._counts[0]
        return (count - before) / max(now - then, 1e-3)
