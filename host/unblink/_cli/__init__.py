"""The command line. It parses and prints; heavy modules are imported once a command runs."""

import argparse
import gc
import io
import os
import pkgutil
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from .._errors import InputError, UnblinkError
from . import commands, interrupts, verbose
from .output import print_error, print_json

_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = re.sub(r"://\S+", "://...", message)  # a camera's address may hold a password
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="unblink", description="Remove blink and eye-movement artifacts from EEG."
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    verbose.add_option(parser)
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").register(subparsers)
    return parser


def program() -> int:
    """`main` in a process of its own, whose signals and garbage collector it may therefore set."""
    interrupts.tidy_up_when_ended()
    # Collections would spend a tenth of a second on what NumPy and MNE define, and at the exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = main()
    gc.freeze()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if argv is None else list(argv)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        # A name that its encoding lacks must not turn finished work into a failure.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        parser = _parser()
        args = parser.parse_args(arguments)
        if args.version:
            from importlib.metadata import version

            print("unblink", version("unblink"))
            return 0
        if "run" not in args:
            parser.print_help(sys.stderr)
            return 2
        with verbose.logging_to_stderr(getattr(args, "verbose", 0)):
            return int(args.run(args))
    except UnblinkError as error:
        return _fail(str(error), arguments, 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        return _fail("there is not enough memory for this input", arguments, 2)
    except KeyboardInterrupt:
        return _fail("interrupted", arguments, _INTERRUPTED)
    except BrokenPipeError:
        # The reader has gone; keep the interpreter from failing again as it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _fail(message: str, arguments: Sequence[str], status: int) -> int:
    print_error(message)
    if "--json" in arguments:
        print_json({"error": message})
    return status
