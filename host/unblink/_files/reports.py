"""A report may replace an earlier one, but not a file of another kind."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from .._errors import InputError
from .atomic import check_destination


def check_report(
    path: Path, inputs: Iterable[Path] = (), endings: Sequence[str] = (".html", ".htm")
) -> None:
    check_destination(path, inputs)
    if path.suffix.lower() not in endings and path.is_file() and path.stat().st_size:
        raise InputError(
            f"writing the report would overwrite {path}; choose a name that ends in {endings[0]}"
        )
