import argparse
import json
import shlex
import threading
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import UnblinkError
from .. import interrupts, options, output

if TYPE_CHECKING:
    from ..._device.headset.serving import Served


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "emulate", "run a virtual headset on a port", run)
    add = parser.add_argument
    add(
        "--board",
        choices=("sim", "qemu", "nrf52840", "cyton"),
        help="native (default), QEMU's Cortex-M4, an nRF52840-DK, or an OpenBCI Cyton",
    )
    add("--state", type=Path, metavar="DIR", help="keep the board's flash and key.pem here")
    add("--factory", type=Path, metavar="FILE.hex", help="first program it, as a debug probe would")
    add("--replay", type=Path, metavar="FILE", help="a recording to play in place of the wearer")
    add("--frames", action="store_true", help="give the firmware eye images to track, not samples")
    add("--camera", action="store_true", help="also serve the eye as MJPEG, and print its address")
    add("--seed", type=int, default=0, metavar="N", help="of the simulated wearer")
    add(
        "--baud", type=int, default=0, metavar="N", help="act as a UART (default: as USB, any rate)"
    )
    add("--ble", action="store_true", help="also offer it over BLE, on a private D-Bus (Linux)")
    add("--bridge", action="store_true", help="as --ble, but by a module on its serial port")
    add(
        "--gdb",
        type=int,
        nargs="?",
        const=1234,
        metavar="PORT",
        help="start qemu halted, for a debugger on 127.0.0.1 (default: 1234; 0 for any free port)",
    )
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..._device.headset.serving import Emulation, serve

    chosen = {name: getattr(args, name) for name in Emulation.__annotations__}
    chosen["board"] = args.board or ("sim" if args.gdb is None else "qemu")
    finished = threading.Event()
    with (
        serve(Emulation(**chosen), options.input_options(args)) as served,
        interrupts.on_interrupt(finished.set),
    ):
        output.print_warnings(served.warnings)
        _announce(served, args.json)
        while not finished.wait(0.2):
            if reason := served.failure():
                raise UnblinkError(reason)
    return 0


def _announce(served: "Served", as_json: bool) -> None:
    if as_json:  # on one line, for a script that reads it while this runs
        names = ("port", "board", "bus", "gdb", "camera")
        print(json.dumps({name: getattr(served, name) for name in names}), flush=True)
    else:
        bus = served.bus and f"DBUS_SYSTEM_BUS_ADDRESS={served.bus}"
        print(*filter(None, [served.port, bus, served.camera]), sep="\n", flush=True)
    if served.gdb:
        program = str(served.program or "IMAGE.elf")
        command = shlex.join(["gdb-multiarch", program, "-ex", f"target remote {served.gdb}"])
        output.say(f"It waits for a debugger: {command}")
    device = f"cyton:{served.port}" if served.board == "cyton" else served.port
    output.say(f"Try: unblink info --device {device}    (Ctrl-C stops)")
