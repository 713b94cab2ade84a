"""Tells EEG from the counters, clocks, flags and triggers beside it in tables and streams."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._signals.channels import is_electrode_name
from ..._signals.plausible import brief_list
from ..._signals.series import Series
from ..._types import Floats
from ..eye.names import has_eye_signal
from ..units import VOLTAGE_TYPES, VOLTS
from .stamped import Channel, Naming

_FEWEST_SAMPLES, _MOST_SAMPLES = 50, 2**14
_OUT_OF_SCALE = 30.0
_ALL_LINES_HIGH = (255, 65535)


def idle_level(codes: Floats) -> float:
    """What a trigger port reads at rest, where that is not 0: -1, or all of its lines high."""
    return next((level for level in _ALL_LINES_HIGH if np.mean(codes == level) > 0.5), -1)


def without_idle(codes: Floats, idle: float) -> Floats:
    return np.where(np.isnan(codes) | (codes == idle), 0, codes)


def judge_kinds(channels: Sequence[Channel], naming: Naming) -> list[Channel]:
    """The kinds that names suggest, checked against the numbers. What the user names stands."""
    known = [c for c in channels if c.kind == "eeg" and is_electrode_name(c.name)]
    moves = [move for channel in known[:8] if (move := _usual_move(_excerpt(channel.values)))]

    def judged(channel: Channel) -> Channel:
        if naming.is_eeg(channel.name) and channel.kind in ("eeg", "misc"):
            return replace(channel, kind="eeg")
        if channel.kind == "stim":
            idle = idle_level(_excerpt(channel.values))
            codes = channel.values.map(lambda values: without_idle(values, idle))
            if codes.map(lambda v: np.isfinite(v) & (v == np.rint(v))).all():
                return replace(channel, values=codes)
            return replace(channel, kind="misc")
        unsure = channel.kind == "eeg" and channel.unit not in VOLTS
        if unsure and not is_electrode_name(channel.name) and _unlike_eeg(channel.values, moves):
            return replace(channel, kind="misc")
        return channel

    kinds = [judged(channel) for channel in channels]
    if not any(channel.kind == "eeg" for channel in kinds):  # then there is nothing to tell apart
        kinds = [
            old if old.kind == "eeg" else new for old, new in zip(channels, kinds, strict=True)
        ]
    return [
        replace(c, kind="eog") if c.kind == "misc" and naming.is_eog(c.name) else c for c in kinds
    ]


def _excerpt(values: Series) -> Floats:
    first = max(values.size - _MOST_SAMPLES, 0) // 2
    return values[first : first + _MOST_SAMPLES].whole()


def _usual_move(values: Floats) -> float:
    steps = np.abs(np.diff(values[np.isfinite(values)]))
    return float(np.median(steps)) if steps.size else 0.0


def _unlike_eeg(values: Series, eeg_moves: Sequence[float]) -> bool:
    some = _excerpt(values)
    seen = some[np.isfinite(some)]
    if seen.size < 0.3 * some.size:
        return True
    if some.size < _FEWEST_SAMPLES:
        return False
    steps = np.diff(seen)
    held, rising = np.mean(steps == 0) > 0.6, max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.95
    ratio = _usual_move(seen) / np.median(eeg_moves) if eeg_moves else 1.0
    odd = not 1 / _OUT_OF_SCALE < ratio < _OUT_OF_SCALE
    return bool(held or rising or odd or np.unique(seen).size < 6)


def describe_kinds(
    source: str, channels: Sequence[Channel], naming: Naming, more: Sequence[str] = ()
) -> list[str]:
    """Says what was taken for what, unless it is all plain."""

    def named(*kinds: str) -> list[str]:
        return [channel.name for channel in channels if channel.kind in kinds]

    eye = [name for name in named("misc") if naming.is_eye(name) or has_eye_signal([name])]
    others = [name for name in named("misc") if name not in eye]
    if not others and not more:
        return []
    groups = {
        "EEG": named("eeg"),
        "EOG": named("eog"),
        "eye signals": eye,
        "triggers": named("stim"),
        "not EEG, and copied": named(*VOLTAGE_TYPES - {"eeg", "eog"}) + others,
    }
    parts = [f"{what}: {brief_list(names)}" for what, names in groups.items() if names]
    return [f"the columns of {source} were taken as {'; '.join([*parts, *more])}"]
