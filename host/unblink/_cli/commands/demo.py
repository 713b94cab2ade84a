import argparse
from dataclasses import asdict, astuple
from pathlib import Path

from ..._monitor.display import why_no_window
from .. import options, output
from .monitor import watch

_REPORT = Path("unblink-demo.html")


def register(commands: options.Commands) -> None:
    summary = "correct a simulated wearer's EEG: in a window, or else in a report"
    parser = options.add_command(commands, "demo", summary, run)
    parser.add_argument(
        "--report",
        type=Path,
        metavar="FILE",
        help=f"write the plots here and open no window (without a display: {_REPORT})",
    )


def run(args: argparse.Namespace) -> int:
    if args.report or args.json:
        return _report(args.report or _REPORT, args.json)
    if unseen := why_no_window():
        output.say(f"Writing a report in place of the window: {unseen}.")
        return _report(_REPORT, as_json=False)
    from ..._monitor.demo import calibrated_headset

    print("Calibrating a simulated headset, in fast motion.", flush=True)
    with calibrated_headset() as device:
        print("Its wearer blinks and looks around. Close the window to finish.", flush=True)
        return watch(lambda: device, as_json=False)


def _report(report: Path, as_json: bool) -> int:
    from ..._evaluate.demo import SETTLING_S, run_demo

    summary, results = run_demo(report)
    rows = [["Channel", "Artifact (uV)", "Left (uV)", "SNR before (dB)", "SNR after (dB)"]]
    rows += [[r.channel, *(f"{figure:.1f}" for figure in astuple(r)[1:])] for r in results]
    lines = [
        "A simulated wearer blinks and looks around; the fixed-point C core corrects the EEG.",
        *summary.describe(),
        "",
        f"Against the true EEG, RMS at 0.5-40 Hz after the first {SETTLING_S:g} s:",
        *output.table_lines(rows),
        "",
        f"Open {report.resolve()} to see the traces.",
    ]
    result = asdict(summary) | {"results": [asdict(r) for r in results], "report": report}
    output.print_result(as_json, result, lines)
    return 0
