import argparse
from pathlib import Path

from ..._errors import InputError
from .. import options, output


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "export", "convert a session or a recording", run)
    parser.add_argument(
        "input",
        type=Path,
        metavar="INPUT",
        help="a session gives its corrected EEG, or with --stream raw its raw EEG",
    )
    options.add_output(parser)
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..._io.alignment import alignment_json, alignment_lines
    from ..._io.export import export_file

    if args.eog or args.highpass is not None:
        raise InputError("--eog and --highpass are for correcting; export copies the signals")
    reading = options.input_options(args) | {"eeg_names": None}  # here --eeg picks any channels
    done = export_file(args.input, args.output, reading, args.eeg)
    raw, warnings = done.raw, done.warnings
    output.print_warnings(warnings)
    rate, samples = float(raw.info["sfreq"]), int(raw.n_times)
    result = {"input": args.input, "output": args.output, "channels": raw.ch_names, "rate": rate}
    result |= {"samples": samples, "annotations": len(raw.annotations), "warnings": warnings}
    line = f"Wrote {args.output}: {output.extent(samples / rate, len(raw.ch_names), rate)}"
    output.print_result(
        args.json, result | alignment_json(done.alignment), [*alignment_lines(done.alignment), line]
    )
    return 0
