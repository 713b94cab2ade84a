"""Delimited text as people save it: any common encoding, separator and decimal mark."""

import codecs
import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._arrays import Floats
from .._errors import InputError

_SEPARATORS = ",;\t|"
_HEADER_WITHIN_LINES = 50
_LOST = {"", "na", "n/a", "#n/a", "null", "none"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str]
    rows: list[list[str]]
    lines: list[int]  # of each row in the file

    def numbers(self, column: int) -> Floats:
        """A column, with NaN for empty cells."""
        cells = [row[column] for row in self.rows]
        try:
            return np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            return np.array([self._number(column, i, cell) for i, cell in enumerate(cells)])

    def _number(self, column: int, row: int, cell: str) -> float:
        text = cell.strip().lstrip("'").replace("\N{MINUS SIGN}", "-").replace(",", ".")
        try:
            return np.nan if text.casefold() in _LOST else float(text)
        except ValueError:
            place = f"{self.path}, line {self.lines[row]}"
            raise InputError(f"{place}: {self.names[column]} is {cell!r}, not a number") from None


def column_key(name: str) -> str:
    """A column's name, without regard to case or to how its words are joined."""
    return "_".join(name.casefold().replace("-", " ").split())


def require_file(path: Path) -> None:
    if not path.exists():
        raise InputError(f"cannot read {path}: there is no such file")
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(f"cannot read {path}: the file is empty")


def read_text(path: Path) -> str:
    require_file(path)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    try:
        text = data.decode(marked or "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode(marked or "cp1252", errors="replace")
    if "\0" in text:
        raise InputError(
            f"cannot read {path}: it is not text, or is UTF-16 with no byte-order mark"
        )
    return text


def read_table(path: Path, is_header: Callable[[Sequence[str]], bool], expected: str) -> Table:
    """The table under the first line that `is_header` accepts; `expected` describes that line."""
    lines = io.StringIO(read_text(path), newline=None).readlines()
    try:
        for skipped, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
            separator = max(_SEPARATORS, key=lambda mark: len(_cells(line, mark)))
            names = [name.strip() for name in _cells(line.lstrip("# "), separator)]
            if is_header(names):
                return _read_rows(path, names, lines, skipped + 1, separator)
    except csv.Error as error:
        raise InputError(f"cannot read {path}: {error}") from None
    raise InputError(f"{path} has no header line with {expected}")


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _read_rows(path: Path, names: list[str], lines: list[str], first: int, separator: str) -> Table:
    while not names[-1]:
        names.pop()
    table = Table(path, names, [], [])
    reader = csv.reader(lines[first:], delimiter=separator, skipinitialspace=True)
    for row in reader:
        if not "".join(row).strip():
            continue
        line = first + reader.line_num
        if "".join(row[len(names) :]).strip():
            raise InputError(f"{path}, line {line}: {len(row)} cells under {len(names)} headings")
        table.rows.append(row + [""] * (len(names) - len(row)))
        table.lines.append(line)
    if not table.rows:
        raise InputError(f"{path} has a header but no samples")
    return table
