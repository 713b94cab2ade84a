"""Headings for the tables that have none: the OpenBCI GUI's, BrainFlow's, and those users name."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from ..._errors import InputError
from ..text.cells import is_number, to_number
from ..units import unix_date

# By a board's number of columns: where its EEG starts, and the fewest and the most channels that
# such boards have. Those in between are judged by their numbers.
_BRAINFLOW = {
    **{4: (1, 1, 1), 6: (1, 2, 2), 7: (1, 4, 4), 8: (1, 4, 4), 11: (1, 4, 8), 12: (1, 4, 8)},
    **{13: (1, 8, 8), 14: (1, 8, 8), 15: (1, 4, 4), 17: (1, 8, 8), 19: (0, 8, 8), 22: (1, 8, 16)},
    **{24: (1, 8, 8), 25: (1, 4, 8), 27: (1, 23, 23), 29: (9, 16, 16), 32: (1, 16, 16)},
    **{34: (1, 24, 24), 35: (1, 32, 32), 36: (1, 32, 32), 38: (1, 32, 32), 62: (1, 32, 32)},
    **{70: (1, 64, 64), 94: (1, 64, 64), 131: (1, 128, 128)},
}
_LINES_SEEN = 20


class Headed(NamedTuple):
    lines: Iterator[str]
    added: int = 0  # of those, how many the file itself lacks
    is_brainflow: bool = False


def with_header(path: Path, lines: Iterator[str], given: Sequence[str]) -> Headed:
    """The lines with a header, if they need one and it is known."""
    head = list(islice(lines, _LINES_SEEN))
    initials = [line.strip(',;\t "\n')[:1] for line in head]
    filled = [i for i, initial in enumerate(initials) if initial not in ("", "%", "#")]
    if not filled:
        return Headed(chain(head, lines))
    row = head[filled[len(filled) // 2]]
    mark = next((mark for mark in "\t;,|" if mark in row), " ")

    def cells_of(line: str) -> list[str]:
        cells = line.strip().rstrip(mark).split(None if mark == " " else mark)
        return [cell.strip(' "') for cell in cells]

    cells = cells_of(row)
    first = next(i for i in filled if 2 * len(cells_of(head[i])) > len(cells))  # after any title
    opening, openbci = cells_of(head[first]), "%OpenBCI" in "".join(head[:first])
    brainflow = [] if given or openbci else _brainflow(cells)
    numbers = 2 * sum(map(is_number, opening)) > len(opening)
    if not is_number(opening[0]) and not (numbers and (openbci or brainflow)):
        if given:
            raise InputError(f"{path} has a header line of its own; leave out --columns")
        return Headed(chain(head, lines))
    if given and len(given) != len(cells):
        raise InputError(f"{path} has {len(cells)} columns, and --columns names {len(given)}")
    names = list(given) or (_openbci(cells, "".join(head[:first])) if openbci else brainflow)
    if not names:
        return Headed(chain(head, lines))
    # In the header's place, the GUI may write zeros, and pandas the columns' numbers.
    zeros = openbci and not any(_value(cell) for cell in opening[1:])
    if zeros or (len(opening) > 3 and opening == [*map(str, range(len(opening)))]):
        head[first] = "\n"
    header = mark.join('"' + name.replace('"', '""') + '"' for name in names) + "\n"
    return Headed(chain(head[:first], [header], head[first:], lines), 1, bool(brainflow))


def _value(cell: str) -> float:
    try:
        return to_number(cell, "," if "," in cell else ".")
    except ValueError:
        return 0.0


def _openbci(cells: Sequence[str], comments: str) -> list[str]:
    names = [f"Other {i}" for i in range(len(cells))]
    for i, cell in enumerate(cells[1:], 1):
        if ":" in cell:
            names[i] = "Timestamp (Formatted)"
        elif unix_date(_value(cell)) or unix_date(_value(cell) / 1e3):
            names[i] = "Timestamp"
    clock = next((i for i, name in enumerate(names) if name.startswith("Time")), len(names))
    stated = re.search(r"Number of channels\W+(\d{1,3})", comments, re.IGNORECASE)
    count = int(stated[1]) if stated else clock - 4  # before version 5, only three more follow
    known = ["Sample Index", *(f"EXG Channel {i}" for i in range(count))]
    known = (known + [f"Accel Channel {i}" for i in range(3)])[:clock]
    names[: len(known)] = known
    if names[-3::2] == ["Timestamp", "Timestamp (Formatted)"]:
        names[-2] = "Marker Channel"
    return names


def _brainflow(cells: Sequence[str]) -> list[str]:
    """Its files end in Unix time and a marker; early versions have no marker."""
    dated = [i for i, cell in enumerate(cells) if unix_date(_value(cell))]
    if not dated or dated[-1] < len(cells) - 2 or not (layout := _BRAINFLOW.get(dated[-1] + 2)):
        return []
    start, fewest, most = layout
    if start and _value(cells[0]) % 1:  # it is no counter
        return []
    names = ["Sample Index", *(f"Other {i}" for i in range(1, dated[-1])), "Timestamp", "Marker"]
    names[start : start + most] = [
        f"EEG {i + 1}" if i < fewest else f"Column {start + i + 1}" for i in range(most)
    ]
    return names[: len(cells)]
