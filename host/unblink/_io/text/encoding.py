"""Text files in the encodings that editors and spreadsheets save."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ..._errors import InputError
from ..bounded import read_at_most, reading, require_file
from ..limits import MOST_LINE_CHARACTERS

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BYTES_JUDGED = 1024
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")  # as Python escapes such bytes


def _encoding(path: Path, start: bytes) -> str:
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"cannot read {path}: it is a workbook or an archive; save it as CSV")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    return "utf-8-sig"


def _errors(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8-sig" else "replace"


@contextmanager
def _opened(path: Path) -> Iterator[TextIO]:
    require_file(path)
    encoding = _encoding(path, read_at_most(path, _BYTES_JUDGED))
    with reading(path), path.open(encoding=encoding, errors=_errors(encoding)) as file:
        yield file


def _as_windows(escaped: re.Match[str]) -> str:
    return escaped[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def read_lines(path: Path, warnings: list[str] | None = None) -> Iterator[str]:
    """Each line as it is needed. Any kind of line end becomes a newline.

    No file names its code page, so what is not UTF-8 is taken as Windows-1252, with a warning.
    """
    with _opened(path) as file:
        for number, line in enumerate(iter(lambda: file.readline(MOST_LINE_CHARACTERS + 1), ""), 1):
            if "\0" in line:
                raise InputError(f"cannot read {path}: it is not text (a NUL in line {number})")
            if len(line) > MOST_LINE_CHARACTERS:
                raise InputError(
                    f"{path}, line {number}: longer than the limit of "
                    f"{MOST_LINE_CHARACTERS:,} characters"
                )
            if not line.isascii() and _NOT_UTF8.search(line):
                line = _NOT_UTF8.sub(_as_windows, line)
                if warnings is not None:
                    warnings.append(
                        f"{path}, line {number}: not UTF-8, so read as Windows-1252; "
                        "if names or markers look wrong, save the file as UTF-8"
                    )
                    warnings = None
            yield line


def decode(path: Path, data: bytes) -> str:
    """The same for bytes that have been read already, as from a pipe."""
    encoding = _encoding(path, data[:_BYTES_JUDGED])
    return _NOT_UTF8.sub(
        _as_windows, io.TextIOWrapper(io.BytesIO(data), encoding, _errors(encoding)).read()
    )


def read_text(path: Path) -> str:
    return "".join(read_lines(path))
