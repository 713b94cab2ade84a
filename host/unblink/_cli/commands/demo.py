import argparse
from dataclasses import asdict, astuple
from pathlib import Path

from .. import options, output


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "demo", "correct a simulated wearer's EEG", run)
    parser.add_argument(
        "--report",
        type=Path,
        default=Path("unblink-demo.html"),
        metavar="FILE",
        help="where to write the plots (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    from ..._demo import SETTLING_S, run_demo

    summary, results = run_demo(args.report)
    rows = [["Channel", "Artifact (uV)", "Left (uV)", "SNR before (dB)", "SNR after (dB)"]]
    rows += [[r.channel, *(f"{figure:.1f}" for figure in astuple(r)[1:])] for r in results]
    lines = [
        "A simulated wearer blinks and looks around; the fixed-point C core corrects the EEG.",
        *summary.describe(),
        "",
        f"Against the true EEG, RMS at 0.5-40 Hz after the first {SETTLING_S:g} s:",
        *output.table_lines(rows),
        "",
        f"Open {args.report.resolve()} to see the traces.",
    ]
    result = asdict(summary) | {"results": [asdict(r) for r in results], "report": args.report}
    output.print_result(args.json, result, lines)
    return 0
