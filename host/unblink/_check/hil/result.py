"""What a replay found."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..._core.corrector import MISSING
from ..._core.identity import stated
from ..._types import Counts, Floats
from ..outcome import Outcome, shown_status
from .cases import Case


@dataclass(frozen=True)
class HilResult:
    """What a replay through `device` found, in `seconds` on the host's clock.

    `checks` holds an outcome by each check's name, with its `status` (passed, failed or skipped),
    its `detail` in words, its `figures` and the first `mismatch`.
    """

    _case: Case = field(repr=False)
    device: str
    checks: Mapping[str, Outcome]
    seconds: float = 0.0  # that the replay took, on the host's clock
    _device_info: Mapping[str, Any] = field(default_factory=dict, repr=False)
    _corrected: Sequence[Counts] = field(default=(), repr=False)  # the headset's, by stretch
    _expected: Sequence[Counts] = field(default=(), repr=False)  # the host core's
    _notes: Sequence[str] = field(default=(), repr=False)  # on cores that are not the host's

    @property
    def name(self) -> str:
        """The recording's file name."""
        return self._case.path.name

    @property
    def passed(self) -> bool:
        """True if no check failed. Some may have been skipped."""
        return all(outcome.status != "failed" for outcome in self.checks.values())

    @property
    def channels(self) -> list[str]:
        """The names of the rows of `corrected`."""
        return list(self._case.channels)

    @property
    def corrected(self) -> Floats:
        """What the headset sent back: volts, channels by samples. NaN where nothing did."""
        last = self._case.stretches[-1]
        volts = np.full((len(self.channels), last.start + last.length), np.nan)
        for stretch, counts in zip(self._case.stretches, self._corrected, strict=False):
            scaled = np.where(
                counts == MISSING, np.nan, counts * stretch.microvolts_per_count / 1e6
            )
            volts[:, stretch.start : stretch.start + stretch.length] = scaled.T
        return volts

    def assert_passed(self) -> None:
        """Raise `AssertionError`, with every check in words, unless it `passed`."""
        __tracebackhide__ = True
        if not self.passed:
            raise AssertionError(str(self))

    def __str__(self) -> str:
        case = self._case
        lines = [f"{self.name} on {self.device}: {', '.join(case.methods)}, {case.layout}"]
        lines += [f"  Note: {note}" for note in self._notes]
        for name, outcome in self.checks.items():
            lines.append(f"  {name:<13}{shown_status(outcome):<8} {outcome.detail}")
        return "\n".join(lines)

    def _as_json(self) -> dict[str, object]:
        return {
            "session": str(self._case.path),
            "passed": self.passed,
            "channels": self.channels,
            "methods": self._case.methods,
            "rate": self._case.rate,
            "samples": self._case.samples,
            "seconds": round(self.seconds, 3),
            **{key: self._device_info.get(key) for key in ("firmware", "board")},
            "cores": stated(self._device_info) if self._device_info else None,
            "checks": [{"check": name} | asdict(outcome) for name, outcome in self.checks.items()],
            "warnings": [*self._case.warnings, *self._notes],
        }
