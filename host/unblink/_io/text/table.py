"""Delimited text as people save it: any common encoding, separator and decimal mark."""

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby, islice, pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..._errors import InputError
from ..._signals.series import Series
from ..._signals.spool import Scratch, Spool
from ..._types import Floats
from ..limits import check_size
from .cells import (
    AmbiguousNumberError,
    column_key,
    decimal_mark,
    is_idle,
    is_number,
    is_summary_label,
    is_unit,
    is_word,
    plain_numbers,
    split_unit,
    to_number,
)
from .encoding import read_lines

# Takes a line's cells, and those of the next line with anything in it.
HeaderTest: TypeAlias = Callable[[Sequence[str], Sequence[str]], bool]
_Row: TypeAlias = tuple[int, list[str]]  # its line in the file, and its cells

_SEPARATORS = ",;\t|"
_HEADER_WITHIN_LINES = 200
_MOST_FOOTER_ROWS = 10
_CELLS_AT_ONCE, _CELLS_JUDGED = 200_000, 5000
# Columns whose cells are kept as written, since `007` may be a label.
_TEXT_KEYS = {"annotation", "annotation_duration", "event", "event_value", "name", "sensor"}


@dataclass
class Table:
    """The cells are read once, and kept in temporary files."""

    path: Path
    names: list[str]
    preamble: list[str]  # the lines above the header
    warnings: list[str] = field(default_factory=list)
    mark: str = "."

    def __post_init__(self) -> None:
        self.keys = [column_key(name) for name in self.names]
        self._numbers = Spool()  # a last column has each row's line in the file
        self._texts = Scratch()
        # By column and block, where the cells that are not plain numbers lie in `_texts`.
        self._spelt: list[dict[int, tuple[int, int]]] = [{} for _ in self.names]
        self._parsed: set[int] = set()

    @property
    def rows(self) -> int:
        return self._numbers.rows

    def add_rows(self, numbered: Sequence[_Row]) -> None:
        lines, rows = [line for line, _ in numbered], [cells for _, cells in numbered]
        block, numbers = len(self._numbers.edges) - 1, np.zeros((len(self.names) + 1, len(rows)))
        for column, cells in enumerate(zip(*rows, strict=True)):
            values = None if self.keys[column] in _TEXT_KEYS else plain_numbers(cells, self.mark)
            if values is None:
                joined = "\0".join(cells).encode()
                self._spelt[column][block] = self._texts.size, len(joined)
                self._texts.write(self._texts.size, joined)
            else:
                numbers[column] = values
        numbers[-1] = lines
        self._numbers.append(numbers)

    def place(self, row: int) -> str:
        return f"{self.path}, line {Series.spooled(self._numbers, len(self.names))[row]:.0f}"

    def numbers(self, column: int) -> Series:
        """A column, with NaN for lost values."""
        if column not in self._parsed:
            for block in self._spelt[column]:
                values = self._parse(column, self._numbers.edges[block], self._cells(column, block))
                self._numbers.overwrite(block, column, values)
            self._parsed.add(column)
        return Series.spooled(self._numbers, column)

    def times(self, column: int) -> Series:
        """A column in which no value may be lost."""
        stamps = self.numbers(column)
        if (row := stamps.map(lambda s: ~np.isfinite(s)).first_place()) is not None:
            raise InputError(f"{self.place(row)}: the time is missing")
        return stamps

    def texts(self, column: int) -> Iterator[str]:
        for block, (start, stop) in enumerate(pairwise(self._numbers.edges)):
            if block in self._spelt[column]:
                yield from self._cells(column, block)
            else:
                values = self._numbers.read(column, start, stop).tolist()
                yield from ("" if math.isnan(value) else f"{value:.15g}" for value in values)

    def markers(self, column: int) -> Iterator[tuple[int, int, str]]:
        """Each run of one text: its first and last row, and the text."""
        first = 0
        for text, rows in groupby(map(str.strip, self.texts(column))):
            stop = first + sum(1 for _ in rows)
            if not is_idle(text):
                yield first, stop - 1, text
            first = stop

    def _cells(self, column: int, block: int) -> list[str]:
        return self._texts.read(*self._spelt[column][block]).decode().split("\0")

    def is_text(self, column: int) -> bool:
        """Whether a column holds mostly words, as against numbers with a slip among them."""
        if not self._spelt[column]:
            return False
        filled = list(islice(filter(str.strip, self.texts(column)), 1000))
        return 2 * sum(map(is_word, filled)) > len(filled)

    def is_numeric(self, column: int) -> bool:
        """Whether every cell is a number or a lost value."""
        for block in self._spelt[column]:
            try:
                for cell in set(self._cells(column, block)):
                    to_number(cell, self.mark)
            except ValueError:
                return False
        return True

    def _parse(self, column: int, first: int, cells: Sequence[str]) -> Floats:
        known: dict[str, float] = {}
        for row, cell in enumerate(cells, first):
            try:
                if cell not in known:
                    known[cell] = to_number(cell, self.mark)
            except ValueError as error:
                unsure = isinstance(error, AmbiguousNumberError)
                fault = "which may be thousands or a fraction" if unsure else "not a number"
                raise InputError(
                    f"{self.place(row)}: {self.names[column]} is {cell[:40]!r}, {fault}"
                ) from None
        return np.array([known[cell] for cell in cells])


