"""From a calibration run to a core that has learnt from it, or a reason why not."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._core import binding
from ..._core.eye import EyeSamples
from ..._core.methods import method_numbered
from ..._signals.bands import bridge
from ..._signals.contact import GOOD, contact_states
from ..._signals.lag import estimate_lag
from ..._signals.leak import changes, following, removed_db
from ..._stream.blocks import Block, StreamInfo
from ..._stream.chunks import Chunk
from ..._stream.rerun import run_chunk
from ..._types import Floats
from ..hosted.merging import with_eye
from .eye_map import UNMAPPED, EyeMap, PoorCalibration, Shown, fit_gaze, fit_lid

_MOST_LOST = 0.1
_MOST_FAULTY = 0.05  # of a channel's samples
_EARLIEST_LAG_MS = -15  # the core's leading tap makes up for this much
_LEAST_REMOVED_DB = 10.0
_LID_SETTLES_S = 3.0  # in which the core finds the open level, even if it starts in a blink


@dataclass(frozen=True)
class ChannelFit:
    """Measured on the run's second half, by a frozen core that learnt from the first."""

    channel: str
    contact: str
    fit: float | None  # the share of the signal's variance that the correction explains
    artifact_uv: float | None  # what follows the eyes before correction
    left_uv: float | None  # and after


@dataclass(frozen=True)
class Calibration:
    lag_ms: int
    gaze_map: list[list[float]]  # degrees = gaze_map @ (the camera's x, its y, 1)
    gaze_error_deg: float | None
    lid_range: tuple[float, float]  # shut and open, in the camera's unit
    blinks: int | None
    removed_db: float
    channels: list[ChannelFit]
    by_eog: bool = False  # there was no camera, so the lag and the mappings are as they were
    file: str | None = None  # that keeps it, if no headset does


class _Run:
    """Blocks on one timeline: in microvolts, and seconds from the first sample."""

    def __init__(self, blocks: Sequence[Block], rate: float) -> None:
        first, self.rate = blocks[0].start, rate
        self.chunks = [replace(b._chunk, start=b.start - first) for b in blocks]
        self.setup = self.chunks[0].setup
        self.length = self.chunks[-1].stop
        self.raw = np.full((len(blocks[0].raw), self.length), np.nan)
        for block, chunk in zip(blocks, self.chunks, strict=True):
            faulty = block.lead_off | block.railed
            self.raw[:, chunk.start : chunk.stop] = np.where(faulty, np.nan, block.raw * 1e6)
        times = [(c.start + c.eye["step"]) / rate - c.eye["age_us"] * 1e-6 for c in self.chunks]
        names = blocks[0].eye.signals
        signals = {name: np.hstack([b.eye.signals[name] for b in blocks]) for name in names}
        self.eye = EyeSamples(np.maximum.accumulate(np.hstack(times)), **signals)

    def retime(self, lag: float) -> None:
        """Takes a lag off the camera samples' times."""
        timed = [(c, np.arange(c.start, c.stop, dtype=np.float64) / self.rate) for c in self.chunks]
        samples = np.concatenate([chunk.eye for chunk in self.chunks])
        self.chunks = with_eye(timed, self.eye.time, samples, lag)

    def correct(self, core: binding.Core, chunks: Sequence[Chunk], frozen: bool) -> Floats:
        """NaN but for these chunks, and for the ends of their stretches."""
        corrected = np.full(self.raw.shape, np.nan)
        previous, place = None, 0
        for chunk in chunks:
            if previous is None or not chunk.follows(previous):
                core.restart()
                place = chunk.start
            counts = run_chunk(core, replace(chunk, frozen=frozen))
            corrected[:, place : place + len(counts)] = counts.T
            previous, place = chunk, place + len(counts)
        corrected *= np.asarray(self.setup.count_volts)[:, None] * 1e6
        return corrected


