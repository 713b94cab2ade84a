"""What MNE does not check or keep of an EDF or BDF file: its true width, start and pauses."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from ..._errors import InputError
from ..bounded import first_bytes, reading
from ..limits import check_size
from .stamped import Mark

_BDF_MARK, _EDF_MARK = b"\xffBIOSEMI", b"0       "
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\x14\0")


@dataclass
class EdfHeader:
    width: int  # bytes in a sample
    mixed_rates: bool
    warnings: list[str]
    fraction: float = 0.0  # of a second, by which the first record follows the header's time
    # Of a discontinuous file, in seconds of its samples: how long it paused, and what it marks.
    pauses: dict[float, float] = field(default_factory=dict)
    marks: list[Mark] = field(default_factory=list)


def is_edf(path: Path) -> bool:
    opening = first_bytes(path)
    return opening.startswith((_BDF_MARK, _EDF_MARK)) and b"\n" not in opening


def read_header(path: Path) -> EdfHeader:
    try:
        with reading(path), path.open("rb") as file:
            return _read(path, file)
    except InputError:
        raise
    except (ValueError, ZeroDivisionError):
        raise InputError(f"cannot read {path} as a recording: its header is damaged") from None


def _read(path: Path, file: BinaryIO) -> EdfHeader:
    header = file.read(256)
    if header.startswith(b"SR_RESEARCH"):
        raise InputError(f"{path} is from EyeLink; convert it with edf2asc, and use --eye")
    records, signals = _whole(header[236:244]), _whole(header[252:256])
    check_size(path, signals)
    is_text = [b"DF Annotations" in file.read(16) for _ in range(signals)]
    file.seek(256 + 216 * signals)
    sizes = [_whole(file.read(8)) for _ in range(signals)]
    check_size(path, signals, max(records, 1) * max(sizes))

    start = 256 * (signals + 1)
    data = path.stat().st_size - start
    marked = 3 if header.startswith(_BDF_MARK) or header[192:197] == b"24BIT" else 2
    width = 3 if 3 * records * sum(sizes) == data else marked  # some mark 24 bits as EDF
    if (held := data // (width * sum(sizes))) < 1:
        raise InputError(f"cannot read {path}: it ends before its first record does")
    rates = {size for size, text in zip(sizes, is_text, strict=True) if not text}
    found = EdfHeader(width, len(rates) > 1, [])
    if held < records:
        found.warnings.append(
            f"{path} is cut short: it holds {held} of the {records} records it claims"
        )

    def lists(record: int) -> list[tuple[bytes, bytes, bytes]]:
        texts = b""
        for signal in (i for i, text in enumerate(is_text) if text):
            file.seek(start + width * (record * sum(sizes) + sum(sizes[:signal])))
            texts += file.read(width * sizes[signal])
        return _TAL.findall(texts)

    if (first := lists(0)) and not first[0][2].split(b"\x14")[0]:
        found.fraction = float(first[0][0])
    if header[195:197] == b"+D":
        duration = float(header[244:252].split(b"\0")[0])
        _close_up(found, [lists(record) for record in range(held)], duration, max(rates, default=1))
        if found.pauses:
            found.warnings.append(
                f"{path} is discontinuous; {sum(found.pauses.values()):g} s of pauses were closed "
                "up, and their places annotated"
            )
    return found


def _close_up(
    found: EdfHeader, records: list[list[tuple[bytes, bytes, bytes]]], duration: float, size: int
) -> None:
    paused = found.fraction
    for number, lists in enumerate(records):
        pause = float(lists[0][0]) - paused - number * duration if lists else 0.0
        if abs(pause) > 0.5 * duration / size:
            found.pauses[number * duration] = pause
            paused += pause
    for onset, length, texts in (entry for lists in records for entry in lists):
        time = float(onset) - found.fraction
        for place, pause in found.pauses.items():
            time = max(time - pause, place) if time > place else time
        try:
            words = texts.decode()
        except UnicodeDecodeError:
            words = texts.decode("latin-1")
        found.marks += [(time, float(length or 0), text) for text in words.split("\x14") if text]


def _whole(field: bytes) -> int:
    return int(field.split(b"\0")[0])
