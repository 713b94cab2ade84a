"""The file that keeps a calibration for a device that the host corrects."""

import base64
import json
import math
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import binding
from ..._core.settings import limits
from ..._errors import InputError
from ..._io.atomic import check_destination, replacing
from ..._stream.chunks import Setup
from ..._track.still import Framing
from ..._track.tracking import Geometry
from .eye_map import EyeMap

VERSION = 1
_MARK = "unblink_calibration"  # the key of the version
_LARGEST_BYTES = 2**24


@dataclass(frozen=True, kw_only=True)
class StoredCalibration:
    """The fields are the file's keys. Add none without a default, or a new `VERSION`."""

    date: str
    device: str
    reference: str  # "camera", "eye stream" or "EOG"
    lag_ms: int
    gaze_map: list[list[float]]  # as in `Calibration`
    lid_range: list[float]
    stream_lid_range: list[float]  # what an eye stream's openness was divided by before that
    crop: list[int] | None
    rotate: int
    geometry: list[int] | None  # as in ub_camera_geometry
    learnt_with: dict[str, Any]  # see `conditions`
    state: str  # the core's, in base 64

    @property
    def eye_map(self) -> EyeMap:
        shut, wide = self.lid_range
        return EyeMap(np.array(self.gaze_map, np.float64), (float(shut), float(wide)))

    @property
    def framing(self) -> Framing:
        return Framing(_four(self.crop), self.rotate)

    @property
    def camera_geometry(self) -> Geometry | None:
        return _four(self.geometry)

    def core_for(self, setup: Setup) -> binding.Core | None:
        """With the weights that were learnt; None if they are for other settings."""
        if self.learnt_with != conditions(setup):
            return None
        core = binding.Core(setup.core, setup.references)
        core.restore(base64.b64decode(self.state))
        return core

    def write(self, path: Path) -> None:
        check_calibration_path(path)
        with replacing(path) as scratch:
            scratch.write_text(json.dumps({_MARK: VERSION, **asdict(self)}, indent=1) + "\n")


def conditions(setup: Setup) -> dict[str, Any]:
    """What must stay the same for weights to hold."""
    return {
        "channels": list(setup.settings["channels"]),
        "count_volts": list(setup.count_volts),
        "references": [list(pair) for pair in setup.references],
        "settings": dict(setup.core),
        "core": binding.identity(setup.core["method"]),
    }


def _four(numbers: list[int] | None) -> tuple[int, int, int, int] | None:
    if numbers is None:
        return None
    first, second, third, fourth = (int(np.int32(number)) for number in numbers)
    return first, second, third, fourth


def _fields(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            found = json.loads(file.read(_LARGEST_BYTES))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict) or not isinstance(found.get(_MARK), int):
        raise InputError(f"{path} is not a calibration that unblink calibrate wrote")
    return found


def check_calibration_path(path: Path) -> None:
    """Only a calibration is replaced by one."""
    check_destination(path)
    if path.exists():
        _fields(path)


def read_calibration(path: Path) -> StoredCalibration:
    found = _fields(path)
    if found[_MARK] > VERSION:
        raise InputError(f"{path} is from a newer release; upgrade unblink")
    try:
        stored = StoredCalibration(**{f.name: found[f.name] for f in fields(StoredCalibration)})
        _check(stored)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(f"{path} is damaged; calibrate again") from None
    return stored


def _check(stored: StoredCalibration) -> None:
    eye_map, _, _ = stored.eye_map, stored.framing, stored.camera_geometry
    spans = [wide - shut for shut, wide in (eye_map.lid_range, stored.stream_lid_range)]
    sound = eye_map.gaze.shape == (2, 3) and np.isfinite(eye_map.gaze).all()
    earliest, latest = (-1, 2) if stored.reference == "camera" else limits("lag")
    if not (sound and earliest <= stored.lag_ms / 1e3 <= latest):
        raise ValueError
    if not all(span and math.isfinite(span) for span in spans):
        raise ValueError
    learnt, method = stored.learnt_with, stored.learnt_with["settings"]["method"]
    if method in binding.METHODS.values() and learnt["core"] == binding.identity(method):
        references = [(plus, minus) for plus, minus in learnt["references"]]
        binding.Core(learnt["settings"], references).restore(base64.b64decode(stored.state))
