"""Correction from file to file."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Unpack

import mne

from .._errors import InputError
from .._io.alignment import Alignment, alignment_lines
from .._io.eeg.output import check_output, write_recording
from .._io.eye.track import BLINKS_INFERRED
from .._io.inputs import InputOptions, open_input
from .._io.reports import check_report
from .._types import Progress, unwatched
from .choices import aligned_by_signals, correction_choices, reading_choices
from .guard import harm_warnings, metered
from .job import NoEyeSignalError, Options
from .lazily import correct_lazily, suits_pieces
from .raw import correct_loaded
from .summary import Summary, summarise


class FileOptions(InputOptions, Options, total=False):
    pass


@dataclass(frozen=True, kw_only=True)
class FileSummary(Summary):
    """A `Summary`, and how eye samples from another clock were put on the EEG's: `alignment`."""

    alignment: Alignment | None

    def describe(self) -> list[str]:
        """The summary and the alignment in sentences, without the warnings."""
        return super().describe() + alignment_lines(self.alignment)


def correct_file(
    source: str | PathLike[str],
    output: str | PathLike[str],
    *,
    report: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    **options: Unpack[FileOptions],
) -> FileSummary:
    """Correct the recording `source` and write it to `output`, as `unblink correct` does.

    Doubts are listed in the summary's `warnings`. A file or option that cannot be used raises
    `InputError`, and no output is left half written.

    Parameters
    ----------
    report : str or path
        An HTML page of the signals before and after.
    progress : callable
        Called with the share done, from 0 to 1.
    method, live, lag, eeg, eog, gaze, lid, blinks_from, highpass
        As for `correct_raw`. With an eye file, `gaze` and `lid` name its columns, as do
        `gaze_names` and `lid_name`.
    rate, unit : float, str
        A table's rate in hertz; what the voltages really are: `V`, `mV`, `uV` or `nV`.
    stream, eye_stream : str
        The EEG's and the eye tracker's stream in an XDF file.
    eye : str or path
        The eye tracker's file.
    eye_time, eye_time_unit : str
        Its time column, and that column's unit: `s`, `ms`, `us` or `ns`.
    gaze_scale : float
        Degrees in a pixel or other unit of gaze.
    align : str
        How the eye file's clock is matched: `auto`, `triggers`, `timestamps` or `signals`.
    eye_start : float
        The first eye sample's time in the EEG, in seconds, in place of matching.
    columns : list of str
        Names for the columns of a table that has no header.
    eeg_names, eog_names, eye_lag
        What the readers are told in place of `eeg`, `eog` and `lag`.
    bids_root : str or path
        The BIDS data set that `source` is part of, whose sidecar files then count.
    """
    source, output = Path(source), Path(output)
    check_output(output, [source])

    def in_memory(raw: mne.io.BaseRaw) -> bool:
        return report is not None or not suits_pieces(raw, options)

    given = open_input(source, reading_choices(options), preload=in_memory)
    check_output(output, given.files)
    if report is not None:
        check_report(Path(report), [*given.files, output])
    before = None if report is None else given.raw.copy()

    choices, tell = correction_choices(given, options), progress or unwatched
    if not in_memory(given.raw) and (
        lazy := correct_lazily(given.raw, given.eye_series, choices, tell)
    ):
        (corrected, meter), job = metered(lazy.corrected), lazy.job
        lossy = write_recording(corrected, output, given.files)
        lossy += harm_warnings(lazy.before, meter.result(), corrected.ch_names)
        found = summarise(job, job.settings.method, bool(options.get("live")), corrected.n_times)
    else:
        try:
            job, found = correct_loaded(
                given.raw.load_data(verbose="error"), given.eye, choices, tell
            )
        except NoEyeSignalError as error:
            raise InputError(given.eye_failure or str(error)) from None
        lossy = write_recording(given.raw, output, given.files)
    twice = "aligning by the signals took out the camera's lag, and --lag-ms did so again"
    doubts = [twice] if aligned_by_signals(given) and options.get("lag") else []
    fitted = options.get("blinks_from")  # and those blinks replace any that were inferred
    read = [note for note in given.warnings if not (fitted and note.endswith(BLINKS_INFERRED))]
    found = replace(found, warnings=read + doubts + found.warnings + lossy)
    summary = FileSummary(**vars(found), alignment=given.alignment)
    if report is not None:
        from .report import write_report

        write_report(Path(report), source.name, before, job, summary)
    return summary
