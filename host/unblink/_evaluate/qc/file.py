"""What `unblink qc` does, from file to file."""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from ..._correct.choices import correction_choices
from ..._correct.job import Options
from ..._errors import InputError
from ..._io.eeg.output import check_output, write_recording
from ..._io.inputs import InputOptions, open_input
from ..._io.reports import check_report
from ..._signals.bands import bridged
from ..._stream.health.words import annotation
from .check import Quality, check, muscle_low_pass
from .health import file_health, mostly_faulty
from .outliers import DEFAULT_THRESHOLD


def qc_file(
    source: Path,
    reading: InputOptions,
    options: Options,
    *,
    output: Path | None = None,
    report: Path | None = None,
    threshold: float = DEFAULT_THRESHOLD,
    lowpass: float | None = None,
) -> Quality:
    if lowpass is not None and output is None:
        raise InputError("--lowpass filters the output; name one with -o")
    given = open_input(source, reading)
    raw, nyquist = given.raw, given.raw.info["sfreq"] / 2
    if lowpass is not None and not 1 <= lowpass < nyquist:
        raise InputError(f"the low-pass must be from 1 Hz to below {nyquist:g}, not {lowpass:g}")
    if output:
        check_output(output, given.files)
    if report:
        check_report(report, [*given.files, *filter(None, [output])])

    quality = check(raw, given.eye, correction_choices(given, options), threshold)
    health, doubts = file_health(given, quality.channels)
    bad = mostly_faulty(health, quality.seconds) | quality.bad_channels
    bad = {name: bad[name] for name in quality.channels if name in bad}
    quality = replace(quality, bad_channels=bad, health=health)
    notes = given.warnings + quality.warnings + doubts
    if output:
        marked = raw.copy().load_data(verbose="error")
        _mark(marked, quality, holds_bads=output.name.endswith((".fif", ".fif.gz")))
        if lowpass is not None:
            _low_pass(marked, quality.channels, lowpass)
        notes += write_recording(marked, output, given.files)
    quality = replace(quality, warnings=notes, alignment=given.alignment)
    if report:
        from .report import write_report

        write_report(report, source.name, raw, quality)
    return quality


def _mark(raw: mne.io.BaseRaw, quality: Quality, holds_bads: bool) -> None:
    """MNE leaves out whatever an annotation that starts with BAD covers."""
    raw.info["bads"] = list(dict.fromkeys([*raw.info["bads"], *quality.bad_channels]))
    marks = [(f.onset, f.duration, f"BAD_{f.kind}") for f in quality.findings]
    faults = quality.health.faults if quality.health else ()
    marks += [(f.onset, f.duration, annotation(f, False)) for f in faults if f.part != "link"]
    if not holds_bads:
        marks += [(0.0, 0.0, f"faulty electrode {name}") for name in quality.bad_channels]
    old = raw.annotations
    starts = np.round(old.onset - raw.first_time, 3).tolist()
    present = set(zip(starts, old.description.tolist(), strict=True))
    if new := [mark for mark in marks if (round(mark[0], 3), mark[2]) not in present]:
        onsets, durations, descriptions = zip(*new, strict=True)
        old.append(np.add(onsets, raw.first_time), durations, descriptions)


def _low_pass(raw: mne.io.BaseRaw, channels: list[str], hertz: float) -> None:
    for pick in map(raw.ch_names.index, channels):
        row = raw.get_data([pick])
        filtered = muscle_low_pass(bridged(row), raw.info["sfreq"], hertz)
        raw[pick, :] = np.where(np.isfinite(row), filtered, row)
    with raw.info._unlock():  # MNE has no public way to state a filter
        raw.info["lowpass"] = min(hertz, raw.info["lowpass"])
