import argparse
from pathlib import Path

from ..._errors import InputError
from .. import options, output


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "compare", "score every method on a recording", run)
    add = parser.add_argument
    add("input", type=Path, nargs="?", metavar="INPUT", help="(default: a simulated wearer)")
    options.add_report(parser)
    add("--methods", "--method", metavar="NAME,..", help="only these (default: all)")
    add("--truth", type=Path, metavar="FILE", help="the same recording without artifacts")
    add("--trials", metavar="EVENT", help="the event that marks trials (default: the commonest)")
    add("--blinks-from", metavar="CH", help="without a lid signal: fit the blinks in this channel")
    add("--live", action="store_true", help="run Unblink's methods as the headset would")
    add("--causal", action="store_true", help="--live, against the rivals that can run live too")
    add("--no-probe", action="store_true", help="run each method once: twice as fast")
    add("--lag-ms", type=float, metavar="MS", help="how late the camera is (default: found)")
    add("--thesis", action="store_true", help="regenerate the thesis's Table 3.2 and Figure 4.3")
    add("--runs", type=int, metavar="N", help="simulations for each of those figures")
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..._correct.choices import stated

    described = stated(options.input_options(args), options.correction_options(args)) - {"live"}
    if not args.input and (described or args.truth or args.trials or args.blinks_from):
        raise InputError("these options describe a recording, and none was given")
    if args.thesis and (args.input or args.methods or args.live or args.causal):
        raise InputError("--thesis simulates its own recordings and chooses its own methods")
    if args.runs is not None and not args.thesis:
        raise InputError("--runs goes with --thesis")
    result, lines = _thesis(args) if args.thesis else _comparison(args)
    lines += output.written_lines(args.report)
    output.print_result(args.json, result | {"report": args.report}, lines)
    return 0


def _comparison(args: argparse.Namespace) -> tuple[dict[str, object], list[str]]:
    from ..._evaluate.compare import summary
    from ..._evaluate.compare.file import compare_file, compare_simulated

    names = args.methods and options.name_list(args.methods)
    with output.progress_bar("Comparing") as progress:
        if args.input:
            found = compare_file(
                args.input,
                options.input_options(args),
                options.correction_options(args) | {"blinks_from": args.blinks_from},
                names=names,
                truth=args.truth,
                trials=args.trials,
                causal=args.causal,
                probed=not args.no_probe,
                report=args.report,
                progress=progress,
            )
        else:
            found = compare_simulated(
                live=args.live,
                causal=args.causal,
                probed=not args.no_probe,
                names=names,
                report=args.report,
                progress=progress,
            )
    output.print_warnings(found.warnings)
    columns = summary.WITHOUT_TRUTH if found.truth is None else summary.WITH_TRUTH
    columns = columns | summary.BLINKS_AND_PROBE
    lines = [*summary.describe(found), "", *output.table_lines(summary.table(found, columns)), ""]
    lines += [f"{c.title}: {c.meaning}" for c in summary.filled(found, columns).values()]
    lines += [f"Not run: {name}: {reason}" for name, reason in found.skipped.items()]
    return {"input": args.input} | summary.as_json(found), lines


def _thesis(args: argparse.Namespace) -> tuple[dict[str, object], list[str]]:
    from ..._evaluate.thesis import summary
    from ..._evaluate.thesis.file import compare_with_thesis

    with output.progress_bar("Simulating") as progress:
        thesis = compare_with_thesis(args.runs, args.report, progress)
    lines = []
    for title, rows in summary.tables(thesis).items():
        lines += [title, *output.table_lines(rows), ""]
    return summary.as_json(thesis), [*lines, *map(str, summary.claims(thesis))]
