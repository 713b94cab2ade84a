"""Results go to stdout; progress and warnings go to stderr."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._signals.words import counted

_BAR_STEPS = 1000


def print_json(result: Mapping[str, object]) -> None:
    print(json.dumps(result, indent=2, default=str, allow_nan=False))


def print_result(as_json: bool, result: Mapping[str, object], lines: Iterable[str]) -> None:
    if as_json:
        print_json(result)
    else:
        print(*lines, sep="\n")


def say(text: str) -> None:
    """One whole line on stderr, at once."""
    with suppress(OSError):  # a terminal that has gone must not end a recording
        sys.stderr.write(f"{text}\n")
        sys.stderr.flush()


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"unblink: warning: {warning}")


def print_error(message: str) -> None:
    say(f"unblink: error: {' '.join(message.splitlines())}")


def written_lines(*paths: Path | None) -> list[str]:
    """None stands for a file that was not asked for."""
    return [f"Wrote {path}" for path in paths if path]


def extent(seconds: float, channels: int, rate: float) -> str:
    return f"{seconds:g} s of {counted(channels, 'channel')} at {rate:g} Hz"


def table_lines(
    rows: Sequence[Sequence[str]], align: Callable[[str, int], str] = str.rjust
) -> list[str]:
    """The first column to the left, and the others by `align`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(align, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]


def print_running(as_json: bool, text: str) -> None:
    """A part of the result, as soon as it is known, and over any progress bar that is showing."""
    if sys.stderr.isatty():
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
    print(text, file=sys.stderr if as_json else sys.stdout, flush=True)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Takes the share done. It shows only once the work has lasted a second."""
    started, terminal = time.monotonic(), sys.stderr.isatty()
    bar: Any = None

    def show(share: float) -> None:
        nonlocal bar
        if bar is not None:
            bar.update(round(share * _BAR_STEPS) - bar.n)
        elif time.monotonic() - started > 1:
            from tqdm import tqdm  # only now, as a short command would notice its import

            bar = tqdm(
                desc=title,
                total=_BAR_STEPS,
                initial=round(share * _BAR_STEPS),
                bar_format="{desc} {percentage:3.0f}% |{bar:30}| {remaining} left",
                mininterval=0.1 if terminal else 2.0,
                leave=not terminal,
            )

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
