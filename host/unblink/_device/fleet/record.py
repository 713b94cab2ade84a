"""What became of each headset, and the JSON file that gathers it over several runs."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..._errors import InputError
from ..._io.atomic import replacing
from ..._io.bounded import read_at_most

RECORD_VERSION = 1
_MOST_FILE_BYTES = 1 << 26


@dataclass
class Outcome:
    """What is not known, as of a headset that never answered, is None."""

    device: str
    time: str  # ISO 8601, in UTC
    serial: str | None = None
    board: str | None = None
    name: str | None = None
    previous_version: str | None = None
    version: str | None = None
    image_hash: str | None = None  # of the image that it runs, as smpmgr shows it
    flashed: bool = False  # False too if it ran this image already
    result: str = "failed"  # or "ok"
    step: str | None = "connect"  # the one that failed; then "flash", "configure", "self-test"
    error: str | None = "interrupted"
    warning: str | None = None


def as_record(headsets: Iterable[Outcome]) -> dict[str, Any]:
    return {"version": RECORD_VERSION, "headsets": list(map(asdict, headsets))}


def read_record(path: Path) -> list[Outcome]:
    """Nothing, if there is no such file yet."""
    if not path.exists():
        return []
    try:
        record = json.loads(read_at_most(path, _MOST_FILE_BYTES))
        if record["version"] > RECORD_VERSION:
            raise InputError(f"{path} is from a newer release; upgrade unblink")
        headsets = [Outcome(**entry) for entry in record["headsets"]]
        texts = [text for h in headsets for text in (h.device, h.serial, h.name)]
        if not all(isinstance(text, str | None) for text in texts):
            raise TypeError
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path} is not a record of provisioning; choose another name") from None
    return headsets


def write_record(path: Path, earlier: list[Outcome], now: list[Outcome]) -> None:
    """A headset's entry replaces its earlier one. That of a silent port is not kept for long."""
    serials, devices = {h.serial for h in now}, {h.device for h in now}
    kept = [
        h for h in earlier if (h.serial not in serials if h.serial else h.device not in devices)
    ]
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(as_record([*kept, *now]), indent=2) + "\n")
