import argparse
import threading
from dataclasses import asdict
from typing import TYPE_CHECKING

from ..._errors import InputError, UnblinkError
from .. import device_options, interrupts, options, output, source_options

if TYPE_CHECKING:
    from ..._device.calibration.fit import Calibration
    from ..._device.calibration.guide import Guide


def register(commands: options.Commands) -> None:
    summary = "fit the correction to its wearer, who follows a dot and blinks for 30 s"
    parser = options.add_command(commands, "calibrate", summary, run)
    device_options.add_device(parser)
    add = parser.add_argument
    add("--distance-cm", type=float, metavar="N", help="from the eyes to the screen (default: 60)")
    add(
        "--ignore",
        type=options.name_list,
        default=[],
        metavar="CH,..",
        help="channels that are not in use",
    )
    add(
        "--no-window",
        action="store_true",
        help="show no dot: for a simulated wearer, or to fit only the lag and weights on the host",
    )
    add("--forget", action="store_true", help="erase a headset's calibration instead")
    source_options.add_source_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.distance_cm is not None and not 20 <= args.distance_cm <= 300:
        raise InputError(f"--distance-cm is {args.distance_cm:g}; it must be from 20 to 300")
    from ..._device.calibration.describe import describe
    from ..._device.calibration.guide import Guide
    from ..._device.headset.emulated import BOARDS

    with source_options.connect(args, calibrated=False) as device:
        guide = Guide(device, [name for name in args.ignore if name], args.calibration)
        if args.forget:
            guide.forget()
            output.print_result(args.json, {"stored": False}, ["The calibration is erased."])
            return 0
        found = _calibrate(guide, args)
    if args.device in BOARDS and not found.file:
        output.print_warnings(
            [f"{args.device} is new at every start; unblink emulate --state DIR keeps its flash"]
        )
    output.print_result(args.json, {"stored": True, **asdict(found)}, describe(found))
    return 0


def _calibrate(guide: "Guide", args: argparse.Namespace) -> "Calibration":
    from ..._device.calibration.cues import DISTANCE_CM
    from ..._monitor.display import why_no_window
    from ..._monitor.run import calibrate_on_screen

    unseen = "--no-window was given" if args.no_window else why_no_window()
    if not unseen:
        stop = threading.Event()
        with interrupts.on_interrupt(stop.set):
            return calibrate_on_screen(guide, args.distance_cm or DISTANCE_CM, stop)
    if guide.hosting and not guide.wearer_is_simulated():
        output.print_warnings([f"no dot is shown, as {unseen}; gaze and lid are not mapped"])
        output.say("Look around and blink now and then, for 30 s.")
        return guide.calibrate(seen=False)
    if not guide.wearer_is_simulated():
        raise UnblinkError(f"the wearer must see the dot, but {unseen}")
    output.say("The simulated wearer follows the dot and blinks, for 30 s.")
    return guide.calibrate()