def fit_calibration(
    info: StreamInfo,
    blocks: Sequence[Block],
    shown: Shown,
    in_force: EyeMap,
    ignore: Collection[str] = (),
    taken_off: float | None = None,
) -> tuple[Calibration, bytes]:
    """With the core's state. Cues are timed by the device's clock; its camera had `in_force`.

    If no cue was shown, that mapping stays. `taken_off` is the lag that the host took off its own
    camera's times. It will do so with the lag that is found, so the core is told of none.
    """
    run = _Run(blocks, info.rate)
    if (lost := 1 - sum(map(len, blocks)) / run.length) > _MOST_LOST:
        raise PoorCalibration(f"the link lost {lost:.0%} of the samples")
    contacts = _check_contact(info, blocks, run, ignore)
    references, by_eog = run.setup.references, not len(run.eye)
    if by_eog and not references:
        raise PoorCalibration("the camera sent nothing")

    shown = [(time - blocks[0].device_time[0], cue) for time, cue in shown]
    found, gaze_error, blinks = _fit_map(run, shown)
    used = np.array([name not in ignore for name in info.channels])
    used[[plus for plus, minus in references if minus == binding.NO_CHANNEL]] = False

    settings, lag_ms = dict(run.setup.core), run.setup.core["lag_us"] // 1000
    if not by_eog:
        lag_ms = _find_lag(run, run.raw[used], may_lead=taken_off is not None)
        if taken_off is None:
            settings["lag_us"] = lag_ms * 1000
        else:
            run.retime(lag_ms / 1000)
    core = binding.Core(settings, references)
    chunks = [replace(chunk, eye=found.apply(chunk.eye)) for chunk in run.chunks]
    half = shown[len(shown) // 2][0] * info.rate if shown else run.length / 2

    def held_out(learner: binding.Core) -> tuple[Floats, Floats, Floats]:
        if not by_eog:  # weights that are learnt while that level moves would stay wrong
            first = [c for c in chunks if c.start < _LID_SETTLES_S * info.rate]
            run.correct(learner, first, frozen=True)
        run.correct(learner, [c for c in chunks if c.start < half], frozen=False)
        unseen = run.correct(learner, [c for c in chunks if c.start >= half], frozen=True)
        return _judge(run, unseen, lag_ms)

    fits, before, after = held_out(core)
    removed = removed_db(before[used], after[used])
    if not by_eog and method_numbered(settings["method"]).reads_eeg:
        # What it takes from the EEG would hide a camera that does not match.
        _, _, by_camera = held_out(binding.Core(settings | {"method": binding.METHODS["eye"]}))
        if (least := removed_db(before[used], by_camera[used])) < _LEAST_REMOVED_DB:
            removed = least
    if removed < _LEAST_REMOVED_DB:
        raise PoorCalibration(
            f"only {removed:.0f} dB of the eyes' signal was removed, where {_LEAST_REMOVED_DB:g} "
            "is the least; sit still, and check the electrodes and the camera"
        )
    run.correct(core, chunks, frozen=False)
    core.restart()

    figures = [
        [float(value) if np.isfinite(value) else None for value in row]
        for row in zip(fits, before, after, strict=True)
    ]
    channels = [
        ChannelFit(name, contact, *row)
        for name, contact, row in zip(info.channels, contacts, figures, strict=True)
    ]
    whole, lag_ms = found.after(in_force), lag_ms + round((taken_off or 0) * 1000)
    calibration = Calibration(
        lag_ms, whole.gaze.tolist(), gaze_error, whole.lid_range, blinks, removed, channels, by_eog
    )
    return calibration, core.save()


def _fit_map(run: _Run, shown: Shown) -> tuple[EyeMap, float | None, int | None]:
    """With the gaze's error and the blinks that were seen. What is not measured stays as it is."""
    signals = run.setup.core["signals"] if shown and len(run.eye) else 0
    lid_bit = binding.SIGNALS["openness"]
    gaze, gaze_error = fit_gaze(run.eye, shown) if signals & ~lid_bit else (UNMAPPED.gaze, None)
    lid_range, blinks = fit_lid(run.eye, shown) if signals & lid_bit else (UNMAPPED.lid_range, None)
    return EyeMap(gaze, lid_range), gaze_error, blinks


def _check_contact(
    info: StreamInfo, blocks: Sequence[Block], run: _Run, ignore: Collection[str]
) -> list[str]:
    loose = np.hstack([block.lead_off for block in blocks]).mean(axis=1) > _MOST_FAULTY
    railed = np.hstack([block.railed for block in blocks]).mean(axis=1) > _MOST_FAULTY
    contacts = contact_states(run.raw, loose, railed, info.rate)
    # Mains lies far above what is learnt from, so it is reported but does no harm here.
    bad = [
        f"{name} ({contact})"
        for name, contact in zip(info.channels, contacts, strict=True)
        if contact not in (GOOD, "mains") and name not in ignore
    ]
    if bad:
        raise PoorCalibration(
            f"bad contact at {', '.join(bad)}; fix it, or give unblink calibrate --ignore"
        )
    return contacts


def _find_lag(run: _Run, microvolts: Floats, may_lead: bool) -> int:
    lag = estimate_lag(microvolts, run.rate, run.eye)
    if lag is None:
        raise PoorCalibration("the EEG does not follow the eyes; check the frontal electrodes")
    lag_ms = round(lag.middle * 1000)
    if may_lead:
        return lag_ms
    if lag_ms < _EARLIEST_LAG_MS:
        raise PoorCalibration(f"the camera is {-lag_ms} ms ahead of the EEG; its clock is wrong")
    return max(lag_ms, 0)


def _judge(run: _Run, corrected: Floats, lag_ms: int) -> tuple[Floats, Floats, Floats]:
    times = np.arange(run.length, dtype=np.float64) / run.rate + lag_ms / 1000
    if len(run.eye):
        eyes = np.array([bridge(times, run.eye.time, row) for row in run.eye.signals.values()])
    else:
        rows = np.vstack([run.raw, np.zeros(run.length)])  # the last stands for no channel
        eyes = np.array(
            [
                rows[plus] - rows[-1 if minus == binding.NO_CHANNEL else minus]
                for plus, minus in run.setup.references
            ]
        )
        eyes = np.array([bridge(times, times, row) for row in eyes])
    both = np.isfinite(run.raw + corrected)
    (before, raw_rms), (after, corrected_rms) = (
        following(changes(np.where(both, rows, np.nan), run.rate), changes(eyes, run.rate))
        for rows in (run.raw, corrected)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        return 1 - (corrected_rms / raw_rms) ** 2, before, after