def read_table(
    path: Path,
    is_header: HeaderTest,
    expected: str,
    lines: Iterable[str] | None = None,
    added: int = 0,
) -> Table:
    """The table under the first line that `is_header` accepts; `expected` describes that line.

    `added` counts those of the `lines` that the file itself lacks.
    """
    rest = iter(read_lines(path) if lines is None else lines)
    head = list(islice(rest, _HEADER_WITHIN_LINES))
    filled = [i for i, line in enumerate(head) if line.strip(_SEPARATORS + ' "\n')]
    try:
        for at, i in enumerate(filled):
            line, below = head[i].lstrip("#% "), [head[j] for j in filled[at + 1 : at + 3]]
            separator = _separator(line, below[-1] if below else line)
            names, first = [name.strip() for name in _cells(line, separator)], i + 1
            following = [_cells(text, separator) for text in below] + [[], []]
            if _is_units_row(following[0]):
                names, first = _with_units(names, following.pop(0)), filled[at + 1] + 1
            if any(names) and is_header(names, following[0]):
                while not names[-1]:
                    names.pop()
                check_size(path, len(names))
                table = Table(path, names, head[:i])
                _fill(table, chain(head[first:], rest), first - added, separator)
                return table
    except csv.Error as error:
        raise InputError(f"cannot read {path}: {error}") from None
    raise InputError(f"{path} has no header line with {expected}")


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line.rstrip("\n ")], delimiter=separator, skipinitialspace=True), [])


def _separator(header: str, row: str) -> str:
    def columns(mark: str) -> tuple[int, int]:
        above, below = len(_cells(header, mark)), len(_cells(row, mark))
        return min(above, below), above

    best = max(_SEPARATORS, key=columns)
    if columns(best)[1] > 1:
        return best
    # A single column may have decimal commas, which must not split it.
    return " " if len(header.split()) == len(row.split()) > 1 else ";"


def _is_units_row(cells: Sequence[str]) -> bool:
    dashes = set(map(str.strip, cells)) - {""} == {"-"}
    return dashes or (any(map(is_unit, cells)) and not any(map(is_number, cells)))


def _with_units(names: Sequence[str], row: Sequence[str]) -> list[str]:
    units = [unit.strip(" []()-") for unit in row] + [""] * len(names)
    return [
        f"{name} [{unit}]" if unit and unit.casefold() != split_unit(name)[1] else name
        for name, unit in zip(names, units, strict=False)
    ]


def _fill(table: Table, lines: Iterator[str], first: int, separator: str) -> None:
    rows, size = _rows(table, lines, first, separator), max(_CELLS_AT_ONCE // len(table.names), 1)
    ahead = _MOST_FOOTER_ROWS + 1  # these wait until more rows show that they are no footer
    if not (block := list(islice(rows, size + ahead))):
        raise InputError(f"{table.path} has a header but no samples")
    step = max(1, len(block) * len(table.names) // _CELLS_JUDGED)
    table.mark = decimal_mark((cell for _, row in block[::step] for cell in row), separator)
    while len(block) == size + ahead:
        table.add_rows(block[:size])
        del block[:size]
        block += islice(rows, size)
    table.add_rows(_without_footer(table, block))


def _rows(table: Table, lines: Iterator[str], first: int, separator: str) -> Iterator[_Row]:
    ended = True

    def watched() -> Iterator[str]:
        nonlocal ended
        for line in lines:
            ended = line.endswith("\n")
            yield line

    width = shortest = len(table.names)
    reader = csv.reader(watched(), delimiter=separator, skipinitialspace=True)
    for row in reader:
        line = first + reader.line_num
        if not row or not (row[0].strip() or "".join(row).strip()) or row[0].startswith("# "):
            continue
        if len(row) != width:
            if "".join(row[width:]).strip():
                raise InputError(
                    f"{table.path}, line {line}: {len(row)} cells under {width} headings"
                )
            if len(row) < min(width, shortest) and not ended:
                table.warnings.append(f"{table.path} ends in mid-row; line {line} was left out")
                return
            shortest = min(shortest, len(row))  # some writers leave out an empty last cell
            row = (row + [""] * width)[:width]
        yield line, row


def _without_footer(table: Table, last: list[_Row]) -> list[_Row]:
    """Leaves out the totals, means or closing words that stand below the samples.

    Their label may be in a column that nothing reads, so their numbers would pass as a sample.
    """
    for i in range(max(len(last) - _MOST_FOOTER_ROWS, 1), len(last)):
        (_, sample), (line, cells) = last[i - 1 : i + 1]
        column, label = _opening(cells)
        # Where the samples have words in that column too, it takes more to tell them apart.
        set_apart = label != sample[column].strip() and (
            is_number(sample[column]) or is_summary_label(label) or not any(map(is_number, cells))
        )
        if set_apart and all(is_word(_opening(below)[1]) for _, below in last[i:]):
            place = f"{table.path}, line {line}"
            table.warnings.append(f"{place}: {label[:40]!r} is no sample, so the table ends there")
            return last[:i]
    return last


def _opening(cells: Sequence[str]) -> tuple[int, str]:
    """The first cell that is filled, and its column."""
    return next((i, cell.strip()) for i, cell in enumerate(cells) if cell.strip())
