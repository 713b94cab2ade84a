import argparse
from typing import Any

from .. import device_options, options, output, source_options


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "info", "describe a device", run)
    device_options.add_device(parser)
    source_options.add_source_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..._core.identity import other_device

    with source_options.connect(args) as device:
        info = device.info()
    if other := other_device(info["cores"], info["cores"]):
        output.print_warnings([other])
    if info.get("calibration") == "for another core":
        output.print_warnings(["another core made its calibration; run unblink calibrate again"])
    device_options.warn_of_battery(info)
    shown = {key: value for key, value in info.items() if key != "meters"} | info.get("meters", {})
    # A board that cannot count instructions or memory reports 0, and older firmware names no cores.
    unmeasured = ("_instructions", "_bytes", "cores")
    shown = {k: v for k, v in shown.items() if k != "time_us" and (v or not k.endswith(unmeasured))}
    rows = [(key.replace("_", " "), _text(value)) for key, value in shown.items()]
    output.print_result(args.json, info, output.table_lines(rows, str.ljust))
    return 0


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{key} {item}" for key, item in value.items())
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
