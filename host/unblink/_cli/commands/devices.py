import argparse
from dataclasses import asdict

from ..._errors import InputError
from .. import options, output


def register(commands: options.Commands) -> None:
    parser = options.add_command(
        commands, "devices", "list what --device and --camera can name", run
    )
    parser.add_argument(
        "--scan", type=float, default=3, metavar="N", help="seconds to listen for BLE (default: 3)"
    )


def run(args: argparse.Namespace) -> int:
    from ..._device.discover import find_cameras, find_devices

    if not 0 <= args.scan <= 600:
        raise InputError("--scan is from 0 to 600 seconds")
    found, warnings = find_devices(args.scan)
    cameras, camera_warnings = find_cameras()
    output.print_warnings(warnings := warnings + camera_warnings)
    rows = [(item.device, item.description) for item in found]
    rows += [(item.device, f"a camera: {item.description}") for item in cameras]
    listed = {"devices": list(map(asdict, found)), "cameras": list(map(asdict, cameras))}
    output.print_result(
        args.json, listed | {"warnings": warnings}, output.table_lines(rows, str.ljust)
    )
    return 0
