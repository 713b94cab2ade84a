import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from .. import device_options, options, output

if TYPE_CHECKING:
    from ..._check.hil.run import Trial


def register(commands: options.Commands) -> None:
    summary = "replay recordings through a headset's firmware"
    actions = options.add_actions(commands, "hil", summary)

    replay = options.add_command(actions, "run", "replay them, and check what comes back", run)
    device_options.add_headset(replay)
    add = replay.add_argument
    add("--real-time", action="store_true", help="keep their pace; check deadlines and overruns")
    add("--junit", type=Path, metavar="FILE", help="write JUnit XML")
    options.add_report(replay)
    add("--skip", action="append", metavar="CHECK,..", help="leave these checks out, such as float")
    golden = options.add_command(actions, "bless", "make the host core's output golden", bless)
    for action in (replay, golden):
        add = action.add_argument
        add("sessions", type=Path, nargs="+", metavar="SESSION", help="or any other recording")
        add("--golden", type=Path, metavar="DIR", help="of golden files (default: the session's)")
        add(
            "--source",
            type=Path,
            metavar="DIR",
            help="build the host's core from this copy of csrc",
        )
        add("--seconds", type=float, metavar="N", help="use only the first N seconds")
        options.add_input_options(action)
        own = "a session's own, or as in correct --live"
        method = f"{options.CORE_METHODS} (default: {own})"
        # A replay is always live, so that switch is only accepted.
        options.add_method_options(action, method, live=argparse.SUPPRESS, lag=own)


def _trials(args: argparse.Namespace) -> "list[Trial]":
    from ..._check.hil.run import load_trials

    reading, chosen = options.input_options(args), options.correction_options(args)
    return load_trials(args.sessions, args.golden, reading, chosen, args.seconds)


def run(args: argparse.Namespace) -> int:
    from ..._core.tree import using_source

    with using_source(args.source):
        return _run(args)


def _run(args: argparse.Namespace) -> int:
    from ..._check.hil.files import check_files, write_files
    from ..._check.hil.run import SKIPPABLE, run_trials
    from ..._check.skipping import skipped_names, skipped_note
    from ..._core.tree import identities

    skipped = skipped_names(args.skip, SKIPPABLE)
    trials = _trials(args)
    check_files(trials, args.junit, args.report)
    for trial in trials:
        output.print_warnings(f"{trial.case.path.name}: {note}" for note in trial.case.warnings)

    results = []
    with output.progress_bar("Replaying") as progress:
        for result in run_trials(trials, args.device, args.real_time, progress, skipped):
            output.print_running(args.json, str(result))
            results.append(result)
    write_files(results, args.junit, args.report)
    failed = [result.name for result in results if not result.passed]
    summary = {
        "passed": not failed,
        "device": args.device,
        "real_time": args.real_time,
        "cores": identities(),
        "skipped": skipped,
        "sessions": [result._as_json() for result in results],
    }
    tally = f"Sessions passed: {len(results) - len(failed)}, failed: {len(failed)}"
    tally += f" ({', '.join(failed)})" * bool(failed) + skipped_note(skipped)
    output.print_result(args.json, summary, [tally])
    return 1 if failed else 0


def bless(args: argparse.Namespace) -> int:
    from ..._check.hil import bless as blessing
    from ..._core.tree import using_source

    with using_source(args.source):
        done = [blessing.bless(t.case, t.golden_path, t.golden) for t in _trials(args)]
    output.print_warnings(f"{one.recording}: {note}" for one in done for note in one.warnings)
    output.print_result(args.json, {"blessed": [asdict(one) for one in done]}, map(str, done))
    return 0
