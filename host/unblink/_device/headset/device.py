"""An Unblink headset, over any transport."""

import difflib
import logging
from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..._core import binding
from ..._core.identity import stated
from ..._core.wire import WIRE
from ..._errors import InputError, UnblinkError
from ..._stream.blocks import StreamInfo
from ..base import AsyncDevice
from ..link.connection import Connection, RefusedError
from ..link.transport import Transport
from ..live import AsyncStream
from .impedance import measure
from .stream import HeadsetStream

if TYPE_CHECKING:
    from unblink_models.headset import VirtualHeadset

_log = logging.getLogger(__name__)


class Headset(AsyncDevice):
    def __init__(self, transport: Transport) -> None:
        super().__init__(transport.name)
        self.connection = Connection(transport)
        self.emulator: VirtualHeadset | None = None  # if connecting started one
        # Replies that describe a revision of the settings, for frames that are still on their way.
        self.descriptions: deque[dict[str, Any]] = deque(maxlen=32)

    async def open(self) -> Self:
        self._resources.push_async_callback(self.connection.close)
        try:
            await self.connection.open()
            await self._identify()
        except BaseException:
            await self.close()
            raise
        return self

    async def _identify(self) -> None:
        try:
            info = await self.connection.read("HEADSET_INFO")
        except RefusedError:
            info = {}
        if not isinstance(protocol := info.get("protocol"), int):
            raise UnblinkError(f"{self.name} speaks SMP, but is not an Unblink headset")
        if protocol > WIRE["PROTOCOL_VERSION"]:
            raise UnblinkError(f"the firmware of {self.name} is too new; upgrade unblink")
        self.connection.transport.headset_baud = info.get("baud", 0)
        _log.info("%s: firmware %s on %s", self.name, info.get("firmware"), info.get("board"))

    async def info(self) -> dict[str, Any]:
        info = await self.connection.read("HEADSET_INFO")
        settings = await self.settings()
        return {
            "device": self.name,
            **{key: settings[key] for key in ("name", "rate", "channels", "method")},
            **{key: value for key, value in info.items() if key != "time_us"},
            "serial": f"{info['serial']:08X}",
            "cores": stated(info),
            "clock": info["time_us"] / 1e6,
            **await self._update_status(),
            "meters": await self.meters(),
        }

    async def _update_status(self) -> dict[str, Any]:
        status = await self.connection.read("UPDATE_STATUS")
        shown = ("trial", "security_counter", "last_update") if status["bootloader"] else ()
        return {key: status[key] for key in ("bootloader", *shown)}

    async def meters(self, restart: bool = False) -> dict[str, int]:
        """Totals since boot. `restart` then starts `worst_core_instructions` anew."""
        return await (self.connection.write if restart else self.connection.read)("HEADSET_METERS")

    async def describe(self) -> dict[str, Any]:
        self.descriptions.append(await self.connection.read("HEADSET_CONFIG"))
        return self.descriptions[-1]

    async def settings(self) -> dict[str, Any]:
        return dict((await self.describe())["settings"])

    async def configure(self, /, **changes: Any) -> dict[str, Any]:
        return await self.change_settings(changes)

    async def reset_settings(self) -> dict[str, Any]:
        return await self.change_settings({}, reset=True)

    async def change_settings(
        self, changes: Mapping[str, Any], *, reset: bool = False, store: bool = True
    ) -> dict[str, Any]:
        """Without `store`, the changes last until the next reboot or stored change."""
        now = await self.settings()
        settings = {key: _like(value, known_setting(key, now)) for key, value in changes.items()}
        try:
            reply = await self.connection.write(
                "HEADSET_CONFIG", settings=settings, reset=reset, store=store
            )
        except RefusedError as error:
            if error.code == WIRE["RC_INVALID"]:
                method = settings.get("method")
                if error.reason.startswith("method must") and method in binding.METHODS:
                    advice = f"this firmware has no {method}; update it with `unblink flash`"
                    raise InputError(f"{advice} ({error.reason})") from None
                raise InputError(error.reason) from None
            raise
        self.descriptions.append(reply)
        return dict(reply["settings"])

    async def freeze(self, frozen: bool = True) -> None:
        await self.connection.write("HEADSET_FREEZE", frozen=bool(frozen))

    async def impedance(self) -> dict[str, float]:
        return await measure(self)

    async def _inject_current(self, on: bool) -> None:
        try:
            self.descriptions.append(await self.connection.write("HEADSET_IMPEDANCE", on=on))
        except RefusedError as error:
            if error.code == WIRE["RC_UNSUPPORTED"]:
                raise UnblinkError(
                    f"the firmware of {self.name} is too old to measure impedance; flash a new one"
                ) from None
            raise

    async def _open_stream(
        self, streams: tuple[str, ...], seconds: float | None, reconnect: float
    ) -> AsyncStream:
        await self.connection.revive()
        settings = await self.settings()
        info = StreamInfo(self.name, tuple(settings["channels"]), float(settings["rate"]), streams)
        return await self._new_stream(info, seconds, reconnect).open()

    def _new_stream(
        self, info: StreamInfo, seconds: float | None, reconnect: float
    ) -> HeadsetStream:
        return HeadsetStream(self, info, seconds, reconnect)


def known_setting(key: str, settings: Mapping[str, Any]) -> Any:
    """Its present value."""
    if key not in settings:
        close = difflib.get_close_matches(key.lower(), settings, 1)
        hint = f"did you mean {close[0]}?" if close else f"there are {', '.join(settings)}"
        raise InputError(f"there is no setting {key!r}; {hint}")
    return settings[key]


def _like(value: Any, present: Any) -> Any:
    """As CBOR can carry it. One number stands for a whole list, and 30.0 for 30."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_like(item, None) for item in value]
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, int | float | str):
        raise InputError(f"a setting is a number, a text, true, false or a list; not {value!r}")
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    return [value] * len(present) if isinstance(present, list) else value
