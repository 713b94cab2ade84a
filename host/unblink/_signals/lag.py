"""How late the camera is, found from the signals themselves."""

from dataclasses import dataclass

import numpy as np
import scipy  # its submodules load on first use

from .._core.eye import EyeSamples
from .._types import Floats, Rows
from .bands import bridge, bridged
from .changes import sharpen
from .threads import map_in_threads

EARLIEST_S, LATEST_S = -0.5, 0.5
_STEP_S = 0.001
_MOST_DRIFT_S = 0.4
_MOST_DRIFT_RATE = 1e-3
_SEGMENT_S = 10.0
_MOST_SEGMENTS = 90
_PAIRS = 12
_SHORTEST_S = 4.0
_DRIFT_MUST_GAIN = 1.02


@dataclass(frozen=True)
class Lag:
    """The lag at the middle of the recording, and its change from start to end, in seconds."""

    middle: float
    drift: float = 0.0

    def remove(self, eye: EyeSamples, duration: float) -> EyeSamples:
        late = self.middle + self.drift * (eye.time / duration - 0.5)
        return EyeSamples(eye.time - late, **eye.signals)


def estimate_lag(eeg: Rows, rate: float, eye: EyeSamples) -> Lag | None:
    """The lag and drift that best line up the eyes with the EEG; None if nothing stands out."""
    duration = eeg[0].size / rate
    if duration < _SHORTEST_S:
        return None
    factor = max(1, int(rate // 100))
    count = eeg[0].size // factor
    times = (np.arange(count) * factor + (factor - 1) / 2) / rate

    def brief(row: Floats) -> Floats:
        means = sum(row[i : count * factor : factor] for i in range(factor)) / factor
        return sharpen(bridged(np.asarray(means)), rate / factor)

    brain = map_in_threads(brief, eeg)
    eyes = np.array(
        [sharpen(bridge(times, eye.time, v), rate / factor) for v in eye.signals.values()]
    )

    segments = int(np.clip(duration // _SEGMENT_S, 1, _MOST_SEGMENTS))
    correlations = _correlations(brain, eyes, rate / factor, segments)
    lag, peaks = _search(correlations, duration)
    # The best of many chance peaks reaches a squared z of about twice the log of their number.
    by_chance = 2 * np.log(300 * len(brain) * len(eyes)) + 10
    return lag if np.max(peaks**2) > by_chance else None


def _correlations(brain: list[Floats], eyes: Floats, rate: float, segments: int) -> Floats:
    """Segment by lag in steps of `_STEP_S` by pair, for the most strongly coupled pairs.

    Summed over the segments they are z-scores against a chance alignment.
    """
    reach = int(np.ceil((LATEST_S + _MOST_DRIFT_S / 2) * rate)) + 2
    length = eyes.shape[1] // segments
    size = scipy.fft.next_fast_len(length + 2 * reach, real=True)
    padded = np.pad(eyes, ((0, 0), (reach, reach)))
    around = [padded[:, i * length : (i + 1) * length + 2 * reach] for i in range(segments)]
    theirs, their_power = scipy.fft.rfft(np.stack(around, axis=1), size), _power(eyes)

    def with_each_eye_signal(row: Floats) -> Floats:
        ours = scipy.fft.rfft(row[: segments * length].reshape(segments, length), size)
        products = scipy.fft.irfft(ours.conj() * theirs, size)[..., : 2 * reach + 1]
        # The RMS of a cross-correlation over all lags, by Parseval's theorem.
        by_chance = np.sqrt(2 * np.sum(_power(row) * their_power, axis=1))
        scores: Floats = products / np.maximum(by_chance, 1e-9)[:, None, None]
        return scores

    pairs = [pair for found in map_in_threads(with_each_eye_signal, brain) for pair in found]
    best = sorted(pairs, key=lambda pair: np.abs(pair.sum(axis=0)).max())[-_PAIRS:]
    steps = round((LATEST_S + _MOST_DRIFT_S / 2) / _STEP_S)
    wanted = np.arange(-steps, steps + 1) * _STEP_S * rate
    fine: Floats = np.sinc(wanted[:, None] - np.arange(-reach, reach + 1)) @ np.stack(best, axis=2)
    return fine


def _power(rows: Floats) -> Floats:
    size = scipy.fft.next_fast_len(rows.shape[-1], real=True)
    spectrum = scipy.fft.rfft(rows, size)
    power: Floats = (spectrum.real**2 + spectrum.imag**2) / size
    return power


def _search(correlations: Floats, duration: float) -> tuple[Lag, Floats]:
    """The best straight line through lag against time, and each pair's correlation along it."""
    lags = np.arange(round(EARLIEST_S / _STEP_S), round(LATEST_S / _STEP_S) + 1)
    first = correlations.shape[1] // 2 + lags[0]
    places = (np.arange(len(correlations)) + 0.5) / len(correlations) - 0.5

    def best_with(drift_steps: int) -> tuple[float, Lag, Floats]:
        starts = first + np.rint(drift_steps * places).astype(int)
        total = np.zeros((lags.size, correlations.shape[2]))
        for segment, start in zip(correlations, starts.tolist(), strict=True):
            total += segment[start : start + lags.size]
        power = np.einsum("ij,ij->i", total, total)
        best = power.argmax()
        return power[best], Lag(float(lags[best] * _STEP_S), drift_steps * _STEP_S), total[best]

    most = int(min(_MOST_DRIFT_S, _MOST_DRIFT_RATE * duration) / _STEP_S) // 5 * 5
    steady = best_with(0)
    moving = max(map(best_with, range(-most, most + 1, 5)), key=lambda fit: fit[0])
    return (moving if moving[0] > _DRIFT_MUST_GAIN * steady[0] else steady)[1:]
