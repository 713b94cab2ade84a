"""What `unblink compare` does, for a file or for the simulated wearer."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from unblink_models.wearer import Cap, Scenario

from ..._correct.choices import correction_choices
from ..._correct.job import Options
from ..._errors import install_command
from ..._io.inputs import InputOptions, open_input
from ..._io.recording import Recording
from ..._io.reports import check_report
from ..._io.simulated import camera_samples, checked_simulation, to_raw
from ..._types import Progress
from .comparison import Comparison, compare

_SIMULATED = Scenario(seconds=90)


def compare_file(
    source: Path,
    reading: InputOptions,
    options: Options,
    *,
    names: Sequence[str] | None = None,
    truth: Path | None = None,
    trials: str | None = None,
    causal: bool = False,
    probed: bool = True,
    report: Path | None = None,
    progress: Progress | None = None,
) -> Comparison:
    given = open_input(source, reading)
    clean = _open_truth(truth, reading) if truth else None
    if report:
        check_report(report, given.files + (clean.files if clean else []))
    comparison = compare(
        given.raw,
        given.eye,
        correction_choices(given, options),
        names=names,
        truth=clean.raw if clean else None,
        trials=trials,
        causal=causal,
        probed=probed,
        progress=progress,
    )
    comparison = replace(comparison, alignment=given.alignment)
    doubts = [f"in the truth, {note}" for note in clean.warnings] if clean else []
    return _finished(comparison, given.warnings + doubts, source.name, report)


def _open_truth(path: Path, reading: InputOptions) -> Recording:
    """Its EEG is taken and scaled as the recording's is."""
    shared: InputOptions = {
        "rate": reading.get("rate"),
        "unit": reading.get("unit"),
        "eeg_names": reading.get("eeg_names"),
    }
    return open_input(path, shared, own_eye=False)


def compare_simulated(
    *,
    live: bool = False,
    causal: bool = False,
    probed: bool = True,
    names: Sequence[str] | None = None,
    report: Path | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """On the boundary-element head, or on the simple one where OpenMEEG is not installed."""
    if report:
        check_report(report)
    cap = Cap() if find_spec("openmeeg") else None
    simulation = checked_simulation(_SIMULATED, cap)
    comparison = compare(
        to_raw(simulation, simulation.recorded),
        camera_samples(simulation),
        {"eog": cap.eog if cap else None, "live": live},
        names=names,
        truth=to_raw(simulation, simulation.clean),
        causal=causal,
        probed=probed,
        progress=progress,
    )
    simple = f"this is the simple head; the boundary-element one needs: {install_command('bench')}"
    notes = [] if cap else [simple]
    return _finished(comparison, notes, "a simulated wearer", report)


def _finished(found: Comparison, notes: list[str], name: str, report: Path | None) -> Comparison:
    comparison = replace(found, warnings=notes + found.warnings)
    if report:
        from .report import write_report

        write_report(report, name, comparison)
    return comparison
