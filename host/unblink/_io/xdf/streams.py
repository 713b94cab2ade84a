"""The streams of an XDF file, with their timestamps on the recorder's clock."""

import gzip
import logging
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import IO, Any, cast
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._signals.series import Series
from ..._signals.spool import Spool
from ..._types import Floats
from ..bounded import first_bytes
from ..failures import library_reason
from ..limits import check_size
from ..session import layout, xdf
from ..session.reader import Session

_LOG_KIND = "log"
_RECORDER_CLOCK = "recorder"
_GZIP = b"\x1f\x8b"
_MOST_HEADER_BYTES = 2**26
_VALUES_AT_ONCE, _CHUNKS_AT_ONCE = 2**17, 2**11
_DIVERTED = "unblink samples"  # a key of ours among pyxdf's, which no XML element can have
_NOTHING: Any = np.empty(0)


@dataclass(frozen=True)
class LslStream:
    """As an XDF file holds it, or the first samples of a live one."""

    name: str
    kind: str  # the stream's type, in lower case
    rate: float  # as declared; 0 if irregular
    labels: list[str]
    types: list[str]
    units: list[str]
    clock: str  # equal for streams whose stamps can be compared
    stamps: Series
    columns: list[Series]  # of a stream of numbers
    texts: list[list[str]] | None = None  # of a stream of text, by time and channel
    factors: Sequence[str] = ()  # each channel's `scaling_factor`, as written

    @property
    def is_text(self) -> bool:
        return self.texts is not None

    def samples(self) -> Floats:
        """All of `columns` in memory, by time and channel."""
        return np.reshape(
            [c.whole() for c in self.columns], (len(self.columns), self.stamps.size)
        ).T


class _Samples:
    """The samples of one stream, gathered on disk."""

    def __init__(self) -> None:
        self._spool = Spool()
        self._waiting: list[tuple[Floats, NDArray[Any]]] = []
        self._values = 0

    def add(self, stamps: Floats, values: NDArray[Any]) -> None:
        self._waiting.append((stamps, values))
        self._values += values.size + stamps.size
        if self._values >= _VALUES_AT_ONCE or len(self._waiting) >= _CHUNKS_AT_ONCE:
            self._flush()

    def series(self, channels: int) -> list[Series]:
        """The stamps, and then each channel."""
        self._flush()
        return [Series.spooled(self._spool, i) for i in range(1 + channels)]

    def _flush(self) -> None:
        if self._waiting:
            stamps, values = map(np.concatenate, zip(*self._waiting, strict=True))
            with np.errstate(invalid="ignore"):  # damage can spell a signalling NaN
                self._spool.append(np.vstack([stamps, values.T]))
        self._waiting, self._values = [], 0


class _Diverter:
    """Takes each chunk from pyxdf, and leaves it the stamps to synchronise, and the markers."""

    failure: InputError | None = None

    def __call__(self, values: Any, stamps: Floats, found: dict[str, Any], _: int) -> Any:
        if _DIVERTED not in found:
            found[_DIVERTED] = _Samples()
        diverted, numbers, left = found[_DIVERTED], values, _NOTHING
        if isinstance(values, list):
            is_log = _text(found["info"], "type").casefold() == _LOG_KIND
            numbers, left = np.empty((len(stamps), 0)), _NOTHING if is_log else values
        try:
            if not self.failure:
                diverted.add(stamps, numbers)
        except InputError as error:  # pyxdf would take it for damage, and carry on
            self.failure = error
        return left, stamps, found


def read_streams(path: Path) -> tuple[list[LslStream], dict[str, str], list[str]]:
    """The streams, the fields of the file's header, and warnings."""
    import pyxdf

    log, errors = logging.getLogger("pyxdf"), BufferingHandler(2**30)
    errors.setLevel(logging.ERROR)
    log.addHandler(errors)
    try:
        with (gzip.open if first_bytes(path).startswith(_GZIP) else open)(path, "rb") as opened:
            file, diverter = cast(IO[bytes], opened), _Diverter()
            _check_claims(path, file)
            file.seek(0)
            found, header = pyxdf.load_xdf(file, on_chunk=diverter, dejitter_timestamps=False)
        if diverter.failure:
            raise diverter.failure
        streams = [_stream(stream) for stream in found]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # pyxdf fails in any way on a damaged file
        raise InputError(f"cannot read {path} as XDF: {library_reason(error)}") from error
    finally:
        log.removeHandler(errors)
    notes = [f"{path} is damaged or cut short; what is intact was read"] * bool(errors.buffer)
    info = header and header.get("info")
    return streams, {name: _text(info, name) for name in info or ()}, notes


