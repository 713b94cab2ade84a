"""The one place where a DEVICE string becomes a device."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from os import PathLike, fspath
from typing import Unpack

from .._errors import InputError
from .._hosted.options import SourceOptions
from .._link.serial_port import DEFAULT_BAUD, SerialTransport
from .._stream.device import AsyncDevice
from .headset import Headset

_EMULATED = ("sim", "qemu")
_HOSTED = {"lsl": "NAME", "cyton": "PORT"}
_PORT = re.compile(r"COM\d+|.*[/\\].*", re.IGNORECASE)


def serial_transport(address: str) -> SerialTransport:
    """From PORT or PORT@BAUD."""
    port, at, baud = address.rpartition("@")
    if at and baud.isdecimal():
        return SerialTransport(port, int(baud))
    return SerialTransport(address, DEFAULT_BAUD)


async def _open_emulated(board: str) -> Headset:
    from .emulated import start_emulator

    emulator = await asyncio.to_thread(start_emulator, board)
    headset = Headset(SerialTransport(str(emulator.path), name=board))
    headset.emulator = emulator
    headset._resources.push_async_callback(asyncio.to_thread, emulator.close)
    return await headset.open()


async def _open_ble(address: str) -> Headset:
    from .._link.ble import BleTransport

    return await Headset(BleTransport(address)).open()


# What comes before the colon, and what opens the rest.
_SCHEMES: dict[str, Callable[[str], Awaitable[AsyncDevice]]] = {
    "ble": _open_ble,
}


async def connect_async(
    device: str | PathLike[str], **options: Unpack[SourceOptions]
) -> AsyncDevice:
    """Connects to `sim`, `qemu`, a serial port (`PORT` or `PORT@BAUD`), `ble:NAME_OR_ADDRESS`,
    `lsl:NAME` or `cyton:PORT`. The options are for the last two."""
    name = fspath(device)
    scheme, _, rest = name.partition(":")
    if unknown := set(options) - set(SourceOptions.__annotations__):
        raise TypeError(f"unknown option {min(unknown)!r}")
    if scheme in _HOSTED and rest:
        from .._hosted.device import open_hosted

        return await open_hosted(scheme, rest, options)
    if given := [key for key, value in options.items() if value is not None]:
        raise InputError(
            f"the option {given[0].replace('_', '-')} is for lsl: and cyton: devices; "
            "a headset is set with unblink config"
        )
    if name in _EMULATED:
        return await _open_emulated(name)
    if scheme in _SCHEMES and rest:
        return await _SCHEMES[scheme](rest)
    if _PORT.fullmatch(name.partition("@")[0]):
        return await Headset(serial_transport(name)).open()
    kinds = ", ".join([*_EMULATED, *(f"{scheme}:NAME" for scheme in _SCHEMES)])
    kinds += "".join(f", {scheme}:{what}" for scheme, what in _HOSTED.items())
    raise InputError(
        f"unknown device {name!r}; give {kinds} or a serial port (see unblink devices)"
    )


async def connect_headset(device: str | PathLike[str]) -> Headset:
    """For what only an Unblink headset can do."""
    connected = await connect_async(device)
    if not isinstance(connected, Headset):
        await connected.close()
        raise InputError(f"{connected.name} is not an Unblink headset")
    return connected
