import argparse
from dataclasses import asdict
from pathlib import Path

from .. import options, output


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "simulate", "record a simulated wearer", run)
    options.add_output(parser)
    add = parser.add_argument
    add("--truth", type=Path, metavar="FILE", help="also write the recording without artifacts")
    add("--eye-table", type=Path, metavar="FILE", help="also write the camera's own samples")
    add(
        "--movement",
        choices=("natural", "random", "none", "circle", "saccades"),
        default="natural",
        help="all but the first, the default, follow the thesis",
    )
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same recording")
    for flag, default, meaning in (
        ("--seconds", 60, "length"),
        ("--rate", 250, "EEG samples a second"),
        ("--blink-rate", 0.25, "blinks a second"),
        ("--drift-uv", 0, "size of the electrodes' wandering offsets"),
        ("--mains-uv", 0, "amplitude of mains hum"),
        ("--mains-hz", 50, "frequency of mains hum"),
        ("--camera-rate", 60, "camera frames a second"),
        ("--lag-ms", 30, "how late the camera is"),
        ("--camera-noise", 1, "1 is 0.1 degrees and 0.008 of the lid's travel"),
        ("--camera-loss", 0, "share of frames lost"),
    ):
        add(flag, type=float, default=default, metavar="N", help=f"{meaning} (default: {default})")


def run(args: argparse.Namespace) -> int:
    from unblink_models.wearer import Scenario

    from ..._simulate import simulate_to_files

    chosen = {name: value for name, value in vars(args).items() if name in Scenario.__annotations__}
    scenario = Scenario(**chosen, camera_lag=args.lag_ms / 1e3)
    warnings = simulate_to_files(scenario, args.output, args.truth, args.eye_table)
    output.print_warnings(warnings)
    files = {"output": args.output, "truth": args.truth, "eye_table": args.eye_table}
    lines = [f"Simulated {scenario.seconds:g} s at {scenario.rate:g} Hz with seed {scenario.seed}"]
    lines += [f"Wrote {path}" for path in files.values() if path]
    output.print_result(args.json, asdict(scenario) | files | {"warnings": warnings}, lines)
    return 0
