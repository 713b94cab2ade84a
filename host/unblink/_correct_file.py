"""Correction from file to file."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Unpack, cast

from ._correct import Summary, correct_loaded
from ._files.atomic import check_destination
from ._files.inputs import InputOptions, open_input
from ._files.recording import check_output, write_recording
from ._job import Options
from ._passes import Progress


class FileOptions(InputOptions, Options, total=False):
    pass


def correct_file(
    source: str | PathLike[str],
    output: str | PathLike[str],
    *,
    report: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    **options: Unpack[FileOptions],
) -> Summary:
    """What `unblink correct` does. `progress` is called with the share done, from 0 to 1."""
    source, output = Path(source), Path(output)
    check_output(output, [source])
    given = open_input(source, options)
    check_output(output, given.files)
    if report is not None:
        check_destination(Path(report), [*given.files, output])
    before = None if report is None else given.raw.copy()

    choices = {name: v for name, v in options.items() if name not in InputOptions.__annotations__}
    job, summary = correct_loaded(given.raw, given.eye, cast(Options, choices), progress)
    lossy = write_recording(given.raw, output, given.files)
    summary = replace(summary, warnings=given.warnings + summary.warnings + lossy)
    if report is not None:
        from ._report.correction import write_report

        write_report(Path(report), source.name, before, job, summary)
    return summary
