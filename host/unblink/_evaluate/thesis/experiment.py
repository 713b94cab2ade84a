"""Table 3.2 and Figure 4.3 of Kierkels's thesis, simulated again on the boundary-element head."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from unblink_models.wearer import Cap, Simulation, thesis_scenario

from ..._correct.passes import correct_with_core
from ..._correct.rivals import methods
from ..._correct.rivals.recording import RivalInput, Unsuitable, centred
from ..._errors import InputError
from ..._io.simulated import camera_samples, checked_simulation, to_raw
from ..._types import Floats, Progress, unwatched
from ..compare.truth_metrics import snr_db

MOVEMENTS = ("random", "none", "circle", "saccades")
BLINK_RATES = (0.1, 0.25, 0.5, 1.0)
TRACKERS = ("eye-classic", "eye", "fusion")
TABLE_RIVALS = ("mlr", "pca", "sobi")
FIGURE_RIVALS = ("mlr", "rare", "pca", "sobi", "fastica", "jade")
PUBLISHED = {
    "random": {"eye-classic": 15.5, "mlr": 3.1, "pca": 2.5, "sobi": 7.9},
    "none": {"eye-classic": 21.1, "mlr": 0.1, "pca": 2.5, "sobi": 18.3},
    "circle": {"eye-classic": 17.3, "mlr": 5.5, "pca": 0.8, "sobi": 15.6},
    "saccades": {"eye-classic": 10.3, "mlr": 5.4, "pca": 1.2, "sobi": 9.9},
}
RUNS = 20
_CHANNEL = "Fp1"
_BLINKING_ABOVE = 0.005


@dataclass(frozen=True)
class _Protocol:
    rivals: tuple[str, ...]
    cap: Cap
    rivals_see_s: float
    scored_s: float
    threshold: float


_CHAPTER_3 = _Protocol(TABLE_RIVALS, Cap("10-20", 8), 20.5, 10, 0.7)
_CHAPTER_4 = _Protocol(FIGURE_RIVALS, Cap("10-20", 6), 60, 30, 0.5)


@dataclass(frozen=True)
class Thesis:
    """SNR at Fp1 in dB, for every run."""

    table: dict[str, Floats]  # method: movements by runs
    figure: dict[str, Floats]  # method: movements by blink rates by runs by (SNR1, SNR2)


def regenerate(runs: int | None = None, progress: Progress | None = None) -> Thesis:
    if runs is not None and not 1 <= runs <= 1000:
        raise InputError(f"the number of runs must be 1 to 1000, not {runs}")
    table = np.empty((len(MOVEMENTS), runs or RUNS, len(TRACKERS + TABLE_RIVALS), 2))
    shape = (len(MOVEMENTS), len(BLINK_RATES), runs or RUNS)
    figure = np.empty((*shape, len(TRACKERS + FIGURE_RIVALS), 2))
    tell = progress or unwatched

    for done, (movement, seed) in enumerate(np.ndindex(table.shape[:2]), 1):
        scenario = thesis_scenario(MOVEMENTS[movement], seed)
        table[movement, seed] = _scores(checked_simulation(scenario, _CHAPTER_3.cap), _CHAPTER_3)
        tell(0.05 * done / table[..., 0, 0].size)
    for done, (movement, blinking, seed) in enumerate(np.ndindex(shape), 1):
        # Section 4.4.2 adds a minute at the start where blinks are too rare to learn from.
        scenario = replace(
            thesis_scenario(MOVEMENTS[movement], seed),
            seconds=120 if blinking == 0 else 60,
            blink_rate=BLINK_RATES[blinking],
        )
        simulation = checked_simulation(scenario, _CHAPTER_4.cap)
        figure[movement, blinking, seed] = _scores(simulation, _CHAPTER_4)
        tell(0.05 + 0.95 * done / figure[..., 0, 0].size)
    return Thesis(
        {name: table[:, :, i, 0] for i, name in enumerate(TRACKERS + TABLE_RIVALS)},
        {name: figure[..., i, :] for i, name in enumerate(TRACKERS + FIGURE_RIVALS)},
    )


def _scores(simulation: Simulation, protocol: _Protocol) -> Floats:
    """Methods by (SNR1, SNR2). The electrode's noise counts as error, as in equation 2.2."""
    rate, row = simulation.scenario.rate, simulation.channels.index(_CHANNEL)
    scored = slice(-round(protocol.scored_s * rate), None)
    truth, blinking = simulation.brain[row, scored], simulation.closure[scored] > _BLINKING_ABOVE

    def snrs(corrected: Floats) -> tuple[float, float]:
        # No method can know the offset, so it is not held against any.
        estimate = truth + centred(corrected[scored] - truth)
        during = snr_db(truth[blinking], estimate[blinking]) if blinking.any() else np.nan
        return snr_db(truth, estimate), during

    scores = [snrs(_tracked(simulation, protocol, name)[row]) for name in TRACKERS]
    recording = _for_rivals(simulation, protocol)
    for name in protocol.rivals:
        try:
            method: Callable[..., Floats] = methods.load(name)
        except Unsuitable as error:
            raise InputError(f"method {name} {error}") from error
        if name in ("mlr", "rare"):
            # The thesis shows the best of every number of EOG pairs.
            alone = replace(recording, eeg=recording.eeg[[row]])
            fits = [method(replace(alone, eog=alone.eog[: n + 1])) for n in range(len(alone.eog))]
            scores.append(max(snrs(alone.eeg[0] - fit[0]) for fit in fits))
        else:
            method = partial(method, threshold=protocol.threshold)
            scores.append(snrs((recording.eeg - method(recording))[row]))
    return np.array(scores)


def _tracked(simulation: Simulation, protocol: _Protocol, method: str) -> Floats:
    """Live, from a cold start, in fixed point, with the cap's EEG but not its EOG."""
    raw = to_raw(simulation, simulation.recorded).pick(list(protocol.cap.eeg))
    eye = camera_samples(simulation)
    correct_with_core(raw, eye, {"method": method, "live": True, "lag": 0.0, "highpass": 0.0})
    corrected: Floats = raw.get_data() * 1e6
    return corrected


def _for_rivals(simulation: Simulation, protocol: _Protocol) -> RivalInput:
    rate, count = simulation.scenario.rate, len(protocol.cap.eeg)
    seen = simulation.recorded[:, -round(protocol.rivals_see_s * rate) :]
    at = dict(zip(simulation.channels, seen, strict=True))
    eog = np.array([at[plus] - at[minus] for plus, minus in protocol.cap.eog_pairs])
    return RivalInput(
        rate=rate, eeg=seen[:count], eog=eog, eog_electrodes=seen[count:], drifts=False
    )
