"""A headset for one test at a time, shared safely between processes."""

import hashlib
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, cast
from unittest.mock import patch

from filelock import FileLock, Timeout

from unblink_models import toolchain

from ..._core.tree import using_source
from ..._correct.choices import reading_choices
from ..._correct.job import Options
from ..._device.blocking import Device
from ..._device.headset.emulated import BOARDS, start_ble, start_emulator
from ..._device.resolve import connect_headset
from ..._errors import InputError
from ..skipping import skipped_names
from .bless import bless
from .golden import read_golden
from .result import HilResult
from .run import SKIPPABLE, load_trials, replay

_RETRY_SECONDS = 0.1


class HilHeadset(Device):
    """A `Device` that can also replay recordings, as pytest's `headset` fixture gives it.

    `device` is as for `connect`; anything but an Unblink headset raises `InputError`.
    """

    def __init__(self, device: str | PathLike[str]) -> None:
        super().__init__(connect_headset(device))
        self._results: list[HilResult] = []
        self._blessing = False
        self._source: Path | None = None
        self._skip: list[str] | None = None

    def replay(
        self,
        recording: str | PathLike[str],
        *,
        real_time: bool = False,
        seconds: float | None = None,
        golden: str | PathLike[str] | None = None,
        source: str | PathLike[str] | None = None,
        skip: Sequence[str] | None = None,
        **options: Any,
    ) -> HilResult:
        """Play a recording through the firmware and check its output, as `unblink hil run` does.

        A failed check is in the result; only a file that cannot be used raises `InputError`.

        Parameters
        ----------
        recording : str or path
            A session, or any file that `correct_file` reads, with the `options` of that function.
        real_time : bool
            Send the samples at their own rate, and not as fast as the headset takes them.
        seconds : float or None
            Play only the opening stretch of this length.
        golden : str or path or None
            The folder of its golden file; by default the recording's own.
        source : str or path or None
            A copy of csrc to build the host's core from; by default the installed core is used.
        skip : sequence of str or None
            The names of checks to leave out, such as "float".
        """
        folder = None if golden is None else Path(golden)
        skipped = skipped_names(skip or self._skip, SKIPPABLE)
        with using_source(source or self._source):
            (trial,) = load_trials(
                [Path(recording)],
                folder,
                reading_choices(options),
                cast(Options, options),
                seconds,
            )
            if self._blessing:
                print(bless(trial.case, trial.golden_path, trial.golden))
                trial = replace(trial, golden=read_golden(trial.golden_path))
            self._results.append(replay(self, trial, real_time, skip=skipped))
        return self._results[-1]


@contextmanager
def borrow(addresses: str) -> Iterator[HilHeadset]:
    """A new emulator, or the first free one of these boards, which are parted by commas."""
    pool = [address.strip() for address in addresses.split(",") if address.strip()]
    if not pool:
        raise InputError("the device has no name; give sim, qemu, a serial port or ble:NAME")
    with ExitStack() as stack:
        address = stack.enter_context(_claim(pool))
        board, _, link = address.partition("+")
        if board in BOARDS and link == "ble":
            bluez = stack.enter_context(start_ble(stack.enter_context(start_emulator(board))))
            stack.enter_context(patch.dict(os.environ, DBUS_SYSTEM_BUS_ADDRESS=bluez.address))
            address = f"ble:{bluez.device_address}"
        device = stack.enter_context(HilHeadset(address))
        if board not in BOARDS:
            stack.callback(_put_back, device, device.settings(), device.info()["frozen"])
        yield device


def _put_back(device: Device, settings: dict[str, Any], frozen: bool) -> None:
    if stream := device._async._stream:
        device._thread.run(stream.close())
    if device.settings() != settings:
        device.configure(**settings)
    device.freeze(frozen)


@contextmanager
def _claim(pool: Sequence[str]) -> Iterator[str]:
    """The system frees a lock when its process ends, so a killed worker holds up no other."""
    folder = toolchain.cache_folder() / "boards"
    while True:
        for address in pool:
            if address.partition("+")[0] in BOARDS:
                yield address
                return
            folder.mkdir(parents=True, exist_ok=True)
            port = os.path.realpath(address.partition("@")[0]) if "/" in address else address
            lock = FileLock(folder / hashlib.sha256(port.casefold().encode()).hexdigest()[:24])
            with ExitStack() as held:
                with suppress(Timeout):
                    held.enter_context(lock.acquire(blocking=False))
                if lock.is_locked:
                    yield address
                    return
        time.sleep(_RETRY_SECONDS)
