"""The firmware's process: a native program, QEMU, or the nRF52840's emulator."""

import os
import socket
import subprocess
import tempfile
from pathlib import Path

from .. import toolchain
from . import firmware, nrf52840
from .bench import Bench
from .defines import DEFINES
from .targets import MPS2

SERIAL, BLE_SMP, BLE_DATA = range(3)  # hal_pipe


class Board:
    """`pipes` are the far ends of the HAL's. They stay the same while the power goes off and on.

    A board whose flash holds a key starts in its bootloader. Any other runs `program` directly.
    With `debugger`, a listening socket, QEMU waits at its first instruction for GDB to connect.
    """

    def __init__(
        self,
        kind: str,
        bench: Bench,
        program: Path | None = None,
        debugger: socket.socket | None = None,
    ) -> None:
        if kind == "qemu":
            toolchain.require("qemu-system-arm")
        self.kind, self.bench, self._debugger = kind, bench, debugger
        self.program: Path | None = program  # stays None where QEMU starts from its flash
        self._application = None  # what a native bootloader starts
        if kind == "sim":
            self.program = program or firmware.installed()
            if not bench.is_blank(DEFINES["UB_KEY_AT"]):
                self._application, self.program = self.program, firmware.native_bootloader()
        elif kind == "nrf52840":
            self.program = nrf52840.emulator()
        elif bench.is_blank(DEFINES["UB_AREA_BOOT"]):
            self.program = program or firmware.cortex_m4()
        pairs = [socket.socketpair() for _ in (SERIAL, BLE_SMP, BLE_DATA)]
        self.pipes = [ours for ours, _ in pairs]
        self._theirs = [theirs for _, theirs in pairs]
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self.process: subprocess.Popen[bytes] | None = None
        self._guard: subprocess.Popen[bytes] | None = None

    def _command(self, descriptors: list[int]) -> list[str]:
        if self.kind == "sim":
            return [str(self.program), str(self.bench.path), *map(str, descriptors)]
        if self.kind == "nrf52840":
            return [str(self.program), str(self.bench.path), str(descriptors[SERIAL])]
        memory = str(self.bench.path).replace(",", ",,")
        size = DEFINES["UB_BENCH_FILE_BYTES"]
        command = [
            *("qemu-system-arm", "-M", "mps2-an386,memory-backend=bench"),
            *("-object", f"memory-backend-file,id=bench,size={size},share=on,mem-path={memory}"),
            *("-display", "none", "-monitor", "none", "-nic", "none"),
            # 62.5 million instructions a second; ports/mps2/hal.c counts on it.
            *("-icount", "shift=4"),
            *("-semihosting-config", "enable=on,target=native"),
        ]
        if self.program:
            command += ["-kernel", str(self.program)]
        else:
            command += ["-global", f"armv7m.init-nsvtor={MPS2.flash_address}"]
        for pipe, descriptor in enumerate(descriptors):
            command += ["-chardev", f"socket,id=pipe{pipe},fd={descriptor}"]
            command += ["-serial", f"chardev:pipe{pipe}"]
        if self._debugger:
            stub = f"socket,id=gdb,fd={self._debugger.fileno()},server=on,wait=off,nodelay=on"
            command += ["-chardev", stub, "-gdb", "chardev:gdb", "-S"]
        return command

    def power_on(self) -> None:
        self.power_off()
        descriptors = [end.fileno() for end in self._theirs]
        booting = {"UNBLINK_APPLICATION": str(self._application)} if self._application else {}
        # In sessions of their own, so that Ctrl-C leaves the host time to finish.
        self.process = subprocess.Popen(
            self._command(descriptors),
            stdin=subprocess.DEVNULL,
            stdout=self._errors,
            stderr=self._errors,
            pass_fds=descriptors + ([self._debugger.fileno()] if self._debugger else []),
            env=os.environ | booting,
            start_new_session=True,
        )
        if self.kind == "qemu":  # it would outlive a host that is killed
            self._guard = subprocess.Popen(
                ["sh", "-c", 'read _; kill -9 "$0"', str(self.process.pid)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )

    def power_off(self) -> None:
        """Kills it: whatever the firmware was doing is left half done."""
        processes, self._guard, self.process = (self._guard, self.process), None, None
        for process in filter(None, processes):
            process.kill()
            process.communicate()

    def exit_status(self) -> int | None:
        """None while it runs, or was switched off. A power cut is UB_BENCH_POWER_CUT_STATUS."""
        process = self.process
        status = process.poll() if process else None
        if status is not None and (guard := self._guard):
            guard.kill()  # the process's number is free again
        return status

    def errors(self) -> str:
        if self.exit_status() == DEFINES["UB_BENCH_NO_IMAGE_STATUS"]:
            return f"(its bootloader finds no valid image; remove {self.bench.path} to start anew)"
        self._errors.seek(0)
        return self._errors.read().decode(errors="replace").strip()

    def close(self) -> None:
        self.power_off()
        for end in (*self.pipes, *self._theirs):
            end.close()
        self._errors.close()
