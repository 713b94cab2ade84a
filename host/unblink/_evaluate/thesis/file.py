"""What `unblink compare --thesis` does."""

from pathlib import Path

from ..._io.reports import check_report
from ..._types import Progress
from .experiment import Thesis, regenerate


def compare_with_thesis(runs: int | None, report: Path | None, progress: Progress) -> Thesis:
    if report:
        check_report(report)
    thesis = regenerate(runs, progress)
    if report:
        from .report import write_report

        write_report(report, thesis)
    return thesis
