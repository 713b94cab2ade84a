"""What every kind of device offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AsyncExitStack
from typing import Any, Self

from .._errors import InputError, UnblinkError
from .._stream.blocks import STREAMS
from .live import AsyncStream

RECONNECT_SECONDS = 30.0


class AsyncDevice(ABC):
    """A `Device` for asyncio, whose methods are awaited. `unblink.connect_async` makes one."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.warnings: list[str] = []  # about what was assumed or left out on connecting
        self._stream: AsyncStream | None = None
        self._resources = AsyncExitStack()  # closed with the device

    @abstractmethod
    async def info(self) -> dict[str, Any]:
        """As `Device.info`."""

    @abstractmethod
    async def settings(self) -> dict[str, Any]:
        """As `Device.settings`."""

    @abstractmethod
    async def _open_stream(
        self, streams: tuple[str, ...], seconds: float | None, reconnect: float
    ) -> AsyncStream: ...

    async def configure(self, /, **changes: Any) -> dict[str, Any]:
        """As `Device.configure`."""
        raise UnblinkError(f"{self.name} has no settings to change")

    async def reset_settings(self) -> dict[str, Any]:
        """As `Device.reset_settings`."""
        raise UnblinkError(f"{self.name} has no settings to change")

    async def freeze(self, frozen: bool = True) -> None:
        """As `Device.freeze`."""
        raise UnblinkError(f"{self.name} cannot be frozen")

    async def impedance(self) -> dict[str, float]:
        """As `Device.impedance`."""
        raise self._no_impedance()

    async def _inject_current(self, on: bool) -> None:
        """Switches the current by which impedance is measured, during a stream."""
        raise self._no_impedance()

    def _no_impedance(self) -> UnblinkError:
        return UnblinkError(f"{self.name} is not an Unblink headset, so its impedance is unknown")

    async def stream(
        self,
        seconds: float | None = None,
        *,
        streams: Sequence[str] = STREAMS,
        reconnect: float = RECONNECT_SECONDS,
    ) -> AsyncStream:
        """As `Device.stream`."""
        if not streams or not set(streams) <= set(STREAMS):
            raise InputError(f"choose streams from {', '.join(STREAMS)}")
        if self._stream:
            await self._stream.close()
        chosen = tuple(name for name in STREAMS if name in streams)
        self._stream = await self._open_stream(chosen, seconds, reconnect)
        return self._stream

    async def close(self) -> None:
        """As `Device.close`."""
        async with self._resources:
            if self._stream:
                await self._stream.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
