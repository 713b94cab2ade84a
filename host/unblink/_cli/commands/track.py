import argparse
from dataclasses import asdict
from pathlib import Path

from .. import options, output


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "track", "turn a near-eye video into an eye table", run)
    add = parser.add_argument
    add("video", type=Path, metavar="VIDEO", help="a close view of one eye with a dark pupil")
    add("-o", "--output", type=Path, required=True, metavar="EYE.csv", help="the eye table")
    add("--overlay", type=Path, metavar="FILE.mp4", help="also write a video of what was found")
    add("--sheet", type=Path, metavar="FILE.png", help="also write the traces and sample frames")
    add(
        "--start",
        type=float,
        default=0.0,
        metavar="S",
        help="the first frame's time, in seconds from the first EEG sample (default: 0)",
    )
    add(
        "--crop", type=options.box, metavar="X,Y,W,H", help="the part that shows the eye, in pixels"
    )
    add(
        "--rotate",
        type=int,
        choices=(0, 90, 180, 270),
        default=0,
        help="degrees clockwise that bring the upper lid to the top, after --crop",
    )
    add(
        "--eye-radius",
        type=float,
        metavar="PX",
        help="from the eye's centre to the pupil, in pixels (default: found from the iris)",
    )


def run(args: argparse.Namespace) -> int:
    from ..._track import track_file

    with output.progress_bar("Tracking") as progress:
        summary = track_file(
            args.video,
            args.output,
            overlay=args.overlay,
            sheet=args.sheet,
            start=args.start,
            crop=args.crop,
            rotate=args.rotate,
            eye_radius=args.eye_radius,
            progress=progress,
        )
    output.print_warnings(summary.warnings)
    files = {"output": args.output, "overlay": args.overlay, "sheet": args.sheet}
    written = output.written_lines(*files.values())
    result = asdict(summary) | {"input": args.video} | files
    output.print_result(args.json, result, summary.describe() + written)
    return 0
