"""The core's speed: beside filterpy and padasip on the host, and in Cortex-M4 instructions."""

import time
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from itertools import pairwise

import numpy as np
from meegkit.asr import ASR
from padasip.filters import FilterNLMS

from unblink import Corrector, Settings
from unblink._check.verify.streams import make_stream, shortened
from unblink._core.binding import METHODS, Core
from unblink._core.corrector import to_counts
from unblink._io.simulated import camera_samples
from unblink._signals.bands import band_pass
from unblink_models import peers, replay
from unblink_models.reference.methods import pose
from unblink_models.stream import CoreInput
from unblink_models.wearer import Scenario, simulate

WEARER = simulate(Scenario(seconds=240, drift_uv=5000))
EYE = camera_samples(WEARER)


def best_seconds(*works: Callable[[], object], repeats: int = 25) -> list[float]:
    """Processor time, the least of several. They take turns, as a machine's speed drifts."""
    spent: list[list[float]] = [[] for _ in works]
    for _ in range(repeats):
        for work, times in zip(works, spent, strict=True):
            start = time.process_time()
            work()
            times.append(time.process_time() - start)
    return [min(times) for times in spent]


def workload(
    method: str, channels: int = 8, *, bipolar: bool = False
) -> tuple[Settings, CoreInput]:
    """For lms, the last two channels are EOG. As references by themselves they pass through."""
    rows, eog = [i % 8 for i in range(channels)], (channels - 2, channels - 1)
    if method == "lms":
        rows[-2:] = 8, 9
    references = tuple(enumerate(eog)) if bipolar else eog
    settings = Settings(
        rate=250, channels=channels, method=method, eog=references if method == "lms" else ()
    )
    counts = to_counts(WEARER.recorded[rows] * 1e-6, settings.count_volts)
    return settings, make_stream(settings, counts, EYE)


def vector_gain(method: str) -> float:
    """The core alone on 64 channels, with and without its AVX2 loops."""
    stream = shortened(workload(method, 64)[1], 15_000)
    eye = stream.eye[stream.eye_times_us <= stream.times_us[-1]]

    def run(vectors: bool) -> None:
        core = Core(stream.settings, stream.references, vectors=vectors)
        core.run(stream.times_us.astype(np.uint32), stream.counts, None, eye)

    scalar, vectorised = best_seconds(lambda: run(False), lambda: run(True))
    return scalar / vectorised


def host_rates(method: str) -> tuple[float, float]:
    """Channel-samples a second: ours on 8 channels through the Python API, and the library's.

    It gets one channel with the terms ready-made, and so few samples that both runs are brief.
    """
    settings, stream = workload(method)
    problem = pose(shortened(stream, 2000 if method == "lms" else 500))
    eeg, terms = problem.eeg[:, 0], problem.terms

    def filterpy() -> None:
        kalman = peers.kalman_filter(problem)
        for sample, row in zip(eeg, terms[:, None], strict=True):
            kalman.predict()
            kalman.update(sample, H=row)

    def padasip() -> None:
        FilterNLMS(terms.shape[1], w="zeros").run(eeg, terms)

    def ours() -> None:
        Corrector(settings).process_counts(stream.counts.T, EYE)

    seconds = best_seconds(ours, padasip if method == "lms" else filterpy, repeats=200)
    return stream.counts.size / seconds[0], eeg.size / seconds[1]


def beside_asr(channels: int) -> list[float]:
    """Multiples of real time, in blocks of a quarter second: fusion's, and meegkit's ASR's.

    ASR runs with its default memory, and with the half second that `compare` gives it.
    """
    rate, seconds, rng = 250, 40, np.random.default_rng(0)
    mixed = rng.dirichlet([0.3] * 8, channels) @ WEARER.recorded[:8, : rate * seconds]
    microvolts = mixed + rng.normal(0, 2, mixed.shape)
    edges = list(pairwise(range(0, rate * seconds, rate // 4)))
    blocks = [(microvolts[:, a:b] * 1e-6, EYE.between(a / rate, b / rate)) for a, b in edges]
    filtered = band_pass(microvolts, rate, 1, 100)

    def ours() -> None:
        corrector = Corrector(Settings(rate=rate, channels=channels, method="fusion"))
        for volts, eye in blocks:
            corrector.process(volts, eye)

    def theirs(asr: ASR) -> None:
        for start, stop in edges:
            asr.transform(filtered[:, start:stop])

    rivals = [ASR(sfreq=rate), ASR(sfreq=rate, memory=rate // 2)]
    with redirect_stdout(None):  # it prints every median that does not converge
        for asr in rivals:
            asr.fit(filtered)
        spent = best_seconds(ours, *(partial(theirs, asr) for asr in rivals), repeats=7)
    return [seconds / each for each in spent]


def main() -> None:
    print("Cortex-M4 on QEMU, instructions per 8-channel frame at 250 Hz")
    streams = {method: workload(method)[1] for method in METHODS}
    streams["lms, bipolar"] = workload("lms", bipolar=True)[1]
    streams["fusion in C"] = streams["fusion"]
    for name, stream in streams.items():
        run = replay.run(replay.cortex_m4(tuned=name != "fusion in C"), stream)
        mean, worst = np.mean(run.instructions), np.max(run.instructions)
        print(f"  {name:<12} mean {mean:6,.0f}   worst {worst:6,.0f}")
    print(f"  core state {run.core_bytes:,} bytes (target 32,768)")

    print("Host, million channel-samples a second, 8 channels")
    for method, peer, target in (("eye-classic", "filterpy", 1000), ("lms", "padasip", 300)):
        ours, theirs = host_rates(method)
        print(f"  {method:<12} {ours / 1e6:6.1f}   {peer} {theirs / 1e6:.3f}", end="")
        print(f"   {ours / theirs:,.0f} times (target {target:,})")

    print("Host, times real time at 250 Hz, in blocks of 0.25 s")
    for channels, target in ((8, 15), (64, 40)):
        ours, usual, brief = beside_asr(channels)
        print(f"  {channels:2} channels: fusion {ours:,.0f}, {ours / usual:.1f} times ASR", end="")
        print(f" (target {target}), {ours / brief:.1f} times with its short memory")

    gains = ", ".join(f"{method} {vector_gain(method):.1f}" for method in METHODS)
    print(f"Host, 64 channels, AVX2 over scalar (target 2): {gains}")
