import argparse
from collections import Counter
from pathlib import Path

from ..._errors import InputError
from .. import options, output


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "verify", "check the C core against its references", run)
    parser.add_argument(
        "input",
        type=Path,
        nargs="?",
        metavar="INPUT",
        help="a session or a recording (default: scenarios)",
    )
    parser.add_argument("--scenario", metavar="NAME", help="one scenario, such as eight-hours")
    parser.add_argument(
        "--source", type=Path, metavar="DIR", help="check this copy of csrc instead"
    )
    parser.add_argument("--skip", action="append", metavar="LINK,..", help="leave these links out")
    options.add_input_options(parser)
    options.add_method_options(
        parser,
        method=f"{options.CORE_METHODS} (default: all that apply)",
        lag="found offline",
        live="prepare it as correct --live does",
    )


def run(args: argparse.Namespace) -> int:
    from ..._core.tree import using_source

    with using_source(args.source):
        return _verify(args)


def _verify(args: argparse.Namespace) -> int:
    from ..._core.tree import identities
    from ..._correct.choices import stated
    from ..._io.session.reader import is_session

    reading, chosen = options.input_options(args), options.correction_options(args)
    given = stated(reading, chosen)
    if args.input and args.scenario:
        raise InputError("give either a recording or --scenario")
    if not args.input and given - {"method"}:
        raise InputError("these options describe a recording, and none was given")
    if args.input and not given and is_session(args.input):
        if args.skip:
            raise InputError("a session has only one check, so there is none to skip")
        return _verify_session(args)

    from ..._check.skipping import skipped_names, skipped_note
    from ..._check.verify.cases import recording_cases, scenario_cases
    from ..._check.verify.links import LINKS

    skipped = skipped_names(args.skip, LINKS)
    if args.input:
        cases = recording_cases(args.input, reading, chosen)
    else:
        cases = scenario_cases(args.scenario, args.method)
    checks = []
    for case in cases:
        output.print_warnings(case.warnings)
        output.print_running(args.json, f"{case.name}, {case.method}")
        for check in case.checks(skipped):
            output.print_running(args.json, str(check))
            checks.append(check)

    count = Counter(check.outcome.status for check in checks)
    tally = (
        f"Checks passed: {count['passed']}, failed: {count['failed']}, skipped: {count['skipped']}"
    )
    listed = [check.as_json() for check in checks]
    summary = {"passed": not count["failed"], "checks": listed, "cores": identities()}
    output.print_result(args.json, summary, [tally + skipped_note(skipped)])
    return 1 if count["failed"] else 0


def _verify_session(args: argparse.Namespace) -> int:
    from ..._check.verify.session import check_session
    from ..._io.session.reader import Session

    session = Session(args.input)
    check = check_session(session)
    output.print_warnings(session.warnings)
    passed, method = check.outcome.status == "passed", check.method.partition(",")[0]
    lines = [
        f"{check.case}, {check.method}",
        str(check),
        f"To check the core itself on these samples, against its references: --method {method}",
    ]
    output.print_result(args.json, {"passed": passed, "checks": [check.as_json()]}, lines)
    return 0 if passed else 1
