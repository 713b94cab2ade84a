"""The frame counts that follow from the settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import floor

EYE, CLASSIC, LMS = range(3)


@dataclass(frozen=True)
class Timing:
    period_us: int
    tap: int  # frames between taps
    span: int  # frames from the first tap to the last
    delay: int  # frames
    cursor_us: int
    window: int  # frames in a learning step

    @property
    def period(self) -> float:
        return self.period_us / 1e6


def timing(settings: Mapping[str, int], from_eog: bool) -> Timing:
    rate_mhz = settings["rate_mhz"]
    period_us = floor(1e9 / rate_mhz + 0.5)
    tap = span = 0
    if settings["method"] == EYE:
        tap = 24_000 // period_us
        span = 2 * tap
    elif settings["method"] == LMS:
        tap = max(1, floor(settings["lms_spacing_us"] / period_us + 0.5))
        span = (settings["lms_taps"] - 1) * tap
    lead = span // 2
    delay = lead if from_eog else (settings["lag_us"] + 60_000) * rate_mhz // 10**9
    cursor_us = (delay - lead) * 10**9 // rate_mhz - settings["lag_us"]
    return Timing(period_us, tap, span, delay, cursor_us, floor(20_000 / period_us + 0.5))
