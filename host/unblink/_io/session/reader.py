"""Reads a session piece by piece, so that its length does not matter."""

import base64
import json
import struct
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np

from ..._core import binding
from ..._core.wire import FRAME_EYE, WIRE
from ..._errors import InputError, UnblinkError
from ..._signals.series import runs
from ..._stream.blocks import Block, Gap, Marker, StreamInfo
from ..._stream.chunks import Chunk, Setup, Snapshot
from ..._stream.health.rate import RateMeter
from ..._types import Counts, Floats
from ..bounded import reading
from . import layout, xdf

_DAMAGE = (
    *(ValueError, KeyError, IndexError, TypeError, AttributeError, ArithmeticError),
    *(struct.error, ElementTree.ParseError),
)
_LANDMARK_SAMPLES = 256
# In a unit of gaze_x, gaze_y and openness.
_EYE_COUNTS = (binding.GAZE_PER_DEGREE, binding.GAZE_PER_DEGREE, WIRE["OPENING_PER_UNIT"])
_SETUP_KEYS = ("segment", "core", "references", "count_volts", "settings", "device")


def _version(file: BinaryIO) -> str | None:
    if file.read(4) != xdf.MAGIC:
        return None
    tag, _, content = next(xdf.read_chunks(file), (0, 0, memoryview(b"")))
    if tag != xdf.FILE_HEADER:
        return None
    return ElementTree.fromstring(bytes(content)).findtext("unblink_session")


def is_session(path: str | PathLike[str]) -> bool:
    """Whether Unblink recorded it; any other XDF file is an ordinary recording."""
    try:
        with Path(path).open("rb") as file:
            return _version(file) is not None
    except (OSError, *_DAMAGE):
        return False


@dataclass(frozen=True)
class Piece:
    """A record of the log, and the samples that it describes as the file holds them."""

    record: dict[str, Any]
    numbers: dict[int, tuple[Floats, Floats]]  # by stream: times, and samples by channels
    time: float
    offset: int  # in the file, from which it can be read


def _flagged_runs(record: dict[str, Any]) -> list[tuple[int, int]]:
    spans = [(int(first), int(stop)) for first, stop in record.get("flagged", ())]
    if not all(0 <= first < stop <= record["length"] for first, stop in spans):
        raise ValueError("flagged samples lie outside their block")
    return spans


