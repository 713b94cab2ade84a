"""Arguments that several commands share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from .._files.inputs import InputOptions
    from .._job import Options

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_command(
    commands: Commands, name: str, summary: str, run: Callable[[argparse.Namespace], int]
) -> argparse.ArgumentParser:
    # No abbreviations: each would become a promise that a later option could break.
    parser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.set_defaults(run=run)
    return parser


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, help=".fif, .bdf, .edf or .csv")


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def add_input_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add("--eye", type=Path, metavar="FILE", help="eye table: time, gaze_x, gaze_y, openness")
    add("--eeg", type=_names, metavar="CH,..", help="channels to correct (default: all EEG)")
    add("--eog", type=_names, metavar="CH,..", help="EOG channels, or pairs such as EOG1-EOG2")
    add("--gaze", type=_names, metavar="X,Y", help="channels that hold gaze, in degrees")
    add("--lid", metavar="CH", help="channel that holds the eye's openness")
    add("--rate", type=float, metavar="HZ", help="sample rate of a file that states none")
    add("--highpass", type=float, metavar="HZ", help="a high-pass that the file does not declare")
    add("--unit", help="what the EEG's numbers really are: V, mV, uV or nV")


def add_method_options(parser: argparse.ArgumentParser, default: str) -> None:
    add = parser.add_argument_group("method").add_argument
    add("--method", metavar="NAME", help=f"eye, eye-classic or lms (default: {default})")
    add("--live", action="store_true", help="compute exactly what the headset would")
    add(
        "--lag-ms", type=float, metavar="MS", help="how late the camera is (default: found offline)"
    )


def input_options(args: argparse.Namespace) -> "InputOptions":
    return {"eye": args.eye, "rate": args.rate, "unit": args.unit}


def correction_options(args: argparse.Namespace) -> "Options":
    return {
        "method": args.method,
        "live": args.live,
        "lag": None if args.lag_ms is None else args.lag_ms / 1e3,
        "eeg": args.eeg,
        "eog": args.eog,
        "gaze": args.gaze,
        "lid": args.lid,
        "highpass": args.highpass,
    }
