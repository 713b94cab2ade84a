"""Delimited text as people save it: any common encoding, separator and decimal mark."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import TypeAlias

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from .cells import (
    AmbiguousNumberError,
    column_key,
    decimal_mark,
    is_number,
    is_unit,
    plain_numbers,
    to_number,
)
from .limits import check_size
from .text import read_lines

# Takes a line's cells, and those of the next line with anything in it.
HeaderTest: TypeAlias = Callable[[Sequence[str], Sequence[str]], bool]

_SEPARATORS = ",;\t|"
_HEADER_WITHIN_LINES = 200
_CELLS_AT_ONCE = 200_000
# Columns whose cells are kept as written, since `007` may be a label.
TEXT_KEYS = {"annotation", "annotation_duration", "event", "event_value", "name", "sensor"}


@dataclass
class Table:
    path: Path
    names: list[str]
    preamble: list[str]  # the lines above the header
    warnings: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # of each row in the file
    mark: str = "."

    def __post_init__(self) -> None:
        self.keys = [column_key(name) for name in self.names]
        self._blocks: list[list[Floats | Sequence[str]]] = [[] for _ in self.names]

    def add_rows(self, rows: list[list[str]]) -> None:
        for key, blocks, cells in zip(
            self.keys, self._blocks, zip(*rows, strict=True), strict=True
        ):
            values = None if key in TEXT_KEYS else plain_numbers(cells, self.mark)
            blocks.append(cells if values is None else values)

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def numbers(self, column: int) -> Floats:
        """A column, with NaN for lost values."""
        parts, row = [], 0
        for block in self._blocks[column]:
            values = block if isinstance(block, np.ndarray) else self._parse(column, row, block)
            parts.append(values)
            row += len(values)
        return np.concatenate(parts)

    def texts(self, column: int) -> list[str]:
        return [
            cell if isinstance(cell, str) else "" if np.isnan(cell) else f"{cell:.15g}"
            for block in self._blocks[column]
            for cell in block
        ]

    def is_text(self, column: int) -> bool:
        """Whether a column holds mostly words, as against numbers with a slip among them."""
        if all(isinstance(block, np.ndarray) for block in self._blocks[column]):
            return False
        filled = list(islice(filter(str.strip, self.texts(column)), 1000))
        return 2 * sum(map(self._is_word, filled)) > len(filled)

    def _is_word(self, cell: str) -> bool:
        try:
            to_number(cell, self.mark)
        except ValueError:
            # 12 uV and (12) are numbers spelt in a way that must be refused, not skipped.
            return cell.strip().lstrip("'(+-\N{MINUS SIGN}")[:1].isalpha() or ":" in cell
        return False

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
    path: Path, is_header: HeaderTest, expected: str, lines: Iterable[str] | None = None
) -> Table:
    """The table under the first line that `is_header` accepts; `expected` describes that line."""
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
                units = [unit.strip(" []()-") for unit in following.pop(0)] + [""] * len(names)
                names = [f"{n} [{u}]" if u else n for n, u in zip(names, units, strict=False)]
                first = filled[at + 1] + 1
            if any(names) and is_header(names, following[0]):
                while not names[-1]:
                    names.pop()
                check_size(path, len(names))
                table = Table(path, names, head[:i])
                _fill(table, chain(head[first:], rest), first, separator)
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


def _fill(table: Table, lines: Iterator[str], first: int, separator: str) -> None:
    rows = _rows(table, lines, first, separator)
    size = max(_CELLS_AT_ONCE // len(table.names), 1)
    block = list(islice(rows, size))
    if not block:
        raise InputError(f"{table.path} has a header but no samples")
    sample = block[:: max(1, len(block) * len(table.names) // 5000)]
    table.mark = decimal_mark(chain.from_iterable(sample), separator)
    while block:
        table.add_rows(block)
        block = list(islice(rows, size))


def _rows(table: Table, lines: Iterator[str], first: int, separator: str) -> Iterator[list[str]]:
    ended = True

    def watched() -> Iterator[str]:
        nonlocal ended
        for line in lines:
            ended = line.endswith("\n")
            yield line

    width = len(table.names)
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
            if len(row) < width and not ended:
                table.warnings.append(f"{table.path} ends in mid-row; line {line} was left out")
                return
            row = (row + [""] * width)[:width]
        table.lines.append(line)
        yield row
