"""The streams of an XDF file, with their timestamps on the recorder's clock."""

import gzip
import logging
import struct
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import IO, Any, cast
from xml.etree import ElementTree

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from .limits import check_size

ENDINGS = (".xdf", ".xdfz", ".xdf.gz")
_STREAM_HEADER, _SAMPLES = 2, 3
_MOST_HEADER_BYTES = 2**26


@dataclass(frozen=True)
class Stream:
    name: str
    kind: str  # the stream's type, in lower case
    rate: float  # as declared; 0 if irregular
    labels: list[str]
    types: list[str]
    units: list[str]
    stamps: Floats
    samples: Any  # by time and channel: an array, or lists of text
    clock: str  # equal for streams whose stamps can be compared

    @property
    def is_text(self) -> bool:
        return isinstance(self.samples, list)

    def column(self, index: int) -> Floats:
        return np.array(self.samples[:, index], dtype=np.float64)


def is_xdf(path: Path) -> bool:
    return path.name.lower().endswith(ENDINGS)


def read_streams(path: Path) -> tuple[list[Stream], dict[str, str], list[str]]:
    """The streams, the fields of the file's header, and warnings."""
    import pyxdf

    log, errors = logging.getLogger("pyxdf"), BufferingHandler(2**30)
    errors.setLevel(logging.ERROR)
    log.addHandler(errors)
    try:
        with (gzip.open if path.name.lower().endswith("z") else open)(path, "rb") as opened:
            file = cast(IO[bytes], opened)
            _check_claims(path, file)
            file.seek(0)
            found, header = pyxdf.load_xdf(file, dejitter_timestamps=False)
        streams = [_stream(stream) for stream in found]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # pyxdf fails in any way on a damaged file
        reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
        raise InputError(f"cannot read {path} as XDF: {reason}") from error
    finally:
        log.removeHandler(errors)
    notes = [f"{path} is damaged or cut short; what is intact was read"] * bool(errors.buffer)
    info = header and header.get("info")
    return streams, {name: _text(info, name) for name in info or ()}, notes


def _length(file: IO[bytes]) -> int | None:
    size = file.read(1)
    return int.from_bytes(file.read(size[0]), "little") if size in (b"\1", b"\4", b"\x08") else None


def _check_claims(path: Path, file: IO[bytes]) -> None:
    """pyxdf allocates whatever a header claims, so look first."""
    if file.read(4) != b"XDF:":
        raise InputError(f"cannot read {path}: it does not start as an XDF file does")
    channels: dict[int, int] = {}
    while (length := _length(file)) is not None and 2 <= length < 2**62:
        end = file.tell() + length
        if len(start := file.read(6)) < 6:
            return
        tag, stream = struct.unpack("<HI", start)
        if tag == _STREAM_HEADER:
            if length > _MOST_HEADER_BYTES:
                raise InputError(f"{path} claims a stream header of {length:,} bytes")
            header = ElementTree.fromstring(file.read(length - 6).decode(errors="replace"))
            channels[stream] = int(header.findtext("channel_count") or 0)
            check_size(path, channels[stream])
        elif tag == _SAMPLES and (count := _length(file) or 0):
            check_size(path, channels.get(stream, 1), count)
            if count * (1 + channels.get(stream, 0)) > length:
                raise InputError(f"{path} claims {count:,} samples in a chunk of {length:,} bytes")
        file.seek(end)


def _child(node: Any, name: str) -> Any:
    return (node.get(name) or [None])[0] if isinstance(node, dict) else None


def _text(node: Any, name: str) -> str:
    child = _child(node, name)
    return child.strip() if isinstance(child, str) else ""


def _stream(found: dict[str, Any]) -> Stream:
    info = found["info"]
    count = int(_text(info, "channel_count"))
    listed = _child(_child(info, "desc"), "channels")
    channels = ((listed.get("channel", []) if isinstance(listed, dict) else []) + [None] * count)[
        :count
    ]
    labels = [_text(channel, "label") or f"ch{i + 1}" for i, channel in enumerate(channels)]
    return Stream(
        name=_text(info, "name"),
        kind=_text(info, "type").casefold(),
        rate=float(_text(info, "nominal_srate") or 0),
        labels=[n if labels.count(n) == 1 else f"{n}-{i + 1}" for i, n in enumerate(labels)],
        types=[_text(channel, "type").casefold() for channel in channels],
        units=[_text(channel, "unit").casefold() for channel in channels],
        stamps=np.asarray(found["time_stamps"], dtype=np.float64),
        samples=found["time_series"],
        clock="recorder" if len(found["clock_times"]) else f"host {_text(info, 'hostname')}",
    )
