"""Numbers and times a running stream's samples, from stamps that are late by varying amounts.

A delay and a loss look alike at first: samples come later than their count says. After a delay
they catch up, so late samples are held until that is known. `_io/timeline.py` judges a
finished recording in the same way.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._types import Floats

Numbers = NDArray[np.int64]

_KNOT_S = 0.25
_DRIFT_KNOTS, _FLOOR_KNOTS = 240, 8
_LIKELY_DRIFT = 0.005
_PATIENCE_S = 0.5
_COUNTER_AGREES_S = 0.05
_RESET_S = 0.5
_DRAINING_S = 0.015
_MOST_PULL_S = 0.01


@dataclass(frozen=True)
class Run:
    """Consecutive samples."""

    start: int
    time: Floats
    values: Floats  # samples by channels


class Pacer:
    """`wrap` is the number of samples whose loss the source's counter hides: 1 if it has none."""

    def __init__(self, rate: float, wrap: int = 1) -> None:
        self._rate, self._wrap = rate, wrap
        self._last = -1  # the number of the newest sample that was let through
        self._held: list[tuple[Numbers, Floats, Floats]] = []
        # For each quarter second, its promptest sample's nominal time and that one's lateness.
        self._knots: deque[tuple[float, float]] = deque(maxlen=_DRIFT_KNOTS)
        self._unrest: deque[float] = deque(maxlen=_DRIFT_KNOTS)
        self._floor = self._drift = 0.0
        self._recounted = False

    def prime(self, numbers: Numbers, stamps: Floats) -> None:
        """Learns the clock and its jitter from samples whose numbers are known."""
        self._learn(numbers, stamps)

    def recount(self) -> None:
        """The source's counter starts again, after a silence that only the stamps can measure."""
        self._recounted = bool(self._knots)

    def add(self, stamps: Floats, values: Floats, steps: Numbers | None = None) -> list[Run]:
        """`steps` is how far the counter went up to each sample. Returns those now placed."""
        if not len(stamps):
            return []
        self._held.append(
            (np.ones(len(stamps), np.int64) if steps is None else steps, stamps, values)
        )
        steps, stamps, values = (np.concatenate(part) for part in zip(*self._held, strict=True))
        runs: list[Run] = []
        while len(stamps) and (count := self._placeable(steps, stamps)):
            numbers = self._last + np.cumsum(steps[:count])
            self._learn(numbers, stamps[:count])
            for part in np.split(np.arange(count), np.flatnonzero(np.diff(numbers) > 1) + 1):
                runs.append(Run(int(numbers[part[0]]), self._time(numbers[part]), values[part]))
            steps, stamps, values = steps[count:], stamps[count:], values[count:]
        self._held = [(steps, stamps, values)]
        return runs

    def drain(self) -> list[Run]:
        """At the source's end, when the samples still held can only be placed by their count."""
        held, self._held = self._held, []
        self._knots.clear()
        return [run for steps, stamps, values in held for run in self.add(stamps, values, steps)]

    def _time(self, numbers: Numbers) -> Floats:
        time: Floats = self._floor + numbers * ((1 + self._drift) / self._rate)
        return time

    def _placeable(self, steps: Numbers, stamps: Floats) -> int:
        """How many of these can be placed now. A hidden loss is added to `steps`."""
        if not self._knots:
            return len(stamps)
        late = stamps - self._time(self._last + np.cumsum(steps))
        if late.max() < -_RESET_S:
            self._knots.clear()
            return len(stamps)
        limit = 0.6 * self._wrap / self._rate
        if self._wrap == 1:
            limit = max(limit, 3 * float(np.percentile(self._unrest, 90)))
        if (prompt := np.flatnonzero(late <= limit)).size:
            return int(prompt[-1]) + 1

        # Only a stretch that kept its pace shows a loss; a backlog that is draining does not.
        recent = stamps >= stamps[-1] - _PATIENCE_S / 2
        if stamps[-1] - stamps[0] < _PATIENCE_S or recent.all():
            return 0
        if late[recent].min() < late[~recent].min() - min(limit / 2, _DRAINING_S):
            return 0
        # A buffer that overflowed hands over its old samples first; the counter shows their end.
        place = 0 if self._recounted else int(np.argmax(steps > 1))
        steps[place] += self._hidden_loss(float(late[place:].min()))
        self._recounted = False
        return place + 1

    def _hidden_loss(self, late: float) -> int:
        samples = late * self._rate / (1 + self._drift)
        wraps = round(samples / self._wrap) * self._wrap
        agrees = abs(samples - wraps) < _COUNTER_AGREES_S * self._rate + 0.001 * samples
        # A loss that is no whole number of wraps shows that the counter was restarted.
        return wraps if agrees and not self._recounted else round(samples)

    def _learn(self, numbers: Numbers, stamps: Floats) -> None:
        nominal = numbers / self._rate
        late, cells = stamps - nominal, nominal // _KNOT_S
        if self._knots:  # a backlog says nothing about the clock
            late = np.minimum(late, self._time(numbers) - nominal + _MOST_PULL_S)
        for cell in np.unique(cells):
            best = np.flatnonzero(cells == cell)[np.argmin(late[cells == cell])]
            knot = (float(nominal[best]), float(late[best]))
            if not self._knots or self._knots[-1][0] // _KNOT_S != cell:
                self._knots.append(knot)
            elif knot[1] < self._knots[-1][1]:
                self._knots[-1] = knot
        self._fit()
        self._unrest.append(max(float(np.percentile(stamps - self._time(numbers), 90)), 0.0))
        self._last = int(numbers[-1])

    def _fit(self) -> None:
        nominal, late = np.array(self._knots).T
        if len(nominal) > 3:  # the newest knot may yet fall
            x, y = (v[:-1] - v[:-1].mean() for v in (nominal, late))
            scatter = np.sum((y - x * (x @ y) / (x @ x)) ** 2) / (len(x) - 2)
            self._drift = float(x @ y / (x @ x + scatter / _LIKELY_DRIFT**2))
        self._floor = float((late - self._drift * nominal)[-_FLOOR_KNOTS:].min())
