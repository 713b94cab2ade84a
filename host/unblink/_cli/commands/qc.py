import argparse
from pathlib import Path

from .. import options, output


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "qc", "mark bad electrodes and bad stretches", run)
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="a recording")
    add("-o", "--output", type=Path, help="also write it with the marks: .fif, .bdf, .edf or .csv")
    options.add_report(parser)
    add("--threshold", type=float, metavar="N", help="robust standard deviations (default: 5)")
    add(
        "--lowpass",
        type=float,
        nargs="?",
        const=45.0,
        metavar="HZ",
        help="filter muscle activity out of the output (45 unless given)",
    )
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..._evaluate.qc import summary
    from ..._evaluate.qc.file import qc_file
    from ..._evaluate.qc.outliers import DEFAULT_THRESHOLD

    quality = qc_file(
        args.input,
        options.input_options(args),
        options.correction_options(args),
        output=args.output,
        report=args.report,
        threshold=DEFAULT_THRESHOLD if args.threshold is None else args.threshold,
        lowpass=args.lowpass,
    )
    output.print_warnings(quality.warnings)
    files = {"input": args.input, "output": args.output, "report": args.report}
    lines = summary.describe(quality)
    lines += [f"WARNING: {line}" for line in summary.health_lines(quality)]
    lines += ["", *output.table_lines(summary.table(quality))]
    lines += output.written_lines(args.output, args.report)
    output.print_result(args.json, summary.as_json(quality) | files, lines)
    return 0
