"""An LSL stream as an amplifier, as an eye tracker, or as markers."""

from itertools import product

import numpy as np

from ..._core import binding
from ..._core.eye import EyeSamples
from ..._core.settings import ADS1299_COUNT_VOLTS, limits
from ..._errors import InputError
from ..._io.eeg.kinds import idle_level, without_idle
from ..._io.eeg.stamped import Naming
from ..._io.eye.columns import Choices, pick_series
from ..._io.eye.gaze_units import WIDEST_DEG, GazeUnit
from ..._io.eye.track import BLINKS_INFERRED, LID_TRAVEL_S, openness_from_blinks
from ..._io.timeline import fit_timeline, steady_stamps
from ..._io.units import VOLTAGE_TYPES, VOLTS, volts_per
from ..._io.xdf.meaning import (
    MARKER_KIND,
    MarkerDecoder,
    count_sizes,
    eye_columns,
    scaling_notes,
    stream_channels,
)
from ..._io.xdf.streams import LslStream
from ..._signals import plausible
from ..._signals.series import Series
from ..._types import Floats
from .lsl_inlet import Inlet
from .pacing import Pacer, Run
from .source import Layout

_CONTEXT_SAMPLES = 128
_REMEMBERED_S = 1.5  # longer than any blink


class _Paced:
    """An inlet whose samples are evenly spaced, whatever their stamps."""

    def __init__(self, inlet: Inlet, trial: LslStream) -> None:
        self._inlet = inlet
        timeline = fit_timeline(trial.stamps, trial.rate or None, inlet.source)
        self.rate = timeline.rate
        self.warnings = [note for note in timeline.warnings if "declares" in note]
        self._pacer = Pacer(self.rate)
        self._pacer.prime(timeline.slots.whole(), trial.stamps.whole())

    def read(self) -> list[Run]:
        return self._pacer.add(*self._inlet.pull())


class LslAmplifier:
    def __init__(self, inlet: Inlet, unit: str | None) -> None:
        self._inlet, trial = inlet, inlet.trial()
        self._paced = _Paced(inlet, trial)
        channels = stream_channels(trial, Naming())
        voltages = np.array([c.kind in VOLTAGE_TYPES for c in channels])
        stated = [volts_per(unit) if unit else VOLTS.get(c.unit, np.nan) for c in channels]
        sizes = count_sizes(trial)
        self._scale = np.where(voltages, np.nan_to_num(stated, nan=1e-6) * sizes, 1.0)
        self._idle = {
            i: idle_level(trial.columns[i].whole())
            for i, c in enumerate(channels)
            if c.kind == "stim"
        }
        notes = inlet.warnings + self._paced.warnings + scaling_notes(inlet.source, sizes)
        if np.isnan(stated)[voltages].any():
            notes.append(
                f"{inlet.source} states no voltage unit; microvolts were assumed (see --unit)"
            )
        volts = (trial.samples() * self._scale)[:, voltages]
        if voltages.any():
            names = [c.name for c in channels if c.kind in VOLTAGE_TYPES]
            notes += plausible.check_volts(volts.T, self._paced.rate, names, "EEG")
        self.layout = Layout(
            trial.labels,
            [channel.kind for channel in channels],
            self._paced.rate,
            _count_volts(volts),
            {"stream": trial.name, "source_id": inlet.offer.source_id},
            notes,
        )

    def start(self) -> None:
        self._paced.read()  # from before the start

    def read(self) -> list[Run]:
        runs = [Run(run.start, run.time, run.values * self._scale) for run in self._paced.read()]
        for run, (column, idle) in product(runs, self._idle.items()):
            run.values[:, column] = without_idle(run.values[:, column], idle)
        return runs

    def stop(self) -> None:
        """The inlet stays subscribed, for the next stream."""

    def close(self) -> None:
        self._inlet.close()


def _count_volts(volts: Floats) -> float:
    """The headset's count, or a coarser one if the electrodes' offsets need the room."""
    count, peak = ADS1299_COUNT_VOLTS, np.abs(volts[np.isfinite(volts)]).max(initial=0)
    while peak > count * binding.COUNT_MAX / 2 and 2 * count <= limits("count_volts")[1]:
        count *= 2
    return count


