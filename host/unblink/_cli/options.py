"""Arguments that several commands share."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from . import verbose

if TYPE_CHECKING:
    from .._correct.job import Options
    from .._io.inputs import InputOptions

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

CORE_METHODS = "fusion, eye, eye-classic or lms"


def add_command(
    commands: Commands, name: str, summary: str, run: Callable[[argparse.Namespace], int]
) -> argparse.ArgumentParser:
    # No abbreviations: each would become a promise that a later option could break.
    parser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    verbose.add_option(parser)
    parser.set_defaults(run=run)
    return parser


def add_actions(commands: Commands, name: str, summary: str) -> Commands:
    """For a command such as `hil`, whose actions are commands of their own."""
    parser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    return parser.add_subparsers(title="actions", dest="action", required=True)


def add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--report", type=Path, metavar="FILE", help="also write an HTML report")


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, help=".fif, .bdf, .edf or .csv")


def box(text: str) -> tuple[int, int, int, int]:
    try:
        x, y, width, height = map(int, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not four whole numbers, X,Y,W,H") from None
    return x, y, width, height


def name_list(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def given_flags(args: argparse.Namespace, names: Iterable[str]) -> list[str]:
    """Those of these options that were given, as the user typed them."""
    return [f"--{name.replace('_', '-')}" for name in names if getattr(args, name) is not None]


def add_input_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add("--eye", type=Path, metavar="FILE", help="an eye table, or an eye tracker's own file")
    add("--eeg", type=name_list, metavar="CH,..", help="channels to correct (default: all EEG)")
    add("--eog", type=name_list, metavar="CH,..", help="EOG channels, or pairs such as EOG1-EOG2")
    add("--gaze", type=name_list, metavar="X,Y", help="channels, or columns of --eye, with gaze")
    add("--lid", metavar="CH", help="channel, or column of --eye, with the eye's openness")
    add("--rate", type=float, metavar="HZ", help="sample rate of a file that states none")
    add("--highpass", type=float, metavar="HZ", help="a high-pass that the file does not declare")
    add("--unit", help="what the EEG's numbers really are: V, mV, uV or nV")
    add("--columns", type=name_list, metavar="NAME,..", help="for a table that has no header")
    add("--stream", metavar="NAME", help="the EEG stream of an XDF file, by name or number")

    add = parser.add_argument_group("eye file").add_argument
    add("--eye-stream", metavar="NAME", help="the eye stream of an XDF file, by name or number")
    add("--eye-time", metavar="COLUMN", help="the column with the tracker's own time")
    add("--eye-time-unit", metavar="UNIT", help="the unit of its times: s, ms, us or ns")
    add("--gaze-scale", type=float, metavar="DEG", help="degrees in a pixel or other unit of gaze")
    add("--align", metavar="HOW", help="auto, triggers, timestamps or signals")
    add(
        "--eye-start", type=float, metavar="S", help="time of its first sample in the EEG, if known"
    )


def add_method_options(parser: argparse.ArgumentParser, method: str, live: str, lag: str) -> None:
    """`method` and `live` are the help for those options, and `lag` describes its default."""
    add = parser.add_argument_group("method").add_argument
    add("--method", metavar="NAME", help=method)
    add("--live", action="store_true", help=live)
    add("--lag-ms", type=float, metavar="MS", help=f"how late the camera is (default: {lag})")


def lag_seconds(args: argparse.Namespace) -> float | None:
    milliseconds: float | None = getattr(args, "lag_ms", None)
    return None if milliseconds is None else milliseconds / 1e3


def input_options(args: argparse.Namespace) -> "InputOptions":
    return {
        "rate": args.rate,
        "unit": args.unit,
        "stream": args.stream,
        "eye": args.eye,
        "eye_stream": args.eye_stream,
        "gaze_names": args.gaze,
        "lid_name": args.lid,
        "eye_time": args.eye_time,
        "eye_time_unit": args.eye_time_unit,
        "gaze_scale": args.gaze_scale,
        "align": args.align,
        "eye_start": args.eye_start,
        "eye_lag": lag_seconds(args),
        "eeg_names": args.eeg,
        "eog_names": args.eog,
        "columns": args.columns,
    }


def correction_options(args: argparse.Namespace) -> "Options":
    """A command that lacks one of the method's options gets its default."""
    in_eye_file = args.eye or args.eye_stream  # then --gaze and --lid are for the input layer
    return {
        "method": getattr(args, "method", None),
        "live": getattr(args, "live", False),
        "lag": lag_seconds(args),
        "eeg": args.eeg,
        "eog": args.eog,
        "gaze": None if in_eye_file else args.gaze,
        "lid": None if in_eye_file else args.lid,
        "highpass": args.highpass,
    }
