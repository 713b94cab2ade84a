import argparse
import json
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import InputError, UnblinkError
from .. import device_options, options, output

if TYPE_CHECKING:
    from unblink_models.headset.worlds import World


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "emulate", "run a virtual headset on a pty", run)
    add = parser.add_argument
    add(
        "--board",
        choices=("sim", "qemu", "cyton"),
        default="sim",
        help="native (default), Cortex-M4, or an OpenBCI Cyton",
    )
    add("--state", type=Path, metavar="DIR", help="keep the board's flash and key.pem here")
    add("--replay", type=Path, metavar="FILE", help="a recording to play in place of the wearer")
    add("--frames", action="store_true", help="give the firmware eye images to track, not samples")
    add("--seed", type=int, default=0, metavar="N", help="of the simulated wearer")
    add(
        "--baud", type=int, default=0, metavar="N", help="act as a UART (default: as USB, any rate)"
    )
    add("--ble", action="store_true", help="also offer it over BLE, on a private D-Bus (Linux)")
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..._devices.emulated import start_ble, start_emulator

    if args.seed < 0 or not (args.baud == 0 or 1200 <= args.baud <= 4_000_000):
        raise InputError("--seed cannot be negative, and --baud is from 1200 to 4000000")
    if args.frames and (args.replay or args.board == "cyton"):
        raise InputError("--frames films the simulated wearer of a headset; give it alone")
    world: World | None = None
    if args.frames:
        from unblink_models.headset.filmed import FilmedWearer

        world = FilmedWearer(args.seed)
    if args.replay:
        from ..._devices.replay import replay_world

        world, warnings = replay_world(args.replay, options.input_options(args), args.eeg)
        output.print_warnings(warnings)
    if args.board == "cyton":
        return _run_cyton(args, world)
    finished = threading.Event()
    with ExitStack() as stack:
        headset = start_emulator(args.board, args.state, world, seed=args.seed, baud=args.baud)
        stack.enter_context(headset)
        bus = stack.enter_context(start_ble(headset)).address if args.ble else None
        stack.enter_context(device_options.on_interrupt(finished.set))
        if args.json:
            print(json.dumps({"port": headset.port, "board": args.board, "bus": bus}), flush=True)
        else:
            print(
                headset.port, *[f"DBUS_SYSTEM_BUS_ADDRESS={bus}"] * args.ble, sep="\n", flush=True
            )
        print(f"Try: unblink info --device {headset.port}    (Ctrl-C stops)", file=sys.stderr)
        while not finished.wait(0.2):
            if failure := headset.failure():
                raise UnblinkError(failure)
    return 0


def _run_cyton(args: argparse.Namespace, world: "World | None") -> int:
    from ..._devices.emulated import start_cyton

    if args.state or args.baud or args.ble:
        raise InputError("a Cyton takes no --state, --baud or --ble")
    finished = threading.Event()
    with start_cyton(world, args.seed) as board, device_options.on_interrupt(finished.set):
        described = json.dumps({"port": board.port, "board": args.board, "bus": None})
        print(described if args.json else board.port, flush=True)
        print(f"Try: unblink info --device cyton:{board.port}    (Ctrl-C stops)", file=sys.stderr)
        while not finished.wait(0.2):
            if failure := board.failure():
                raise UnblinkError(failure)
    return 0
