"""Writes a session as it arrives, so that whatever ends the program leaves a file that opens."""

import base64
import json
from collections.abc import Iterable
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from time import perf_counter, time
from typing import Any, Self

import numpy as np

from ..._errors import InputError
from ..._signals.series import runs
from ..._stream.blocks import Block, Gap, Marker, StreamInfo
from ..._stream.chunks import Chunk, Setup, Snapshot
from ..._stream.timeline import Ending
from ..._types import Floats
from ..atomic import check_destination
from . import layout, xdf
from .appender import Appender

_LANDMARK_SECONDS = 5.0  # between boundaries and clock offsets
_GAP_PIECE = 4096  # samples


def check_session_path(path: Path, overwrite: bool) -> None:
    check_destination(path)
    if path.suffix.lower() != ".xdf":
        raise InputError(f"cannot write {path}: a session's name must end in .xdf")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another name, or give --overwrite")


class SessionWriter:
    """Takes a stream's blocks, from any one on. The file counts its samples from that one."""

    def __init__(self, path: Path, info: StreamInfo, overwrite: bool = False) -> None:
        check_session_path(path, overwrite)
        self.path, self._info = path, info
        self._file = Appender(path, overwrite)
        self._streams = [
            i
            for i in layout.NAMES
            if i not in layout.CHOSEN_AS or layout.CHOSEN_AS[i] in info.streams
        ]
        self._pending: list[bytes] = []
        self._extents: dict[int, tuple[float, float, int]] = {}  # first and last time, and count
        self._setups: dict[Setup, int] = {}
        self._origin: int | None = None
        self._time = perf_counter()  # of the last sample
        self._landmark = -np.inf
        self._pending += [xdf.MAGIC, self._file_header(), *map(self._stream_header, self._streams)]
        self._commit()

    def _file_header(self) -> bytes:
        fields = {"version": "1.0", "datetime": datetime.now(UTC).isoformat(timespec="seconds")}
        return xdf.xml_chunk(xdf.FILE_HEADER, None, fields | {"unblink_session": layout.VERSION})

    def _stream_header(self, stream: int) -> bytes:
        kind, rate, channels = "Markers" if stream == layout.MARKERS else "Log", 0.0, []
        if stream in (layout.RAW, layout.CORRECTED):
            kind, rate = "EEG", self._info.rate
            channels = [
                {"label": c, "unit": "microvolts", "type": kind} for c in self._info.channels
            ]
        elif stream == layout.EYE:
            kind = "Gaze"
            channels = [{"label": c, "unit": u, "type": kind} for c, u in layout.EYE_UNITS.items()]
        fields = {
            "name": layout.NAMES[stream],
            "type": kind,
            "channel_count": len(channels) or 1,
            "nominal_srate": f"{rate:.12g}",
            "channel_format": "double64" if channels else "string",
            "source_id": f"unblink {self._info.device}",
            "created_at": self._time,
            "desc": {"channels": {"channel": channels}} if channels else {},
        }
        if stream == layout.LOG:  # as a session need not have an EEG stream
            info = self._info
            described = {"eeg_rate": repr(float(info.rate)), "eeg_channel": list(info.channels)}
            fields["desc"] = {"device": info.device, **described}
        return xdf.xml_chunk(xdf.STREAM_HEADER, stream, fields)

    def write(self, block: Block) -> None:
        if self._origin is None:
            self._begin(block)
        if block.gap and self._place(block.gap.start) >= 0:
            self._write_gap(block.gap, float(block.time[0]))
        self._time = float(block.time[-1])
        for stream, name in ((layout.RAW, "raw"), (layout.CORRECTED, "corrected")):
            if stream in self._streams:
                self._add_numbers(stream, block.time, getattr(block, name).T * 1e6)
        if len(block._chunk.eye):
            values = np.column_stack([block.eye.signals[name] for name in layout.EYE_UNITS])
            self._add_numbers(layout.EYE, block.eye.time, values)
        self._add_markers(block.markers)
        self._add_snapshots(block._snapshots)
        # Last, so that a record in the log vouches for all that it describes.
        device_time = [round(float(block.device_time[i]), 6) for i in (0, -1)]
        self._log("block", **self._describe(block._chunk), device_time=device_time)
        self._commit()

    def _begin(self, block: Block) -> None:
        from_the_start = block.gap is not None and block.gap.start == 0
        self._origin = 0 if from_the_start else block.start
        first_time = float(block.time[0]) - (block.start - self._origin) / self._info.rate
        self._time = first_time - 1 / self._info.rate
        date = datetime.fromtimestamp(time() - perf_counter() + first_time, UTC)
        self._log("start", date=date.isoformat(), unblink=version("unblink"))

    def _add_snapshots(self, snapshots: Iterable[Snapshot]) -> None:
        for snapshot in snapshots:
            self._log(
                "snapshot",
                sample=self._place(snapshot.start),
                setup=self._setup_number(snapshot.setup),
                state=base64.b64encode(snapshot.state).decode(),
            )

    def _place(self, sample: int) -> int:
        return sample - (self._origin or 0)

    def _setup_number(self, setup: Setup) -> int:
        if setup not in self._setups:
            self._setups[setup] = len(self._setups)
            self._log("setup", number=self._setups[setup], **asdict(setup))
        return self._setups[setup]

    def _describe(self, chunk: Chunk) -> dict[str, Any]:
        loose = np.packbits(chunk.lead_off).tobytes().hex() if chunk.lead_off.any() else None
        flags = {name: getattr(chunk, name) or None for name in layout.FLAGS}
        optional = flags | {"hash": chunk.hash, "lead_off": loose, "battery": chunk.battery}
        if chunk.flagged is not None:
            optional["flagged"] = runs(chunk.flagged).tolist()
        return {
            "sample": self._place(chunk.start),
            "length": len(chunk),
            "setup": self._setup_number(chunk.setup),
            "eye": chunk.eye[["step", "age_us"]].tolist(),
            **{name: value for name, value in optional.items() if value is not None},
        }

    def _write_gap(self, gap: Gap, next_time: float) -> None:
        """Filled with NaN, as readers take a stream with a rate to be unbroken."""
        before, period = self._time, (next_time - self._time) / (gap.length + 1)
        for done in range(0, gap.length, _GAP_PIECE):
            length = min(_GAP_PIECE, gap.length - done)
            times = before + period * np.arange(done + 1, done + length + 1, dtype=np.float64)
            self._time = float(times[-1])
            for stream in sorted({layout.RAW, layout.CORRECTED} & {*self._streams}):
                self._add_numbers(
                    stream, times, np.full((length, len(self._info.channels)), np.nan)
                )
            self._log("gap", sample=self._place(gap.start + done), length=length)
            self._commit()

    def _add_markers(self, markers: Iterable[Marker]) -> None:
        for marker in markers:
            self._add_text(layout.MARKERS, marker.time, marker.text)
            self._log("marker", sample=max(self._place(marker.sample), 0), text=marker.text)

    def _log(self, kind: str, **fields: object) -> None:
        text = json.dumps({"type": kind, **fields}, separators=(",", ":"))
        self._add_text(layout.LOG, self._time, text)

    def _add_text(self, stream: int, when: float, text: str) -> None:
        self._extend(stream, when, when, 1)
        self._pending.append(xdf.text_chunk(stream, when, text))

    def _add_numbers(self, stream: int, times: Floats, values: Floats) -> None:
        self._extend(stream, float(times[0]), float(times[-1]), len(times))
        self._pending.append(xdf.numbers_chunk(stream, times, values))

    def _extend(self, stream: int, first: float, last: float, count: int) -> None:
        first, _, before = self._extents.get(stream, (first, last, 0))
        self._extents[stream] = (first, last, before + count)

    def _commit(self, last: bool = False) -> None:
        if self._time >= self._landmark + _LANDMARK_SECONDS:
            self._landmark = self._time
            # The stamps are on the host's clock already.
            self._pending += [xdf.clock_offset_chunk(i, self._time, 0.0) for i in self._streams]
            self._pending.append(xdf.boundary_chunk())
        data, self._pending = b"".join(self._pending), []
        self._file.append(data, last)

    def close(self, ending: Ending | None = None) -> None:
        if self._file.closed:
            return
        if ending and self._origin is not None:
            if ending.gap:
                self._write_gap(ending.gap, self._time + (ending.gap.length + 1) / self._info.rate)
            self._add_markers(ending.markers)
            self._add_snapshots(ending.snapshots)
            for chunk in ending.tail:
                raw = None if chunk.raw is None else chunk.raw.tolist()
                self._log("tail", **self._describe(chunk) | {"eye": chunk.eye.tolist(), "raw": raw})
        self._log("end")
        for stream in self._streams:
            first, last, count = self._extents.get(stream, (0.0, 0.0, 0))
            fields = {"first_timestamp": first, "last_timestamp": last, "sample_count": count}
            self._pending.append(xdf.xml_chunk(xdf.STREAM_FOOTER, stream, fields))
        self._commit(last=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
