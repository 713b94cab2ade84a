"""A camera on the host, beside an emulated Cyton: what it removes, and what it costs."""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter, process_time

import numpy as np
import scipy

import unblink
from unblink._core import binding
from unblink._core.wire import WIRE
from unblink._signals.series import runs
from unblink._types import Floats
from unblink_models.cyton import RATE, VirtualCyton
from unblink_models.eye_frames import Renderer
from unblink_models.headset.worlds import Wearer
from unblink_models.mjpeg_camera import MjpegCamera, filming, jpeg

LAG, JITTER, STALL = 0.14, 0.008, 0.6  # seconds
_LEARNING_SECONDS = 12
_FRONTAL = slice(0, 2)


@dataclass(frozen=True)
class Removal:
    camera_db: float
    samples_db: float  # with the eye samples that the wearer gives a headset, on time
    exact_db: float  # with gaze and lid free of all noise, even under a shut lid
    status: unblink.StreamStatus


def blinks_removed_db(wearer: Wearer, raw: Floats, corrected: Floats) -> float:
    """The error against the true EEG at Fp1 and Fp2, from 0.5 to 30 Hz, in the median blink.

    A mean would only tell in which frame a rare saccade under the lid happened to show.
    """
    samples = np.arange(corrected.shape[1])
    times = samples.astype(np.float64) / RATE
    brain = wearer.brain(samples * 1000 // RATE)[_FRONTAL] * 1e-6
    blinking = (wearer.eyes(times)[1] > 0.1) & (times > _LEARNING_SECONDS)
    band = scipy.signal.butter(2, (0.5, 30), "bandpass", fs=RATE, output="sos")
    before, after = (
        scipy.signal.sosfiltfilt(band, eeg[_FRONTAL, samples] - brain) ** 2
        for eeg in (raw, corrected)
    )
    ratios = [before[:, a:b].sum() / after[:, a:b].sum() for a, b in runs(blinking)]
    return float(10 * np.log10(np.median(ratios)))


def removal(session: Path, seconds: float, seed: int = 0, method: str | None = None) -> Removal:
    """No lag is given. Two thirds of the way through, the camera stalls."""
    wearer, blocks = Wearer(seed, blink_rate=0.4, camera_lag=0), []
    with (
        VirtualCyton(wearer) as cyton,
        MjpegCamera(filming(wearer, lambda: cyton.time, LAG), jitter=JITTER) as camera,
        unblink.connect(f"cyton:{cyton.port}", camera=camera.url, method=method) as device,
    ):

        def keep(block: unblink.Block) -> None:
            blocks.append(block)
            if block.start <= round(seconds * RATE * 2 / 3) < block.start + len(block):
                camera.stall(STALL)

        status = unblink.record(device.stream(seconds), session, on_block=keep)
        method = device.settings()["method"]
    raw, corrected = (np.hstack([getattr(b, n) for b in blocks]) for n in ("raw", "corrected"))
    settings = unblink.Settings(rate=RATE, channels=len(raw), lag=0, method=method)
    samples_db, exact_db = (
        blinks_removed_db(wearer, raw, unblink.Corrector(settings).process(raw, eye))
        for eye in true_eyes(wearer, seconds)
    )
    return Removal(blinks_removed_db(wearer, raw, corrected), samples_db, exact_db, status)


def true_eyes(wearer: Wearer, seconds: float) -> tuple[unblink.EyeSamples, unblink.EyeSamples]:
    """The samples that the wearer gives a headset, and exact ones."""
    ticks = wearer.render(0, round(seconds * 1000))
    fired = np.flatnonzero(ticks["camera_fired"])
    given, times = ticks[fired], fired / 1e3 - ticks["camera_early_us"][fired] / 1e6
    degrees = np.where(given["camera_valid"] & binding.VALID_GAZE, binding.GAZE_PER_DEGREE, np.nan)
    signals = {axis: given[axis] / degrees for axis in ("gaze_x", "gaze_y")}
    (x, y), closure = wearer.eyes(times)
    return (
        unblink.EyeSamples(times, **signals, openness=given["opening"] / WIRE["OPENING_PER_UNIT"]),
        unblink.EyeSamples(times, gaze_x=x, gaze_y=y, openness=1 - closure),
    )


def serve() -> None:
    """In a process of its own, so that its time is not counted. It ends with its input."""
    wearer, renderer = Wearer(blink_rate=0.4), Renderer()
    (x, y), closure = wearer.eyes(np.arange(0, 8, 1 / 60))
    film = [jpeg(renderer.frame(*pose), (640, 480)) for pose in np.c_[x, y, closure].tolist()]
    with (
        VirtualCyton(wearer) as cyton,
        MjpegCamera(lambda taken: film[round(taken * 60) % len(film)], jitter=JITTER) as camera,
    ):
        print(cyton.port, camera.url, flush=True)
        sys.stdin.read()


def load(session: Path, seconds: float) -> tuple[float, float]:
    """The share of one core that a whole recording takes, and the frames tracked in a second."""
    command = [sys.executable, "-c", f"from {__spec__.name} import serve; serve()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdout
        port, url = server.stdout.readline().decode().split()
        with unblink.connect(f"cyton:{port}", camera=url) as device:
            began, used = perf_counter(), process_time()
            camera = unblink.record(device.stream(seconds), session).camera
            elapsed = perf_counter() - began
            assert camera
            return (process_time() - used) / elapsed, camera.frames / elapsed


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        share, rate = load(Path(folder, "load.xdf"), 40)
        print(f"Recording with 640 x 480 MJPEG at {rate:.0f} frames/s: {share:.0%} of one core")
        for seed in range(3):
            found = removal(Path(folder, f"{seed}.xdf"), 40, seed)
            assert found.status.camera
            print(
                f"Wearer {seed}: blinks down by {found.camera_db:.1f} dB; by "
                f"{found.samples_db:.1f} with the wearer's eye samples, and {found.exact_db:.1f} "
                f"with exact ones; {found.status.camera.describe_lag()}"
            )
