"""What the commands that use a device share."""

import argparse
from collections.abc import Mapping
from typing import Any

from . import output

_HEADSETS = "sim, qemu, nrf52840, a serial port (PORT or PORT@BAUD) or ble:NAME_OR_ADDRESS"


class _Once(argparse.Action):
    def __call__(
        self,
        parser: argparse.ArgumentParser,
        args: argparse.Namespace,
        value: object,
        option_string: str | None = None,
    ) -> None:
        if args.device is not None:
            parser.error(
                f"--device is given twice, as {args.device} and {value}; "
                "only provision takes several"
            )
        args.device = value


def add_headset(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", action=_Once, required=True, help=_HEADSETS)


def add_headsets(parser: argparse.ArgumentParser) -> None:
    meaning = f"{_HEADSETS}; give it once for each headset"
    parser.add_argument("--device", action="append", required=True, help=meaning)


def add_device(parser: argparse.ArgumentParser, required: bool = True) -> None:
    meaning = (
        f"a headset: {_HEADSETS}; or another amplifier: lsl:NAME, cyton:PORT or brainflow:BOARD"
    )
    parser.add_argument("--device", action=_Once, required=required, help=meaning)


def warn_of_battery(info: Mapping[str, Any]) -> None:
    from .._stream.health.judge import battery_verdict

    if "battery_percent" in info and not (battery := battery_verdict(info["battery_percent"])).ok:
        output.print_warnings([f"the battery is {battery}"])
