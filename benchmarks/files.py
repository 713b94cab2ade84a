"""Whole commands, from file to file: time beside MNE's, and how time and memory grow."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import mne
import numpy as np

from unblink._io.eeg.output import write_recording
from unblink._io.eye.table import write_eye
from unblink._io.session import xdf
from unblink._io.simulated import camera_samples, to_raw
from unblink_models.headset import VirtualHeadset
from unblink_models.wearer import Scenario, simulate

UNBLINK = [sys.executable, "-m", "unblink"]
# An installed package has its bytecode cached, as MNE does.
_ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
_HEADSET_SPEED = 10  # any faster, and a slow host would lose samples
_SOURCES = {
    "session": "{}/session.xdf",
    "FIF": "{}/eeg_raw.fif",
    "FIF with --unit": "{}/eeg_raw.fif --unit V",
    "CSV and eye table": "{}/eeg.csv --eye {}/eye.csv",
    "other XDF": "{}/other.xdf",
}
_WORK = {
    "correct": "correct -o {}/out_raw.fif",
    "correct --live": "correct --live -o {}/out_raw.fif",
    "export to BDF": "export -o {}/out.bdf",
    "export to CSV": "export -o {}/out.csv",
}

# A child inherits its parent's peak memory, so a small process starts the measured one.
LAUNCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
MNE_REGRESSION = """
import sys, mne
raw = mne.io.read_raw(sys.argv[1], preload=True).set_eeg_reference([])
mne.preprocessing.EOGRegression().fit(raw).apply(raw, copy=False).save(sys.argv[2], overwrite=True)
"""
MNE_ICA = """
import sys, mne
raw = mne.io.read_raw(sys.argv[1], preload=True)
ica = mne.preprocessing.ICA(20, random_state=0).fit(raw.copy().filter(1, None))
ica.apply(raw, exclude=ica.find_bads_eog(raw)[0]).save(sys.argv[2], overwrite=True)
"""


def measure(*command: object) -> tuple[float, float]:
    """Seconds on the clock, and peak megabytes."""
    launch = [sys.executable, "-c", LAUNCH, *map(str, command)]
    printed = subprocess.check_output(launch, env=_ENVIRONMENT, stdin=subprocess.DEVNULL)
    seconds, kilobytes = printed.split()
    return float(seconds), int(kilobytes) / 1024


def best_seconds(rounds: int, *commands: Sequence[object]) -> list[float]:
    """The commands take turns, so that a busy spell of the machine slows them alike."""
    times = [[measure(*command)[0] for command in commands] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def cap() -> mne.io.BaseRaw:
    """Ten minutes of 64 channels at 500 Hz, with EOG and the camera's signals."""
    wearer = simulate(Scenario(seconds=600, rate=500, drift_uv=2000))
    raw, rng = to_raw(wearer, wearer.recorded), np.random.default_rng(0)
    more = rng.dirichlet([0.3] * 8, 56) @ raw.get_data("eeg")
    more += rng.laplace(0, 2e-6, more.shape)
    raw.add_channels([mne.io.RawArray(more, mne.create_info(56, 500, "eeg"), verbose="error")])
    return raw


def beside_mne(folder: Path) -> None:
    source, out = folder / "cap_raw.fif", folder / "out_raw.fif"
    cap().save(source, verbose="error")

    correct = [*UNBLINK, "correct", source, "-o", out]
    print("10 min x 64 channels x 500 Hz, FIF to FIF")
    ours, theirs = best_seconds(
        9,
        [*correct, "--method", "lms", "--eog", "VEOG,HEOG"],
        [sys.executable, "-c", MNE_REGRESSION, source, out],
    )
    print(f"  lms {ours:.2f} s, EOGRegression {theirs:.2f} s: {ours / theirs:.2f} of it (target 1)")
    ours, theirs = best_seconds(2, correct, [sys.executable, "-c", MNE_ICA, source, out])
    print(f"  fusion {ours:.2f} s, ICA {theirs:.2f} s: {theirs / ours:.1f} times (target 20)")


def write_sources(folder: Path, seconds: int) -> None:
    """One wearer as FIF, as a table with an eye table, and as another recorder's XDF."""
    wearer = simulate(Scenario(seconds=seconds, drift_uv=2000))
    raw = to_raw(wearer, wearer.recorded)
    raw.save(folder / "eeg_raw.fif", verbose="error")
    write_recording(raw.pick(wearer.channels), folder / "eeg.csv")
    write_eye(camera_samples(wearer), folder / "eye.csv")

    streams = {
        "EEG": (raw.times, dict(zip(wearer.channels, wearer.recorded, strict=True))),
        "Gaze": (wearer.camera_time, wearer.camera),
    }
    with (folder / "other.xdf").open("wb") as file:
        file.write(xdf.MAGIC + xdf.xml_chunk(xdf.FILE_HEADER, None, {"version": "1.0"}))
        for number, (kind, (times, signals)) in enumerate(streams.items(), 1):
            header = {
                "name": kind,
                "type": kind,
                "channel_count": len(signals),
                "nominal_srate": round(times.size / seconds),
                "channel_format": "double64",
                "desc": {"channels": {"channel": [{"label": name} for name in signals]}},
            }
            file.write(xdf.xml_chunk(xdf.STREAM_HEADER, number, header))
            rows = np.column_stack([times + 1000, *signals.values()])
            for part in np.array_split(rows, 2 * seconds):  # LabRecorder's half seconds
                file.write(xdf.numbers_chunk(number, part[:, 0], part[:, 1:]))


def growth(root: Path) -> None:
    folders = {seconds: root / str(seconds) for seconds in (360, 3600)}

    def show(name: str, runs: Iterable[tuple[float, float]]) -> None:
        print(f"  {name:<38}", "   ".join(f"{s:5.1f} s {mb:4.0f} MB" for s, mb in runs), flush=True)

    def record(seconds: int) -> tuple[float, float]:
        with VirtualHeadset("sim", speed=_HEADSET_SPEED) as headset:
            options = ["--seconds", seconds, "-o", folders[seconds] / "session.xdf"]
            return measure(*UNBLINK, "record", "--device", headset.port, *options)

    for seconds, folder in folders.items():
        folder.mkdir()
        write_sources(folder, seconds)
    print("8 channels x 250 Hz: 6 minutes, then 60")
    show(f"record, sim's clock at {_HEADSET_SPEED} times", map(record, folders))
    for source, arguments in _SOURCES.items():
        for work, command in _WORK.items():
            if work != "correct" or source == "FIF":
                words = f"{command} {arguments}".split()
                runs = (measure(*UNBLINK, *(w.format(f) for w in words)) for f in folders.values())
                show(f"{source}: {work}", runs)


def main() -> None:
    print(f"unblink --help: {best_seconds(5, [*UNBLINK, '--help'])[0]:.2f} s (target 0.3)")
    with tempfile.TemporaryDirectory() as folder:
        beside_mne(Path(folder))
        growth(Path(folder))
