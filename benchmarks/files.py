"""Whole commands, from file to file: time beside MNE's, and how time and memory grow."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

UNBLINK = [sys.executable, "-m", "unblink"]
# An installed package has its bytecode cached, as MNE does.
_ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}

# A child inherits its parent's peak memory, so a small process starts the measured one.
LAUNCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
MAKE = """
import sys, mne, numpy as np
from unblink._simulate import to_raw
from unblink_models.wearer import Scenario, simulate
path, minutes, rate, channels = sys.argv[1], *map(int, sys.argv[2:])
wearer = simulate(Scenario(seconds=60 * minutes, rate=rate, drift_uv=2000))
raw, rng = to_raw(wearer, wearer.recorded), np.random.default_rng(0)
if channels > 8:
    more = rng.dirichlet([0.3] * 8, channels - 8) @ raw.get_data("eeg")
    more += rng.laplace(0, 2e-6, more.shape)
    raw.add_channels([mne.io.RawArray(more, mne.create_info(channels - 8, rate, "eeg"))])
raw.save(path)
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


def measure(*command: object, repeats: int = 1) -> tuple[float, float]:
    """The least seconds on the clock, and the peak megabytes."""
    launch = [sys.executable, "-c", LAUNCH, *map(str, command)]
    printed = [subprocess.check_output(launch, env=_ENVIRONMENT).split() for _ in range(repeats)]
    return min((float(seconds), int(kilobytes) / 1024) for seconds, kilobytes in printed)


def beside_mne(folder: Path) -> None:
    source, out = folder / "cap_raw.fif", folder / "out_raw.fif"
    measure(sys.executable, "-c", MAKE, source, 10, 500, 64)
    correct = [*UNBLINK, "correct", source, "-o", out]
    print("10 min x 64 channels x 500 Hz, FIF to FIF")
    ours, _ = measure(*correct, "--method", "lms", "--eog", "VEOG,HEOG", repeats=5)
    theirs, _ = measure(sys.executable, "-c", MNE_REGRESSION, source, out, repeats=5)
    print(
        f"  lms {ours:.2f} s, EOGRegression {theirs:.2f} s: {ours / theirs:.2f} of it (target 1.5)"
    )
    ours, _ = measure(*correct, repeats=3)
    theirs, _ = measure(sys.executable, "-c", MNE_ICA, source, out)
    print(f"  eye {ours:.2f} s, ICA {theirs:.2f} s: {theirs / ours:.1f} times faster (target 10)")


def growth(folder: Path) -> None:
    sources = [folder / f"{minutes}_raw.fif" for minutes in (6, 60)]
    for source, minutes in zip(sources, (6, 60), strict=True):
        measure(sys.executable, "-c", MAKE, source, minutes, 250, 8)
    print("8 channels x 250 Hz: 6 minutes, then 60")
    for command, ending, *options in (
        ("correct", "fif"),
        ("correct", "fif", "--live"),
        ("export", "bdf"),
        ("export", "csv"),
    ):
        out = folder / f"out_raw.{ending}"
        runs = [measure(*UNBLINK, command, source, "-o", out, *options) for source in sources]
        name = " ".join([command, *options, "to", ending])
        print(f"  {name:<22}", "   ".join(f"{s:5.1f} s {mb:4.0f} MB" for s, mb in runs))


def main() -> None:
    print(f"unblink --help: {measure(*UNBLINK, '--help', repeats=5)[0]:.2f} s (target 0.3)")
    with tempfile.TemporaryDirectory() as folder:
        beside_mne(Path(folder))
        growth(Path(folder))
