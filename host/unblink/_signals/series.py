"""Arithmetic on rows of numbers of any length, in the memory of one block."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._types import Floats, Mask
from .spool import Spool

Array: TypeAlias = NDArray[Any]

_BLOCK = 2**16
_DIGIT_BITS = 16


class Series:
    """A row of numbers that is read, or worked out anew, for each stretch that is asked for.

    Methods that NumPy has too give NumPy's result, but for the rounding of long sums.
    """

    __array_ufunc__ = None  # or NumPy would read it number by number

    def __init__(self, size: int, read: Callable[[int, int], Array], block: int = 0) -> None:
        self.size, self.read, self._block = size, read, block or _BLOCK

    @staticmethod
    def of(values: "Array | Series") -> "Series":
        """What is in memory already is one block, and so never goes to disk."""
        if isinstance(values, Series):
            return values
        return Series(values.size, lambda start, stop: values[start:stop], values.size)

    @staticmethod
    def counting(size: int) -> "Series":
        return Series(size, np.arange)

    @staticmethod
    def stepwise(levels: ArrayLike, edges: ArrayLike) -> "Series":
        """Each level from its edge to the next. The edges run from 0 to the size."""
        heights, bounds = np.asarray(levels), np.asarray(edges)

        def read(start: int, stop: int) -> Array:
            first, last = np.searchsorted(bounds, [start, stop], "right")
            lengths = np.diff(np.append(bounds[first:last], stop), prepend=start)
            within = heights[first - 1 : last]
            return np.repeat(within, lengths[: within.size])

        return Series(int(bounds[-1]), read)

    @staticmethod
    def spooled(spool: Spool, column: int) -> "Series":
        return Series(spool.rows, partial(spool.read, column))

    @staticmethod
    def collect(blocks: Iterable[Array]) -> "Series":
        spool = Spool()
        for block in blocks:
            spool.append(block[None])
        return Series.spooled(spool, 0)

    def __len__(self) -> int:
        return self.size

    @overload
    def __getitem__(self, place: int) -> float: ...
    @overload
    def __getitem__(self, place: slice) -> "Series": ...
    def __getitem__(self, place: int | slice) -> "float | Series":
        if not isinstance(place, slice):
            index = range(self.size)[place]
            value: float = self.read(index, index + 1).item()
            return value
        part = range(self.size)[place]
        if part.step != 1:
            return self._kept(
                block[-first % part.step :: part.step]
                for first, block in self[part.start : part.stop].blocks()
            )
        return Series(
            len(part), lambda a, b: self.read(part.start + a, part.start + b), self._block
        )

    def whole(self) -> Array:
        return self.read(0, self.size)

    def blocks(self) -> Iterator[tuple[int, Array]]:
        """Each block's place, and its values. There is always one, if only an empty one."""
        for first in range(0, max(self.size, 1), self._block):
            yield first, self.read(first, min(first + self._block, self.size))

    # New series, worked out as they are read

    def map(self, function: Callable[..., Any], *others: "Series") -> "Series":
        """`function` takes the same stretch of each series, and works number by number."""
        every = (self, *others)
        return Series(
            self.size,
            lambda start, stop: function(*(series.read(start, stop) for series in every)),
            min(series._block for series in every),
        )

    def filter(self, function: Callable[[Array], Array], reach: int) -> "Series":
        """For a function whose result at each place depends on those within `reach`."""

        def read(start: int, stop: int) -> Array:
            first = max(start - reach, 0)
            wider = function(self.read(first, min(stop + reach, self.size)))
            return wider[start - first : stop - first]

        return Series(self.size, read, self._block)

    def diff(self) -> "Series":
        return Series(
            max(self.size - 1, 0),
            lambda start, stop: np.diff(self.read(start, min(stop + 1, self.size))),
            self._block,
        )

    def __add__(self, other: "Series | float") -> "Series":
        return self._with(np.add, other)

    def __sub__(self, other: "Series | float") -> "Series":
        return self._with(np.subtract, other)

    def __mul__(self, other: "Series | float") -> "Series":
        return self._with(np.multiply, other)

    def __truediv__(self, other: "Series | float") -> "Series":
        return self._with(np.divide, other)

    def __lt__(self, other: "Series | float") -> "Series":
        return self._with(np.less, other)

    def __gt__(self, other: "Series | float") -> "Series":
        return self._with(np.greater, other)

    def __or__(self, other: "Series") -> "Series":
        return self._with(np.logical_or, other)

    def equals(self, other: float) -> "Series":
        return self._with(np.equal, other)

    def blanked(self, mask: "Series") -> "Series":
        """With NaN where `mask` is true."""
        return self.map(lambda values, lost: np.where(lost, np.nan, values), mask)

    def _with(self, operation: np.ufunc, other: "Series | float") -> "Series":
        if isinstance(other, Series):
            return self.map(operation, other)
        return self.map(lambda values: operation(values, other))

    # New series, worked out now

    def stored(self) -> "Series":
        """For one that is costly to work out and will be read often."""
        return self._kept(block for _, block in self.blocks())

    def select(self, mask: "Series") -> "Series":
        return self._kept(b[mask.read(first, first + b.size)] for first, b in self.blocks())

    def finite(self) -> "Series":
        return self._kept(block[np.isfinite(block)] for _, block in self.blocks())

    def accumulate(self, operation: np.ufunc) -> "Series":
        def running() -> Iterator[Array]:
            last: Array | None = None
            for _, block in self.blocks():
                carried = block[:0] if last is None else last[-1:]
                last = operation.accumulate(np.concatenate([carried, block]))[carried.size :]
                yield last

        return self._kept(running())

    def _kept(self, blocks: Iterator[Array]) -> "Series":
        return Series.of(next(blocks)) if self.size <= self._block else Series.collect(blocks)

    # Answers

    def any(self) -> bool:
        return any(block.any() for _, block in self.blocks())

    def all(self) -> bool:
        return all(block.all() for _, block in self.blocks())

    def sum(self) -> float:
        return float(np.sum([block.sum() for _, block in self.blocks()]))

    def mean(self) -> float:
        return self.sum() / self.size

    def min(self) -> float:
        return float(np.min([block.min() for _, block in self.blocks()]))

    def max(self) -> float:
        return float(np.max([block.max() for _, block in self.blocks()]))

    def ptp(self) -> float:
        return self.max() - self.min()

    def means(self, edges: ArrayLike) -> Floats:
        """Of the stretches from each edge to the next. The edges rise from 0 to the size."""
        bounds = np.asarray(edges)
        sums = np.zeros(bounds.size - 1)
        for first, block in self.blocks():
            low, high = np.searchsorted(bounds, [first, first + block.size - 1], "right")
            starts = np.maximum(bounds[low - 1 : high] - first, 0)
            sums[low - 1 : high] += np.add.reduceat(block, starts)
        return sums / np.diff(bounds)

    def places(self) -> NDArray[np.intp]:
        """Of the values that are not zero."""
        return np.concatenate([first + np.flatnonzero(block) for first, block in self.blocks()])

    def first_place(self) -> int | None:
        return next((first + int(np.argmax(b != 0)) for first, b in self.blocks() if b.any()), None)

    def take(self, places: NDArray[np.intp]) -> Array:
        """The values at places that are in order."""
        parts = []
        for first, block in self.blocks():
            low, high = np.searchsorted(places, [first, first + block.size])
            parts.append(block[places[low:high] - first])
        return np.concatenate(parts)

    def search(self, value: float, after: bool = False) -> int:
        """Where `value` would go in a sorted series: before its equals, or `after` them."""
        return (bisect_right if after else bisect_left)(self, value)

    def median(self) -> float:
        """Of a series without NaN, as is a percentile."""
        return float(np.mean(self.ranked(sorted({(self.size - 1) // 2, self.size // 2}))))

    def percentile(self, percent: float) -> float:
        if self.size <= self._block:
            return percentiles(self.whole(), [percent])[0]
        rank, share = divmod((self.size - 1) * (percent / 100), 1)
        low, high = self.ranked([int(rank), int(rank) + (share > 0)])
        return _between(low, high, share)

    def ranked(self, ranks: Sequence[int]) -> Floats:
        """The values that sorting would put at these places, found digit by digit in 4 passes."""
        if self.size <= self._block:
            return np.partition(self.whole(), ranks)[list(ranks)]
        digits, left, found = 2**_DIGIT_BITS, list(ranks), [0] * len(ranks)
        for shift in range(64 - _DIGIT_BITS, -1, -_DIGIT_BITS):
            tallies = {leading: np.zeros(digits, np.int64) for leading in found}
            for _, block in self.blocks():
                keys = _flipped(block.astype(np.float64).view(np.int64)).view(np.uint64) ^ 2**63
                keys >>= shift
                for leading, tally in tallies.items():
                    next_digits = keys[keys >> _DIGIT_BITS == leading] & digits - 1
                    tally += np.bincount(next_digits.view(np.int64), minlength=digits)
            for i, leading in enumerate(found):
                digit = int(np.searchsorted(np.cumsum(tallies[leading]), left[i], "right"))
                left[i] -= int(tallies[leading][:digit].sum())
                found[i] = leading << _DIGIT_BITS | digit
        return _flipped((np.array(found, np.uint64) ^ 2**63).view(np.int64)).view(np.float64)


def _flipped(bits: NDArray[np.int64]) -> NDArray[np.int64]:
    """Between a float's bits and an integer that sorts as the float does, either way."""
    return bits ^ (bits >> 63 & 2**63 - 1)


def percentiles(values: Floats, percents: Sequence[float]) -> list[float]:
    """`np.percentile` of values without NaN. NumPy is many times quicker at one rank than two."""
    found = []
    for percent in percents:
        rank, share = divmod((values.size - 1) * (percent / 100), 1)
        upper = np.partition(values, int(rank))[int(rank) :]
        found.append(_between(upper[0], upper[1:].min() if share else upper[0], share))
    return found


def _between(low: float, high: float, share: float) -> float:
    """Rounded as NumPy's percentiles are."""
    return float(low + (high - low) * share if share < 0.5 else high - (high - low) * (1 - share))


def sorted_together(key: Series, *others: Series) -> list[Series]:
    """A stable sort by the first. It holds only the rows that a later block may still precede."""
    least = [block.min(initial=np.inf) for _, block in key.blocks()]
    least_to_come = np.minimum.accumulate([*least[1:], np.inf][::-1])[::-1]
    spool, waiting = Spool(), np.empty((1 + len(others), 0))
    for (first, block), limit in zip(key.blocks(), least_to_come, strict=True):
        rows = [block, *(other.read(first, first + block.size) for other in others)]
        waiting = np.hstack([waiting, rows])
        waiting = waiting[:, np.argsort(waiting[0], kind="stable")]
        ready, waiting = np.hsplit(waiting, [np.searchsorted(waiting[0], limit, "right")])
        spool.append(ready)
    return [Series.spooled(spool, column) for column in range(len(waiting))]


def interpolate(wanted: Floats, known: Series, values: Series) -> Floats:
    """`np.interp`, reading only as much as `wanted` spans."""
    low, high = np.fmin.reduce(wanted, initial=np.inf), np.fmax.reduce(wanted, initial=-np.inf)
    first = max(known.search(low, after=True) - 1, 0)
    found = np.full(wanted.shape, np.nan)
    for start in range(first, max(known.search(high, after=True), 1), _BLOCK):
        stop = min(start + _BLOCK + 1, known.size)
        near = known.read(start, stop)
        due = (wanted >= near[0]) | (start == first)
        found[due] = np.interp(wanted[due], near, values.read(start, stop))
    return found


def runs(flags: Mask | Series) -> NDArray[np.intp]:
    """A row for each run of true values: its start and its stop."""
    if not flags.size:
        return np.empty((0, 2), np.intp)
    changes = flags.diff().places() if isinstance(flags, Series) else np.diff(flags).nonzero()[0]
    edges = [0] * bool(flags[0]), changes + 1, [flags.size] * bool(flags[-1])
    return np.concatenate(edges).astype(np.intp).reshape(-1, 2)
