"""An update from start to end: upload, trial boot, self-test, confirmation."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar

from unblink_models.headset.defines import FIRST_BOARD

from ..._core.wire import WIRE
from ..._errors import InputError, UnblinkError
from ..._io.bounded import read_at_most
from ..headset.device import Headset
from ..link import smp
from ..link.transport import LinkError
from ..resolve import connect_headset
from .images import MAGIC, board_of
from .upload import upload

T = TypeVar("T")
Progress = Callable[[float], object]

PATIENCE_SECONDS = 45.0  # without progress: for a swap, a watchdog and a swap back, or a cable
_SWAPPED_BYTES_PER_SECOND = 10_000  # on an nRF52840; a large image gets that much more
_POLL_SECONDS = 0.1
_RESET_US = 2_000_000  # on the headset's clock; by then, a request to reset must have been lost
_MOST_FILE_BYTES = 1 << 24
_SMALLEST_PACKET_BYTES = 128
_BAUD_PER_PACKET_BYTE = 60  # a packet then takes under 0.25 s, and is not sent again for lateness


@dataclass(frozen=True)
class Update:
    device: str
    board: str
    previous_version: str
    version: str
    hash: str
    bytes: int
    reconnections: int


def read_image(path: Path) -> bytes:
    """Only its first word is looked at. Whether it is fit to run is for the headset to say."""
    image = read_at_most(path, _MOST_FILE_BYTES)
    if image.startswith(b":"):
        raise InputError(f"{path} is Intel HEX, for a debug probe; flash takes the .bin image")
    if not image.startswith(MAGIC):
        raise InputError(f"{path} is not a firmware image; make one with: unblink firmware build")
    return image


async def flash_file(path: Path, device: str, progress: Progress = lambda _: None) -> Update:
    image = read_image(path)
    async with await connect_headset(device) as headset:
        return await flash(headset, image, progress)


async def flash(headset: Headset, image: bytes, progress: Progress = lambda _: None) -> Update:
    """Returns once the image runs and is confirmed. Otherwise the headset keeps the one it had."""
    info = await headset.connection.read("HEADSET_INFO")
    return await _Updater(headset, info, progress).run(image)


async def restart(headset: Headset) -> None:
    """Returns once it has been reset, and answers again."""
    info = await headset.connection.read("HEADSET_INFO")
    await _Updater(headset, info, lambda _: None).restart()


class _Updater:
    def __init__(self, headset: Headset, info: dict[str, Any], progress: Progress) -> None:
        self._headset, self._link = headset, headset.connection
        self._serial, self._progress = info["serial"], progress
        self._packet_bytes: int = WIRE["SMP_MAX_BYTES"]
        if self._link.transport.is_serial and info["baud"]:
            self._limit_packets(info["baud"] // _BAUD_PER_PACKET_BYTE)
        self._reconnections = 0
        self._deadline, self._patience = 0.0, PATIENCE_SECONDS

    async def run(self, image: bytes) -> Update:
        self._patience += len(image) / _SWAPPED_BYTES_PER_SECOND
        status = await self._read("UPDATE_STATUS")
        if not status["bootloader"]:
            raise UnblinkError(
                f"{self._headset.name} runs without a bootloader; "
                "for a board that takes updates: unblink emulate --board qemu --state DIR"
            )
        # The first firmware knows of no other board, and would try such an image.
        wanted, given = status.get("image_board", FIRST_BOARD), board_of(image)
        if given not in (wanted, None):
            raise UnblinkError(
                f"wrong board: the image is for {given!r}, and {self._headset.name} takes images "
                f"for {wanted!r}; see unblink firmware build --board"
            )
        if status["trial"]:  # an update that was cut short; its way back is in the slot we need
            await self.restart()
        before = await self._read("HEADSET_INFO")
        await self._persist(lambda: self._upload(image))
        digest = await self._hash_in(slot=1)
        await self._persist(lambda: self._link.write("IMAGE_STATE", hash=digest, confirm=False))
        try:
            await self.restart()
            await self._persist(lambda: self._see_trial_through(digest))
        except LinkError as error:
            raise LinkError(
                f"{error}; unless it was confirmed, the new image is dropped at a reset"
            ) from None
        after = await self._read("HEADSET_INFO")
        return Update(
            self._headset.name,
            after["board"],
            before["firmware"],
            after["firmware"],
            digest.hex(),
            len(image),
            self._reconnections,
        )

    def _limit_packets(self, most: int) -> None:
        self._packet_bytes = max(_SMALLEST_PACKET_BYTES, min(self._packet_bytes, most))

    async def _upload(self, image: bytes) -> None:
        reached = 0
        try:
            async for offset in upload(self._link, image, self._packet_bytes):
                if offset > reached > 0:
                    self._deadline = monotonic() + self._patience
                reached = offset
                self._progress(offset / len(image))
        except LinkError:
            self._limit_packets(self._packet_bytes // 2)  # a noisy line spares short ones
            raise

    async def _hash_in(self, slot: int) -> bytes:
        for image in (await self._read("IMAGE_STATE"))["images"]:
            if image["slot"] == slot:
                return bytes(image["hash"])
        raise UnblinkError("the headset has lost the uploaded image; flash it again")

    async def restart(self) -> None:
        """A reset is never simply retried: one that reached the new image would end its trial."""
        boot_id, again_us = (await self._read("HEADSET_CLOCK"))["boot_id"], 0

        async def attempt() -> None:
            nonlocal again_us
            while (clock := await self._link.read("HEADSET_CLOCK"))["boot_id"] == boot_id:
                if clock["time_us"] >= again_us:
                    again_us = clock["time_us"] + _RESET_US
                    await self._link.transport.send(smp.request("OS_RESET", True, 0, {}))
                await self._pause("does not reset")

        await self._persist(attempt)

    async def _see_trial_through(self, digest: bytes) -> None:
        while (status := await self._link.read("UPDATE_STATUS"))["trial"]:
            if status["tested"]:
                await self._confirm(digest)
            else:
                await self._pause("does not finish its self-test")
        if (verdict := status["last_update"]) != "ok":
            info = await self._link.read("HEADSET_INFO")
            cause = {"watchdog": " (it hung)", "fault": " (it crashed)"}.get(
                info["reset_cause"], ""
            )
            hint = ", and unblink logs shows where it stopped" if cause else ""
            raise UnblinkError(f"{verdict}{cause}; the headset still runs {info['firmware']}{hint}")
        if await self._hash_in(slot=0) != digest:
            raise UnblinkError("the headset runs another image than the one that was sent")

    async def _confirm(self, digest: bytes) -> None:
        """Without a hash. After a rollback, that would ask for the failed image again."""
        if await self._hash_in(slot=0) == digest:
            await self._link.write("IMAGE_STATE", confirm=True)
        else:
            await self._pause("has another image on trial")

    async def _pause(self, complaint: str) -> None:
        if monotonic() > self._deadline:
            raise UnblinkError(f"{self._headset.name} {complaint}")
        await asyncio.sleep(_POLL_SECONDS)

    async def _read(self, command: str) -> dict[str, Any]:
        return await self._persist(lambda: self._link.read(command))

    async def _persist(self, step: Callable[[], Awaitable[T]]) -> T:
        """Reconnects and takes the step again, for as long as there is patience."""
        self._deadline = monotonic() + self._patience
        while True:
            try:
                return await step()
            except LinkError:
                if not await self._reconnect():
                    raise

    async def _reconnect(self) -> bool:
        while monotonic() < self._deadline:
            with suppress(LinkError):
                await self._link.close()
                await self._link.open()
                if (await self._link.read("HEADSET_INFO"))["serial"] != self._serial:
                    raise UnblinkError(f"{self._headset.name} is now another headset")
                self._reconnections += 1
                return True
            await asyncio.sleep(2 * _POLL_SECONDS)
        return False
