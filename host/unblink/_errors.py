"""What goes wrong, in the classes that decide the command line's exit status."""

import math
import shlex
import sys


class UnblinkError(Exception):
    """A failure whose message, one line, names the cause."""


class InputError(UnblinkError, ValueError):
    """A file, option or argument cannot be used."""


class UnblinkWarning(UserWarning):
    """The result stands, but something about the input limits it."""


def check_seconds(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"seconds is {seconds:g}; it must be above 0")


def install_command(extra: str) -> str:
    """With this interpreter, as a bare `pip` may belong to another environment."""
    if sys.platform == "win32":
        return f'{sys.executable} -m pip install "unblink[{extra}]"'
    return f"{shlex.quote(sys.executable)} -m pip install 'unblink[{extra}]'"


def missing_library(error: ImportError, extra: str) -> str:
    library = (error.name or "a library").split(".")[0]
    return f"needs {library}, which comes with: {install_command(extra)}"
