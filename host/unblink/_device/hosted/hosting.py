"""What the host brings to a device that it corrects: eye samples, their lag, and a calibration."""

import base64
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from importlib import import_module
from os import fspath
from pathlib import Path
from typing import Any

from ..._core import binding, identity
from ..._core.methods import method_numbered
from ..._errors import InputError
from ..._stream.chunks import Setup
from ..._track.still import Framing
from ..calibration.eye_map import UNMAPPED, EyeMap
from ..calibration.fit import Calibration
from ..calibration.stored import StoredCalibration, conditions, read_calibration
from ..camera.address import parse_address
from ..camera.eye_camera import EyeCamera
from ..camera.following import EARLIEST_S, LATEST_S, Seen
from ..camera.saving import check_video_path
from ..camera.watching import Watcher
from ..live import CameraStatus
from .options import CAMERA_ONLY, SourceOptions


class Hosting:
    """Opening blocks while a camera is found. `revision` goes up when the core must start anew.

    A camera's lag is taken off its frames' times, and the core is told of none. The lag can thus
    change while the core runs, and a session replays from the times that it holds.
    """

    def __init__(self, options: SourceOptions) -> None:
        self.revision = 0
        self.calibrating = False  # the lag stays as it is meanwhile
        self.path = Path(path) if (path := options.get("calibration")) else None
        self.stored = read_calibration(self.path) if self.path else None
        self.reference = "nothing"  # or as in `StoredCalibration`
        self.read_stream: Callable[[], Seen | None] | None = None  # an eye tracker's
        self._stream_lid_range = (0.0, 1.0)
        self.camera: EyeCamera | None = None
        self.lag, self.lag_from = 0.0, "default" if options.get("lag") is None else "option"
        self._video = Path(video) if (video := options.get("save_video")) else None
        if (source := options.get("camera")) is not None:
            self._open_camera(str(source) if isinstance(source, int) else fspath(source), options)
        elif given := [key for key in CAMERA_ONLY if options.get(key) is not None]:
            raise InputError(f"--{given[0].replace('_', '-')} needs --camera")

    def _open_camera(self, source: str, options: SourceOptions) -> None:
        address, stored = parse_address(source, options.get("camera_mode")), self.stored
        self.use("camera")
        if self._video:
            check_video_path(self._video)
        crop, rotate = options.get("crop"), options.get("rotate")
        watcher = Watcher(Framing(crop and (*crop,), rotate or 0))
        if stored:
            if (crop or rotate is not None) and watcher.framing != stored.framing:
                raise InputError(f"{self.path} holds its own --crop and --rotate; leave them out")
            watcher = Watcher(stored.framing, stored.camera_geometry)
        self.lag = binding.SETTINGS["lag_us"][0] / 1e6
        if (lag := options.get("lag")) is not None:
            if not EARLIEST_S <= lag <= LATEST_S:
                raise InputError(f"lag is {lag:g} s; it must be {EARLIEST_S:g} to {LATEST_S:g}")
            self.lag = lag
        elif stored:
            self.lag, self.lag_from = stored.lag_ms / 1e3, "calibration"
        import_module("scipy.fft")  # now, as the wait would later hold up frames
        self.camera = EyeCamera(address, watcher)

    def use(self, reference: str) -> None:
        """Says what the core learns from, which must be what it was calibrated with."""
        self.reference = reference
        if self.stored and self.stored.reference != reference:
            raise InputError(
                f"{self.path} is a calibration for another reference: {self.stored.reference}, "
                f"where there now is {reference}"
            )

    def use_stream(
        self, read: Callable[[], Seen | None], lid_range: tuple[float, float]
    ) -> tuple[float, float]:
        """Returns the range of the stream's openness: a calibration's, or else the one given."""
        self.use("eye stream")
        shut, wide = self.stored.stream_lid_range if self.stored else lid_range
        self.read_stream, self._stream_lid_range = read, (shut, wide)
        return shut, wide

    def start(self) -> None:
        if self.camera:
            self.camera.start(self._video)

    @property
    def eye_map(self) -> EyeMap:
        return self.stored.eye_map if self.stored else UNMAPPED

    def read_eye(self) -> Seen | None:
        """What has come since the last call."""
        read = self.camera.read if self.camera else self.read_stream
        if (seen := read() if read else None) and self.stored:
            return seen[0], self.eye_map.apply(seen[1])
        return seen

    def amend_info(self, info: dict[str, Any]) -> dict[str, Any]:
        info = info | {"corrected_on": "host", "cores": dict(identity.installed())}
        info["calibration"] = f"from {self.stored.date}" if self.stored else "none"
        if self.camera:
            info |= {"camera": True, "camera_source": self.camera.address.name}
        return info

    def amend(self, setup: Setup) -> Setup:
        """A device's setup, as the host runs it."""
        setup = replace(setup, device=self.amend_info(dict(setup.device)))
        if self.camera:
            core = {**setup.core, "signals": sum(binding.SIGNALS.values())}
            if not (setup.references and method_numbered(core["method"]).reads_eeg):
                settings = {**setup.settings, "references": list(binding.SIGNALS)}
                setup = replace(setup, references=[], settings=settings)
            return _with_lag(replace(setup, core=core), 0)
        if self.stored and self.read_stream and self.lag_from != "option":
            return _with_lag(setup, self.stored.lag_ms)
        return setup

    def new_core(self, setup: Setup) -> binding.Core:
        """For an amended setup; calibrated, if the calibration's weights hold for it."""
        calibrated = self.stored and self.stored.core_for(setup)
        return calibrated or binding.Core(setup.core, setup.references)

    def warnings(self, setup: Setup) -> list[str]:
        if not self.stored or self.stored.core_for(self.amend(setup)):
            return []
        return [
            f"{self.path} was made with other channels, settings or another core, so the filter "
            "starts blank; its lag, gaze mapping and lid range apply"
        ]

    def keep(self, found: Calibration, state: bytes, setup: Setup, path: Path) -> None:
        """Writes a calibration that was made under this amended setup, and puts it in force."""
        watcher = self.camera.watcher if self.camera else Watcher(Framing())
        if self.read_stream:
            setup = _with_lag(setup, found.lag_ms)
        stored = StoredCalibration(
            date=datetime.now(UTC).isoformat(timespec="seconds"),
            device=setup.device["device"],
            reference=self.reference,
            lag_ms=found.lag_ms,
            gaze_map=found.gaze_map,
            lid_range=list(found.lid_range),
            stream_lid_range=list(self._stream_lid_range),
            crop=list(crop) if (crop := watcher.framing.crop) else None,
            rotate=watcher.framing.rotate,
            geometry=list(watcher.geometry) if watcher.geometry else None,
            learnt_with=conditions(setup),
            state=base64.b64encode(state).decode(),
        )
        stored.write(path)
        self.stored, self.path, self.lag_from, watcher.pinned = stored, path, "calibration", True
        self.lag = found.lag_ms / 1e3 if self.camera else 0.0
        self.revision += 1

    def reframe(self, framing: Framing) -> None:
        """Gaze and lid take on another meaning, so the calibration and what was learnt go."""
        if self.camera and self.camera.sight and framing != self.camera.watcher.framing:
            self.camera.sight.picture(framing)  # to see that it fits
            self.camera.watcher, self.stored = Watcher(framing), None
            self.revision += 1

    def camera_status(self) -> CameraStatus | None:
        if (camera := self.camera) is None:
            return None
        counts = camera.frames, camera.dropped, camera.reconnections
        return CameraStatus(
            camera.address.name, camera.connected, *counts, self.lag, self.lag_from, camera.failure
        )

    def close(self) -> None:
        if self.camera:
            self.camera.close()


def _with_lag(setup: Setup, lag_ms: int) -> Setup:
    settings, device = (
        {key: lag_ms if key == "lag_ms" else value for key, value in table.items()}
        for table in (setup.settings, setup.device)
    )
    return replace(
        setup, core={**setup.core, "lag_us": lag_ms * 1000}, settings=settings, device=device
    )


class HostCorrected:
    """A device that the host corrects."""

    hosting: Hosting