class LslEye:
    def __init__(self, inlet: Inlet, choices: Choices) -> None:
        self._inlet, self._choices, self._trial = inlet, choices, inlet.trial()
        self.name, self.warnings = inlet.offer.name, list(inlet.warnings)
        self._unit: GazeUnit | None = None
        self._rest_on(self._trial.samples()[-_CONTEXT_SAMPLES:])
        lid = self._anchors.get("openness", np.empty(0))
        self.lid_range = _lid_range(lid)
        self._blinks = None if lid.size else _Blinks()
        self.signals = tuple(n for n in binding.SIGNALS if n in self._anchors or n == "openness")
        self.warnings += self._unit.notes(inlet.source) if self._unit else []
        self.warnings += [f"{inlet.source} {BLINKS_INFERRED}"] * (not lid.size)
        _, notes = steady_stamps(self._trial.stamps, inlet.source)
        self._paced = _Paced(inlet, self._trial) if notes else None
        self.warnings += notes
        self._latest = -np.inf
        self._recent, self._beyond = self._context, 0  # samples in a row that no eye could give

    def _rest_on(self, samples: Floats) -> None:
        """Judges the gaze's unit and its middle by these samples."""
        self._context: Floats = samples
        columns = eye_columns(self._inlet.source, self._trial, list(samples.T))
        self._unit = pick_series(columns, self._choices)[1]
        self._anchors = self._pick(samples)

    def _pick(self, samples: Floats) -> dict[str, Floats]:
        columns = eye_columns(self._inlet.source, self._trial, list(samples.T))
        picked, _ = pick_series(columns, self._choices, self._unit)
        return {name: row.whole() for name, row in picked.items()}

    def _convert(self, samples: Floats) -> dict[str, Floats]:
        # What marks a lost sample is told from its neighbours, so the same ones always go first.
        picked, known = self._pick(np.vstack([self._context, samples])), len(self._context)
        signals = {}
        for name, anchor in self._anchors.items():
            moved = picked[name][:known] - anchor  # by centring on the median
            moved = moved[np.isfinite(moved)]
            signals[name] = picked[name][known:] - (moved[0] if moved.size else 0.0)
        return signals

    def read(self) -> EyeSamples | None:
        if self._paced is None:
            stamps, samples = self._inlet.pull()
        elif runs := self._paced.read():
            stamps = np.concatenate([run.time for run in runs])
            samples = np.vstack([run.values for run in runs])
        else:
            return None
        if not len(stamps):
            return None
        signals = self._convert(samples)
        self._recent = np.vstack([self._recent, samples])[-_CONTEXT_SAMPLES:]
        gaze = np.abs([values for name, values in signals.items() if name != "openness"])
        beyond = gaze.size and (gaze > WIDEST_DEG).any(axis=0).all()
        self._beyond = (self._beyond + len(samples)) * bool(beyond)
        # The first second may have had no gaze in it, or too little to tell its unit by.
        if _seen(signals) > _seen(self._anchors) or self._beyond >= _CONTEXT_SAMPLES:
            self._rest_on(self._recent)
            signals, self._beyond = self._convert(samples), 0
        stamps = np.maximum.accumulate(np.maximum(stamps, self._latest))
        self._latest = stamps[-1]
        eye = EyeSamples(stamps, **signals)
        return self._blinks.add(eye) if self._blinks else eye

    def close(self) -> None:
        self._inlet.close()


def _lid_range(first_second: Floats) -> tuple[float, float]:
    """0 is shut, unless the signal goes below it.

    A second's lowest value may be a glance down or a part of a blink. If that counted as shut,
    the core would clip every whole blink from then on.
    """
    if not np.isfinite(first_second).any():
        return 0.0, 1.0
    shut, wide = plausible.lid_range(first_second)
    return plausible.lid_range(np.array([wide])) if shut > 0 else (shut, wide)


class _Blinks:
    """Infers a lid from lost gaze as a file's reader does, which must see a little ahead."""

    def __init__(self) -> None:
        self._rows: Floats | None = None  # time, and each axis
        self._given = 0

    def add(self, eye: EyeSamples) -> EyeSamples | None:
        new = np.array([eye.time, *eye.signals.values()])
        rows = new if self._rows is None else np.hstack([self._rows, new])
        lid = openness_from_blinks(Series.of(rows[0]), Series.of(np.isnan(rows[1]))).whole()
        old, ready = np.searchsorted(rows[0], rows[0, -1] - np.array([_REMEMBERED_S, LID_TRAVEL_S]))
        due, old = slice(self._given, ready), min(old, self._given)
        self._rows, self._given = rows[:, old:], max(ready, self._given) - old
        gaze = dict(zip(eye.signals, rows[1:, due], strict=True))
        return EyeSamples(rows[0, due], **gaze, openness=lid[due]) if lid[due].size else None


def _seen(signals: dict[str, Floats]) -> int:
    return sum(bool(np.isfinite(values).any()) for values in signals.values())


class LslMarkers:
    def __init__(self, inlet: Inlet) -> None:
        rate = inlet.offer.handle.nominal_srate()
        if rate and not inlet.is_text and not MARKER_KIND.search(inlet.offer.kind):
            raise InputError(f"{inlet.source} is a sampled signal, not markers")
        self._inlet, self._decoder = inlet, MarkerDecoder(rate)

    def read(self) -> list[tuple[str, float]]:
        stamps, samples = self._inlet.pull()
        if not self._inlet.is_text:
            return [(text, stamp) for stamp, text in self._decoder.decode(stamps, samples)]
        texts = (" ".join(cell.decode(errors="replace") for cell in row) for row in samples)
        return [m for m in zip(texts, stamps.tolist(), strict=True) if m[0].strip()]

    def close(self) -> None:
        self._inlet.close()