class Session:
    """Opening reads the log. Samples are numbered from 0, lost ones included."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self.samples = 0
        self.finished = False  # or else the recorder was cut off
        self.date: datetime | None = None
        self.markers: list[Marker] = []
        self.gaps: list[Gap] = []
        self.setups: list[Setup] = []
        self.changes: list[tuple[int, Setup]] = []  # from which sample each setup holds
        self.snapshots: list[Snapshot] = []
        self.tail: list[Chunk] = []  # see _stream.timeline.Ending
        self.lead_off: list[tuple[int, Gap]] = []  # a channel, and a stretch in which it was off
        self.flagged: list[tuple[int, int]] = []  # from and to; see Block.flagged
        self._open_lead_off: dict[int, int] = {}  # by channel, its last entry there
        self._landmarks: list[tuple[int, int]] = []  # sample, and offset in the file
        with self._opened() as file:
            self._read_headers(file)
            self._rate = RateMeter(self.info.rate)
            for piece in self._pieces(file):
                self._note(piece)
        self.snapshots.sort(key=lambda snapshot: snapshot.start)

    @property
    def true_rate(self) -> float | None:
        """None unless it differs from the nominal rate."""
        return self._rate.true_rate

    @property
    def warnings(self) -> list[str]:
        seconds = self.samples / self.info.rate
        cut = f"{self.path} was cut short, or is damaged, at {seconds:g} s; it is read up to there"
        return [] if self.finished else [cut]

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            with reading(self.path), self.path.open("rb") as file:
                yield file
        except UnblinkError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{self.path} is damaged ({type(error).__name__}: {error})") from None

    def _read_headers(self, file: BinaryIO) -> None:
        version = _version(file)
        if version is None:
            raise InputError(f"{self.path} is not a session that unblink recorded")
        if int(version) > layout.VERSION:
            raise InputError(f"{self.path} is from a newer release; upgrade unblink")
        headers, end = {}, file.tell()
        for tag, stream, content in xdf.read_chunks(file):
            if tag != xdf.STREAM_HEADER:
                break
            headers[stream], end = ElementTree.fromstring(bytes(content)), file.tell()
        file.seek(end)
        self._widths = {
            stream: int(headers[stream].findtext("channel_count", ""))
            for stream in layout.CHOSEN_AS
            if stream in headers
        }
        described = headers[layout.LOG]
        self.info = StreamInfo(
            described.findtext("desc/device", ""),
            tuple(label.text or "" for label in described.iterfind("desc/eeg_channel")),
            float(described.findtext("desc/eeg_rate", "")),
            tuple(layout.CHOSEN_AS[stream] for stream in self._widths),
        )

    def _pieces(self, file: BinaryIO) -> Iterator[Piece]:
        numbers: dict[int, tuple[Floats, Floats]] = {}
        offset, marked = file.tell(), 0.0
        for tag, stream, content in xdf.read_chunks(file):
            if tag == xdf.SAMPLES and stream in self._widths:
                numbers[stream] = xdf.read_numbers(content, self._widths[stream])
            elif tag == xdf.SAMPLES and stream == layout.MARKERS:
                marked = xdf.read_text(content)[0]
            elif tag == xdf.SAMPLES and stream == layout.LOG:
                time, text = xdf.read_text(content)
                record = json.loads(text)
                yield Piece(record, numbers, marked if record["type"] == "marker" else time, offset)
                if record["type"] in ("block", "gap"):
                    numbers, offset = {}, file.tell()

    def _note(self, piece: Piece) -> None:
        record = piece.record
        match record["type"]:
            case "start":
                self.date = datetime.fromisoformat(record["date"])
            case "setup":
                setup = Setup(**{name: record[name] for name in _SETUP_KEYS})
                self.setups.append(replace(setup, references=[(a, b) for a, b in setup.references]))
            case "snapshot":
                state = base64.b64decode(record["state"])
                self.snapshots.append(
                    Snapshot(record["sample"], self.setups[record["setup"]], state)
                )
            case "marker":
                self.markers.append(Marker(record["text"], piece.time, record["sample"]))
            case "block" | "gap":
                self._note_samples(piece)
            case "tail":
                eye = np.array([tuple(sample) for sample in record["eye"]], FRAME_EYE)
                raw = np.array(record["raw"], np.int32)
                self.tail.append(replace(self._bare_chunk(record), raw=raw, eye=eye))
            case "end":
                self.finished = True

    def _note_samples(self, piece: Piece) -> None:
        record = piece.record
        start, length = record["sample"], record["length"]
        eeg = [stream for stream in self._widths if stream != layout.EYE]
        if start != self.samples or any(len(piece.numbers[s][0]) != length for s in eeg):
            raise InputError(f"{self.path} is damaged: samples are missing at {self.samples}")
        self.samples += length
        if not self._landmarks or start >= self._landmarks[-1][0] + _LANDMARK_SAMPLES:
            self._landmarks.append((start, piece.offset))
        if record["type"] == "gap":
            if self.gaps and self.gaps[-1].start + self.gaps[-1].length == start:
                start = self.gaps.pop().start
            self.gaps.append(Gap(start, self.samples - start))
            return
        if not self.changes or self.changes[-1][1] is not self.setups[record["setup"]]:
            self.changes.append((start, self.setups[record["setup"]]))
        self._rate.add(self.changes[-1][1], self.samples - 1, piece.time, record["device_time"][1])
        if "lead_off" in record:
            self._note_lead_off(self._bare_chunk(record))
        for first, stop in _flagged_runs(record):
            goes_on = self.flagged and self.flagged[-1][1] == start + first
            self.flagged.append((self.flagged.pop()[0] if goes_on else start + first, start + stop))

    def _note_lead_off(self, chunk: Chunk) -> None:
        for channel, column in enumerate(chunk.lead_off.T):
            for start, stop in (runs(column != 0) + chunk.start).tolist():
                last = self._open_lead_off.get(channel)
                before = None if last is None else self.lead_off[last][1]
                if last is not None and before and before.start + before.length == start:
                    self.lead_off[last] = (channel, Gap(before.start, stop - before.start))
                else:
                    self._open_lead_off[channel] = len(self.lead_off)
                    self.lead_off.append((channel, Gap(start, stop - start)))

    def pieces(self, start: int = 0, stop: int | None = None) -> Iterator[Piece]:
        """The blocks and gaps that reach into this stretch."""
        stop = self.samples if stop is None else min(stop, self.samples)
        if max(start, 0) >= stop:
            return
        place = bisect_right(self._landmarks, max(start, 0), key=lambda mark: mark[0]) - 1
        with self._opened() as file:
            file.seek(self._landmarks[place][1])
            for piece in self._pieces(file):
                if piece.record["type"] in ("block", "gap"):
                    end = piece.record["sample"] + piece.record["length"]
                    if end > start:
                        yield piece
                    if end >= stop:
                        return

    def blocks(self, start: int = 0) -> Iterator[Block]:
        """The blocks as they were streamed, from the one that holds sample `start`."""
        gaps = {gap.start + gap.length: gap for gap in self.gaps}
        markers = deque(
            sorted((m for m in self.markers if m.sample >= start), key=lambda m: m.sample)
        )
        snapshots = deque(self.snapshots)
        for piece in self.pieces(start):
            if piece.record["type"] == "gap":
                continue
            try:
                chunk = self._chunk(piece)
                first, last = piece.record["device_time"]
            except _DAMAGE:
                raise InputError(
                    f"{self.path} is damaged at sample {piece.record['sample']}"
                ) from None
            eeg = piece.numbers.get(layout.RAW) or piece.numbers.get(layout.CORRECTED)
            time = eeg[0] if eeg else piece.time - np.arange(len(chunk))[::-1] / self.info.rate
            due_markers, due_snapshots = [], []
            while markers and markers[0].sample < chunk.stop:
                due_markers.append(markers.popleft())
            while snapshots and snapshots[0].start < chunk.stop:
                due_snapshots.append(snapshots.popleft())
            yield Block(
                time,
                np.linspace(first, last, len(chunk)),
                chunk,
                gaps.get(chunk.start),
                tuple(due_markers),
                tuple(due_snapshots),
            )

    def chunks(self) -> Iterator[Chunk]:
        return (block._chunk for block in self.blocks())

    def _bare_chunk(self, record: dict[str, Any]) -> Chunk:
        shape = (record["length"], len(self.info.channels))
        lead_off = np.zeros(shape, np.uint8)
        if "lead_off" in record:
            bits = np.frombuffer(bytes.fromhex(record["lead_off"]), np.uint8)
            lead_off = np.unpackbits(bits, count=lead_off.size).reshape(shape)
        flags = {name: record.get(name, False) for name in layout.FLAGS}
        flags |= {name: record.get(name) for name in ("hash", "battery")}
        if spans := _flagged_runs(record):
            flags["flagged"] = np.zeros(record["length"], bool)
            for first, stop in spans:
                flags["flagged"][first:stop] = True
        setup, no_eye = self.setups[record["setup"]], np.empty(0, FRAME_EYE)
        return Chunk(record["sample"], setup, None, None, lead_off, no_eye, **flags)

    def _chunk(self, piece: Piece) -> Chunk:
        chunk = self._bare_chunk(piece.record)
        eye = np.zeros(len(piece.record["eye"]), FRAME_EYE)
        if len(eye):
            eye["step"], eye["age_us"] = np.transpose(piece.record["eye"])
            values = piece.numbers[layout.EYE][1]
            with np.errstate(all="ignore"):
                counts = np.rint(np.where(np.isnan(values), 0, values) * _EYE_COUNTS)
                for name, column in zip(("gaze_x", "gaze_y", "opening"), counts.T, strict=True):
                    eye[name] = column
                    if (eye[name] != column).any():  # it does not fit its field
                        raise ValueError
            eye["valid"] = np.isfinite(values) @ [binding.VALID_GAZE, 0, binding.VALID_LID]
            if eye["step"].max() >= len(chunk):
                raise ValueError
        raw, corrected = (self._counts(piece, s, chunk) for s in (layout.RAW, layout.CORRECTED))
        return replace(chunk, raw=raw, corrected=corrected, eye=eye)

    def _counts(self, piece: Piece, stream: int, chunk: Chunk) -> Counts | None:
        if stream not in piece.numbers:
            return None
        with np.errstate(all="ignore"):
            exact = piece.numbers[stream][1] / (np.asarray(chunk.setup.count_volts) * 1e6)
            counts = np.rint(exact)
            sound = (np.abs(exact - counts) < 1e-4) & (np.abs(counts) <= binding.COUNT_MAX + 1)
        if not sound.all():
            n, c = np.argwhere(~sound)[0]
            raise UnblinkError(
                f"{self.path} was altered: sample {chunk.start + n}, "
                f"channel {self.info.channels[c]} "
                f"of {layout.NAMES[stream]} is not a whole number of ADC counts"
            )
        return np.ascontiguousarray(counts, np.int32)
