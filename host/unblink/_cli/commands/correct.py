import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from .. import options, output

if TYPE_CHECKING:
    from ..._correct.file import FileOptions


def register(commands: options.Commands) -> None:
    parser = options.add_command(
        commands, "correct", "remove ocular artifacts from a recording", run
    )
    parser.add_argument(
        "input",
        type=Path,
        nargs="+",
        metavar="INPUT",
        help="a recording (what MNE reads, XDF, or a table), several, or a BIDS folder",
    )
    options.add_output(parser)
    options.add_report(parser)
    add = parser.add_argument_group(
        "several recordings",
        "-o and --report are then folders, and --eye is a pattern such as '{dir}/{stem}_eye.csv'",
    ).add_argument
    add("--format", choices=("fif", "bdf", "edf", "csv"), help="default: fif, or bdf for BIDS")
    add("--jobs", type=int, metavar="N", help="how many at once (default: one for each core)")
    parser.add_argument(
        "--blinks-from",
        metavar="CH",
        help="without a lid signal: fit a template to each blink in this channel, or pair A-B",
    )
    options.add_input_options(parser)
    options.add_method_options(
        parser,
        method="fusion (default), eye, eye-classic, lms, or a rival of `compare`",
        live="compute exactly what the headset would",
        lag="found offline",
    )


def run(args: argparse.Namespace) -> int:
    from ..._correct.file import FileOptions, correct_file
    from ..._io.bids import is_bids

    chosen: FileOptions = {**options.input_options(args), **options.correction_options(args)}
    chosen["blinks_from"], source = args.blinks_from, args.input[0]
    if len(args.input) > 1 or args.format or is_bids(source):
        return _run_many(args, chosen)
    with output.progress_bar("Correcting") as progress:
        summary = correct_file(source, args.output, report=args.report, progress=progress, **chosen)
    output.print_warnings(summary.warnings)
    files = {"input": source, "output": args.output, "report": args.report}
    written = output.written_lines(args.output, args.report)
    output.print_result(args.json, asdict(summary) | files, summary.describe() + written)
    return 0


def _run_many(args: argparse.Namespace, chosen: "FileOptions") -> int:
    from ..._correct.batch import SUMMARY_NAME, correct_many, summary_rows

    with output.progress_bar("Correcting") as progress:
        tasks = correct_many(
            args.input, args.output, chosen, args.format, args.report, args.jobs, progress
        )
    results, failures = [], []
    for task in tasks:
        files = {"input": task.source, "output": None, "report": None, "error": task.error}
        if task.summary:
            output.print_warnings(f"{task.source}: {note}" for note in task.summary.warnings)
            files |= asdict(task.summary) | {"output": task.output, "report": task.report}
        else:
            failures.append(f"Failed on {task.source}: {task.error}")
        results.append(files)
    table, corrected = args.output / SUMMARY_NAME, len(tasks) - len(failures)
    output.print_result(
        args.json,
        {"files": results, "corrected": corrected, "failed": len(failures), "summary": table},
        [
            *output.table_lines(summary_rows(tasks)),
            *failures,
            f"Corrected {corrected} of {len(tasks)} recordings; wrote {table}",
        ],
    )
    return 0 if not failures else 1 if corrected else 2
