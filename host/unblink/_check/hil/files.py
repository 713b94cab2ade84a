"""The files that `unblink hil run` writes. Their names are checked before anything is replayed."""

from collections.abc import Sequence
from pathlib import Path

from ..._errors import InputError
from ..._io.reports import check_report
from .junit import write_junit
from .result import HilResult
from .run import Trial


def check_files(trials: Sequence[Trial], junit: Path | None, report: Path | None) -> None:
    read = [path for t in trials for path in (t.case.path, *t.case.files, t.golden_path)]
    if junit:
        check_report(junit, read, [".xml"])
    if report:
        check_report(report, read)
    if junit and report and junit.resolve() == report.resolve():
        raise InputError("give --junit and --report different files")


def write_files(results: Sequence[HilResult], junit: Path | None, report: Path | None) -> None:
    if junit:
        write_junit(junit, results)
    if report:
        from .report import write_report

        write_report(report, results)
