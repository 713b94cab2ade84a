"""Series against NumPy, with blocks so small that every edge between them is crossed."""

import tracemalloc

import numpy as np
import pytest

from unblink._signals import series
from unblink._signals.series import Series, interpolate, runs, sorted_together
from unblink._signals.spool import Scratch

RNG = np.random.default_rng(0)
ROWS = {
    "noise": RNG.normal(0, 1, 101),
    "ties": RNG.integers(-2, 3, 96) * 1.0,
    "any size": RNG.normal(0, 1, 70) * 10.0 ** RNG.integers(-300, 300, 70),
    "one block": RNG.normal(0, 1, 16),
    "one": np.array([3.0]),
}
every_row = pytest.mark.parametrize("row", ROWS.values(), ids=ROWS)
same = np.testing.assert_array_equal


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(series, "_BLOCK", 16)
    monkeypatch.setattr("unblink._signals.spool._IN_MEMORY_BYTES", 64)


def spooled(row):
    return Series.collect(np.array_split(row, 9))


def in_blocks(values):
    return np.concatenate([block for _, block in values.blocks()])


@every_row
def test_order_statistics_are_exact(row):
    assert spooled(row).median() == np.median(row)
    for percent in (0, 0.2, 75, 99.8, 100):
        assert spooled(row).percentile(percent) == np.percentile(row, percent)
        assert series.percentiles(row, [percent]) == [np.percentile(row, percent)]


@every_row
def test_derived_series(row):
    values = spooled(row)
    same(in_blocks(values.diff()), np.diff(row))
    same(in_blocks(values[3:-2] * 2 - 1), row[3:-2] * 2 - 1)
    same(in_blocks(values[1::7]), row[1::7])
    same(in_blocks(values.select(values > 0)), row[row > 0])
    same(in_blocks(values.blanked(values > 0).finite()), row[row <= 0])
    same(in_blocks(values.accumulate(np.add)), np.cumsum(row))

    def neighbours(some):
        return np.pad(some, 2)[4:] - np.pad(some, 2)[:-4]

    same(in_blocks(values.filter(neighbours, 2)), neighbours(row))


@every_row
def test_answers(row):
    values, places = spooled(row), np.flatnonzero(row > 0)
    assert (values.min(), values.max(), values[-1]) == (row.min(), row.max(), row[-1])
    assert (values > 0).first_place() == places[0]
    assert (values > np.inf).first_place() is None
    same((values > 0).places(), places)
    same(values.take(places), row[places])
    for flags in (values > 0, row > 0):
        same(runs(flags).ravel(), np.flatnonzero(np.diff(row > 0, prepend=0, append=0)))


def test_stretches_may_start_and_end_anywhere():
    row, edges = ROWS["noise"], [0, 1, 16, 17, 60, 64, 101]
    means = [part.mean() for part in np.split(row, edges[1:-1])]
    np.testing.assert_allclose(spooled(row).means(edges), means)
    same(in_blocks(Series.stepwise(means, edges)), np.repeat(means, np.diff(edges)))
    same(in_blocks(Series.stepwise([1, 2, 3], [0, 0, 32, 32])), np.full(32, 2))


@pytest.mark.parametrize("disorder", [0, 3, 1000])
def test_sorting_is_stable(disorder):
    key = np.round(np.arange(101) / 2 + disorder * ROWS["noise"])
    found = sorted_together(spooled(key), Series.counting(101))
    same([part.whole() for part in found], [np.sort(key), np.argsort(key, kind="stable")])


@every_row
def test_interpolation(row):
    known, values = np.sort(row), RNG.normal(0, 1, row.size)
    for wanted in (np.r_[row, RNG.normal(0, 2, 50)], known[:1] - 1, known[-1:] + 1, row[:0]):
        same(interpolate(wanted, spooled(known), spooled(values)), np.interp(wanted, known, values))


def test_a_scratch_file_that_is_filled_from_its_end_is_not_held_in_memory():
    scratch = Scratch()
    tracemalloc.start()
    scratch.write(20_000_000, b"last")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1_000_000
    assert scratch.read(19_999_998, 6) == b"\0\0last"
