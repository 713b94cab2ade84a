"""The core's speed: beside filterpy and padasip on the host, and in Cortex-M4 instructions."""

import time
from collections.abc import Callable

import numpy as np
from padasip.filters import FilterNLMS

from unblink import Corrector, Settings
from unblink._core import Core
from unblink._corrector import to_counts
from unblink._simulate import camera_samples
from unblink._verify.streams import make_stream, shortened
from unblink_models import peers, replay
from unblink_models.reference.methods import pose
from unblink_models.stream import Stream
from unblink_models.wearer import Scenario, simulate

INSTRUCTION_TARGETS = {"eye": 8000, "eye-classic": 3000, "lms": 1000}
WEARER = simulate(Scenario(seconds=240, drift_uv=5000))
EYE = camera_samples(WEARER)


def best_seconds(work: Callable[[], object], repeats: int = 7) -> float:
    """Processor time, which other programs disturb less than they do the clock's."""
    spent = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    return min(spent)


def workload(method: str, channels: int = 8) -> tuple[Settings, Stream]:
    """For lms, the last two of the channels are its EOG references."""
    rows, eog = [i % 8 for i in range(channels)], (channels - 2, channels - 1)
    if method == "lms":
        rows[-2:] = 8, 9
    settings = Settings(rate=250, channels=channels, method=method, eog=eog * (method == "lms"))
    counts = to_counts(WEARER.recorded[rows] * 1e-6, settings.count_volts)
    return settings, make_stream(settings, counts, EYE)


def host_rate(method: str, channels: int = 8) -> float:
    """Channel-samples a second, through the Python API."""
    settings, stream = workload(method, channels)
    seconds = best_seconds(lambda: Corrector(settings).process_counts(stream.counts.T, EYE))
    return stream.counts.size / seconds


def vector_gain(method: str) -> float:
    """The core alone on 64 channels, with and without its AVX2 loops."""
    stream = shortened(workload(method, 64)[1], 15_000)
    eye = stream.eye[stream.eye_times_us <= stream.times_us[-1]]

    def run(vectors: bool) -> None:
        core = Core(stream.settings, stream.references, vectors=vectors)
        core.run(stream.times_us.astype(np.uint32), stream.counts, None, eye)

    return best_seconds(lambda: run(False)) / best_seconds(lambda: run(True))


def peer_rate(method: str) -> float:
    """The library's, for one channel with the same terms, which it is given ready-made."""
    problem = pose(shortened(workload(method)[1], 5000))
    eeg, terms = problem.eeg[:, 0], problem.terms

    def filterpy() -> None:
        kalman = peers.kalman_filter(problem)
        for sample, row in zip(eeg, terms[:, None], strict=True):
            kalman.predict()
            kalman.update(sample, H=row)

    def padasip() -> None:
        FilterNLMS(terms.shape[1], w="zeros").run(eeg, terms)

    return eeg.size / best_seconds(padasip if method == "lms" else filterpy)


def main() -> None:
    print("Cortex-M4 on QEMU, instructions per 8-channel frame at 250 Hz")
    for method, target in INSTRUCTION_TARGETS.items():
        run = replay.run(replay.cortex_m4(), shortened(workload(method)[1], 15_000))
        mean, worst = np.mean(run.instructions), np.max(run.instructions)
        print(f"  {method:<12} mean {mean:6,.0f} (target {target:,})", end="")
        print(f"   worst {worst:6,.0f} (target {2 * target:,})")
    print(f"  core state {run.core_bytes:,} bytes (target 16,000)")

    print("Host, million channel-samples a second, 8 channels")
    print(f"  {'eye':<12} {host_rate('eye') / 1e6:6.1f}")
    for method, peer, target in (("eye-classic", "filterpy", 1000), ("lms", "padasip", 300)):
        ours, theirs = host_rate(method), peer_rate(method)
        print(f"  {method:<12} {ours / 1e6:6.1f}   {peer} {theirs / 1e6:.3f}", end="")
        print(f"   {ours / theirs:,.0f} times (target {target:,})")

    gains = ", ".join(f"{method} {vector_gain(method):.1f}" for method in INSTRUCTION_TARGETS)
    print(f"Host, 64 channels, AVX2 over scalar (target 2): {gains}")
