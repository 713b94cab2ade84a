import argparse
from dataclasses import asdict
from pathlib import Path

from ..._errors import InputError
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
    add(
        "--head",
        choices=("dipole", "bem"),
        default="dipole",
        help="8 channels in a uniform conductor (the default), or the boundary-element head",
    )
    add("--montage", choices=("10-20", "10-10", "10-5"), help="with --head bem (default: 10-20)")
    add("--eog-electrodes", type=int, choices=(2, 4, 6, 8), help="with --head bem (default: 6)")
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
        (
            "--blink-size-error",
            0,
            "each blink's size in the EEG against the camera; a webcam has 0.3",
        ),
        ("--blink-time-error", 0, "and its time, in seconds; a webcam has 0.025"),
        ("--dry-uv", 0, "how far dry electrodes wander in a second"),
    ):
        add(flag, type=float, default=default, metavar="N", help=f"{meaning} (default: {default})")


def run(args: argparse.Namespace) -> int:
    from unblink_models.wearer import Cap, Scenario

    from ..._io.simulated import simulate_to_files

    chosen = {name: value for name, value in vars(args).items() if name in Scenario.__annotations__}
    scenario = Scenario(**chosen, camera_lag=args.lag_ms / 1e3)
    electrodes = {name: value for name in Cap.__annotations__ if (value := getattr(args, name))}
    if electrodes and args.head != "bem":
        raise InputError("--montage and --eog-electrodes need --head bem")
    cap = Cap(**electrodes) if args.head == "bem" else None
    warnings = simulate_to_files(scenario, args.output, args.truth, args.eye_table, cap)
    output.print_warnings(warnings)
    files = {"output": args.output, "truth": args.truth, "eye_table": args.eye_table}
    lines = [f"Simulated {scenario.seconds:g} s at {scenario.rate:g} Hz with seed {scenario.seed}"]
    head: dict[str, object] = {"head": args.head}
    if cap:
        head |= asdict(cap) | {"eog": cap.eog}
        lines.append(f"The EOG is monopolar; its pairs are --eog {','.join(cap.eog)}")
    lines += output.written_lines(*files.values())
    output.print_result(args.json, asdict(scenario) | head | files | {"warnings": warnings}, lines)
    return 0