def session_streams(session: Session) -> list[LslStream]:
    """What `read_streams` gives of another recorder's file."""
    gathered, streams = {number: _Samples() for number in layout.CHOSEN_AS}, []
    for piece in session.pieces():
        for number, (stamps, values) in piece.numbers.items():
            gathered[number].add(stamps, values)
    for number, samples in gathered.items():
        if layout.CHOSEN_AS[number] in session.info.streams:
            kind, rate, units = "eeg", session.info.rate, dict.fromkeys(session.info.channels, "uv")
            if number == layout.EYE:
                kind, rate, units = "gaze", 0.0, layout.EYE_UNITS
            times, *columns = samples.series(len(units))
            stream = LslStream(
                name=layout.NAMES[number],
                kind=kind,
                rate=rate,
                labels=list(units),
                types=[kind] * len(units),
                units=list(units.values()),
                clock=_RECORDER_CLOCK,
                stamps=times,
                columns=columns,
            )
            streams.append(stream)
    return streams


def _check_claims(path: Path, file: IO[bytes]) -> None:
    """pyxdf allocates whatever a header claims, so look first."""
    if file.read(4) != xdf.MAGIC:
        raise InputError(f"cannot read {path}: it does not start as an XDF file does")
    channels: dict[int, int] = {}
    while (length := xdf.read_length(file)) is not None and 2 <= length < 2**62:
        end = file.tell() + length
        if len(start := file.read(6)) < 6:
            return
        tag, stream = struct.unpack("<HI", start)
        if tag == xdf.STREAM_HEADER:
            if length > _MOST_HEADER_BYTES:
                raise InputError(f"{path} claims a stream header of {length:,} bytes")
            header = ElementTree.fromstring(file.read(length - 6).decode(errors="replace"))
            channels[stream] = int(header.findtext("channel_count") or 0)
            check_size(path, channels[stream])
        elif tag == xdf.SAMPLES and (count := xdf.read_length(file) or 0):
            check_size(path, channels.get(stream, 1), count)
            if count * (1 + channels.get(stream, 0)) > length:
                raise InputError(f"{path} claims {count:,} samples in a chunk of {length:,} bytes")
        file.seek(end)


def _child(node: Any, name: str) -> Any:
    return (node.get(name) or [None])[0] if isinstance(node, dict) else None


def _text(node: Any, name: str) -> str:
    child = _child(node, name)
    return child.strip() if isinstance(child, str) else ""


def _stream(found: dict[str, Any]) -> LslStream:
    info = found["info"]
    count = int(_text(info, "channel_count"))
    listed = _child(_child(info, "desc"), "channels")
    described = listed.get("channel", []) if isinstance(listed, dict) else []
    channels = (described + [None] * count)[:count]
    labels = [_text(channel, "label") or f"ch{i + 1}" for i, channel in enumerate(channels)]
    adjusted = found.pop("time_stamps")  # which may have lost a spurious last sample
    stamps = Series.collect(np.array_split(adjusted, adjusted.size // _VALUES_AT_ONCE + 1))
    kind, texts = _text(info, "type").casefold(), None
    columns = [c[: stamps.size] for c in (found.get(_DIVERTED) or _Samples()).series(count)[1:]]
    if isinstance(found["time_series"], list):
        columns, texts = [], found["time_series"]
    return LslStream(
        name=_text(info, "name"),
        kind=kind,
        rate=float(_text(info, "nominal_srate") or 0),
        labels=[n if labels.count(n) == 1 else f"{n}-{i + 1}" for i, n in enumerate(labels)],
        types=[_text(channel, "type").casefold() for channel in channels],
        units=[_text(channel, "unit").casefold() for channel in channels],
        stamps=stamps,
        columns=columns,
        texts=texts,
        factors=[_text(channel, "scaling_factor") for channel in channels],
        clock=_RECORDER_CLOCK if len(found["clock_times"]) else f"host {_text(info, 'hostname')}",
    )
