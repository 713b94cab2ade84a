"""What the cells of a table mean: numbers however they are spelt, and headings with units."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

import numpy as np

from ..._types import Floats

_LOST = {"", ".", "-", "--", "na", "n/a", "#n/a", "null", "none", "-nan(ind)"}
_FLAGS = {"true": 1.0, "false": 0.0, "valid": 1.0, "invalid": 0.0, "yes": 1.0, "no": 0.0}
_UNIT = "[munμ]?v|(?:micro|milli)?volts?|[munμ]?s|m?sec|(?:milli)?seconds|deg|degrees|°|rad|px|mm"
_BRACKETED = re.compile(r"(.*?)\s*[\[(]([^\[\]()]*)[\])]")
_SUFFIXED = re.compile(r"(.+?)[ _]([munμ]v|[munμ]?s|m?sec|seconds|deg|rad|px|mm)", re.IGNORECASE)
_DATE = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)([ T]\d\d:.*)")
_DRESSED_NUMBER = re.compile(r"\W*\d+(?:[ ',.]\d{3})*(?:[.,]\d+)?(?:[eE][-+]?\d+)?\D*")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([ ',.])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SUMMARY = re.compile(
    r"((grand |sub)?total[es]?|totaal|sum(a|me)?|somme|gesamt\w*|ergebnis|count|(min|max)(imum)?"
    r"|mean|average|avg|median|mittelwert|moyenne|promedio|sd|std|stde?v)[.:]?"
)


class AmbiguousNumberError(ValueError):
    """1,234 among decimal points, or 1.234 among decimal commas."""


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip()


def split_unit(heading: str) -> tuple[str, str]:
    """`Fp1 [uV]` and `time_ms` as a name and a lower-case unit, which may be empty."""
    found = _BRACKETED.fullmatch(_plain(heading)) or _SUFFIXED.fullmatch(_plain(heading))
    return (found[1], found[2].strip().casefold()) if found and found[1] else (heading, "")


def is_unit(cell: str) -> bool:
    return bool(re.fullmatch(_UNIT, _plain(cell).strip("[]()").casefold()))


def column_key(heading: str) -> str:
    """A column's name, without regard to its unit, its case or how its words are joined."""
    return "_".join(re.split(r"[\s_.-]+", _plain(split_unit(heading)[0]).casefold())).strip("_")


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    """The mark that most cells use in a way that cannot be a thousands separator."""
    sure, either = {".": 0, ",": 0}, {".": 0, ",": 0}
    for cell in map(str.strip, cells):
        if found := re.fullmatch(r"[-+\d ',.]*([.,])\d+(?:[eE][-+]?\d+)?", cell):
            (either if _EITHER_WAY.fullmatch(cell) else sure)[found[1]] += 1
    if not any(sure.values()) and separator != ",":
        sure = either
    return "," if sure[","] > sure["."] else "."


def to_number(cell: str, mark: str) -> float:
    """NaN for a lost value, and Unix seconds for a time with the year first. Raises ValueError."""
    text = _plain(cell).lstrip("'").replace("\N{MINUS SIGN}", "-")
    if (word := text.casefold()) in _LOST or word in _FLAGS:
        return _FLAGS.get(word, np.nan)
    if date := _DATE.fullmatch(text):
        moment = datetime.fromisoformat(f"{date[1]}-{date[2]}-{date[3]}{date[4]}")
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if _EITHER_WAY.fullmatch(text):
        if mark not in text:
            raise AmbiguousNumberError
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if "_" in text:  # Python would read the label 1_2 as 12
        raise ValueError
    return float(text.replace(",", "."))


def is_number(cell: str) -> bool:
    """Whether a cell spells out a value, unlike a heading or a blank."""
    try:
        to_number(cell, ".")
    except ValueError as error:
        return isinstance(error, AmbiguousNumberError)
    return cell.strip().casefold() not in _LOST | _FLAGS.keys()


def is_word(cell: str) -> bool:
    """Any text but a value. `12 uV` and `(12)` are values, spelt in a way that is refused."""
    try:
        to_number(cell, ".")
    except ValueError:
        return not _DRESSED_NUMBER.fullmatch(_plain(cell))
    return False


def is_idle(cell: str) -> bool:
    """Whether a cell in a column of markers says that there is none."""
    return cell.casefold() in _LOST or bool(re.fullmatch(r"0(?:[.,]0+)?|nan", cell.casefold()))


def is_summary_label(cell: str) -> bool:
    return bool(_SUMMARY.fullmatch(_plain(cell).casefold()))


def plain_numbers(cells: Sequence[str], mark: str) -> Floats | None:
    """The fast way for the usual column; None if any cell needs `to_number`."""
    joined = "\0".join(cells)
    if "_" in joined or (mark == "," and "." in joined):
        return None
    if mark == ",":
        cells = joined.replace(",", ".").split("\0")
    try:
        return np.array([cell or "nan" for cell in cells] if "" in cells else cells, dtype=float)
    except ValueError:
        return None
