"""Leads a wearer through the cues, and stores the result on the headset or in a file."""

import zlib
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from time import perf_counter
from typing import Any

import cbor2
import numpy as np

from ..._core import binding, identity
from ..._core.wire import WIRE
from ..._errors import InputError, UnblinkError
from ..._stream.blocks import Block, StreamInfo
from ..._stream.chunks import QEMU_BOARD
from ..blocking import Device
from ..headset.device import Headset
from ..hosted.hosting import HostCorrected, Hosting
from .cues import Cue, make_cues
from .eye_map import EyeMap, PoorCalibration, Shown
from .fit import Calibration, fit_calibration
from .stored import check_calibration_path

_PIECE_BYTES = 512
_EMULATED_BOARDS = ("native", QEMU_BOARD)


class Guide:
    """`cue` and `progress` may be read, and `cancel` called, from another thread.

    `file` is for a device that the host corrects. By default it is the calibration that the device
    was opened with, or else a new one that is named by the time.
    """

    def __init__(
        self, device: Device, ignore: Collection[str] = (), file: Path | None = None
    ) -> None:
        opened = device._async
        self._device, self._ignore, self._file = device, ignore, file
        self._link = opened.connection if isinstance(opened, Headset) else None
        self.hosting = opened.hosting if isinstance(opened, HostCorrected) else None
        if file and not self.hosting:
            raise InputError(f"{device.name} keeps its own calibration; a file is for --camera")
        if self.hosting and self.hosting.reference == "nothing":
            raise InputError("there is nothing to calibrate; give --camera, --eye-stream or --eog")
        if file:
            check_calibration_path(file)
        self.cue: Cue | None = None
        self.progress = 0.0
        self._cancelled = False
        if ignore:
            channels = device.settings()["channels"]
            if unknown := [name for name in ignore if name not in channels]:
                raise InputError(f"there is no channel {unknown[0]!r} in {', '.join(channels)}")
            if set(ignore) == set(channels):
                raise InputError("every channel is ignored, which leaves nothing to calibrate")

    def wearer_is_simulated(self) -> bool:
        return self._device.info().get("board") in _EMULATED_BOARDS

    def cancel(self) -> None:
        self._cancelled = True

    def calibrate(self, cues: Sequence[Cue] | None = None, seen: bool = True) -> Calibration:
        """On a stream of its own. If the cues are not `seen`, they only say how long it takes."""
        with self._device.stream(reconnect=5) as stream:
            return self.calibrate_on(stream.info, stream, cues or make_cues(), seen)

    def calibrate_on(
        self, info: StreamInfo, blocks: Iterable[Block], cues: Sequence[Cue], seen: bool = True
    ) -> Calibration:
        """`blocks` are the device's, as they arrive."""
        if self.hosting:
            return self._calibrate_host(self.hosting, info, blocks, cues, seen)
        about = self._device.info()
        if other := identity.other_device(about["cores"], [about["method"]]):
            raise UnblinkError(f"nothing was stored, as {other}")
        if about.get("camera") is False and not self._ask("HEADSET_CONFIG")["references"]:
            raise InputError(
                f"{self._device.name} has no camera; give --camera, or set eog_plus and eog_minus"
            )
        in_force = EyeMap.from_wire(self._ask("CALIBRATION_RECORD"))
        kept, shown = self._lead(blocks, cues)
        calibration, state = fit_calibration(info, kept, shown, in_force, self._ignore)
        self._check_wanted()
        self._store(encode_record(calibration, state, kept[0]._chunk.setup.core["method"]))
        return calibration

    def _calibrate_host(
        self,
        hosting: Hosting,
        info: StreamInfo,
        blocks: Iterable[Block],
        cues: Sequence[Cue],
        seen: bool,
    ) -> Calibration:
        hosting.calibrating = True
        try:
            kept, shown = self._lead(blocks, cues)
            taken_off = hosting.lag if hosting.camera else None
            calibration, state = fit_calibration(
                info, kept, shown if seen else [], hosting.eye_map, self._ignore, taken_off
            )
            self._check_wanted()
            file = (
                self._file or hosting.path or Path(f"unblink-{datetime.now():%Y%m%d-%H%M%S}.json")
            )
            hosting.keep(calibration, state, kept[0]._chunk.setup, file)
        finally:
            hosting.calibrating = False
        return replace(calibration, file=str(file))

    def forget(self) -> None:
        if self.hosting:
            raise InputError("this calibration is a file, which counts only with --calibration")
        self._store(b"")

    def _lead(self, blocks: Iterable[Block], cues: Sequence[Cue]) -> tuple[list[Block], Shown]:
        """Paced by the device's clock, so that a slow link or host only makes a cue last longer."""
        kept: list[Block] = []
        shown: list[tuple[float, Cue]] = []
        due = -np.inf
        try:
            for block in blocks:
                self._check_wanted()
                kept.append(block)
                if block._chunk.setup is not kept[0]._chunk.setup:
                    raise PoorCalibration("the device restarted, or its settings changed")
                if block.device_time[-1] < due:
                    continue
                self.progress = len(shown) / len(cues)
                if len(shown) == len(cues):
                    return kept, shown
                cue = cues[len(shown)]
                shown.append((self._give(cue, block), cue))
                due = shown[-1][0] + cue.seconds
        finally:
            self.cue = None
            if self._link:
                with suppress(UnblinkError):
                    self._ask("CALIBRATION_CUE", kind=WIRE["CUE_END"], x=0, y=0)
        self._check_wanted()
        raise PoorCalibration("the device stopped sending")

    def _give(self, cue: Cue, latest: Block) -> float:
        """Returns the time on the device's clock."""
        self.cue = cue
        if not self._link:
            return float(latest.device_time[-1] + perf_counter() - latest.time[-1])
        kind = WIRE["CUE_BLINK" if cue.blink else "CUE_LOOK"]
        x, y = (round(angle * binding.GAZE_PER_DEGREE) for angle in (cue.x, cue.y))
        return float(self._ask("CALIBRATION_CUE", kind=kind, x=x, y=y)["time_us"] / 1e6)

    def _check_wanted(self) -> None:
        if self._cancelled:
            raise UnblinkError("calibration cancelled, and nothing was stored")

    def _store(self, record: bytes) -> None:
        padded = record + bytes(-len(record) % 4)
        for offset in range(0, len(padded), _PIECE_BYTES):
            self._ask("CALIBRATION_PIECE", off=offset, data=padded[offset:][:_PIECE_BYTES])
        self._ask("CALIBRATION_RECORD", len=len(record), crc=zlib.crc32(record))

    def _ask(self, command: str, **body: object) -> dict[str, Any]:
        """Of the headset: a write, or without a body a read."""
        assert self._link
        return self._device._thread.run(
            (self._link.write if body else self._link.read)(command, **body)
        )


def encode_record(calibration: Calibration, state: bytes, method: int) -> bytes:
    eye_map = EyeMap(np.array(calibration.gaze_map), calibration.lid_range)
    fields = {"version": WIRE["CALIBRATION_VERSION"], "lag_ms": calibration.lag_ms}
    return cbor2.dumps(
        {**fields, **eye_map.to_wire(), "core": binding.identity(method), "state": state}
    )
