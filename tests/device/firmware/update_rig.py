"""rig.c from Python, and images for it."""

import asyncio
import ctypes
import dataclasses
import os
import random
import time
from functools import cache
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from bare_board import PowerCut
from unblink._device.firmware.factory import factory_flash
from unblink._device.firmware.flash import flash
from unblink._device.firmware.images import make_image
from unblink._device.resolve import connect_headset
from unblink_models import toolchain
from unblink_models.headset import firmware
from unblink_models.headset.targets import FLASH_MODEL, MPS2

THOROUGH = bool(os.environ.get("UNBLINK_THOROUGH"))  # make update-campaigns
KEY, OTHER_KEY = (Ed25519PrivateKey.from_private_bytes(bytes([n]) * 32) for n in (1, 2))
PHASES = ("settled", "pending", "installing", "trial", "reverting")
GROUP_ORDER = 2**252 + 27742317777372353535851937790883648493
# A map that no port has yet: 8-byte words, and everything above a BLE stack.
WIDE = dataclasses.replace(MPS2, map_folder=str(Path(__file__).with_name("wide")))


def image(version, size=3000, key=KEY, counter=0, target=MPS2):
    """Its code is noise."""
    code = random.Random(version).randbytes(size)
    return make_image(code, key, version, counter, target.image_board)


def install_factory(bench, first_image, bootloader=b"", target=MPS2):
    contents = factory_flash(bootloader, KEY, first_image, target.flash)
    bench.flash[: len(contents)] = memoryview(contents)


def runs(bench, candidate, target=MPS2):
    return bench.flash[target.flash["UB_AREA_PRIMARY"] :][: len(candidate)].tobytes() == candidate


def flash_with(headset, new, progress=lambda _: None):
    async def run():
        async with await connect_headset(headset.path) as connected:
            return await flash(connected, new, progress)

    return asyncio.run(run())


def wait_until(condition, pause=0.01):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)


def build_with(c_file, *flags, target=MPS2):
    # The cache watches csrc alone, so the file's own contents go into the command.
    source = Path(__file__).with_name(c_file)
    stamp = f"-DSTAMP={hash((*source.read_bytes(), *target.flash.values()))}"
    root = toolchain.c_sources()
    sources = [source, root / "update/ub_upload.c", root / FLASH_MODEL]
    flash_map = f"-I{root / target.map_folder}"  # ahead of the bench's
    return firmware.with_bootloader(["cc", stamp, flash_map, *flags], sources, root)


@cache
def library(target):
    loaded = ctypes.CDLL(build_with("rig.c", "-O2", "-shared", "-fPIC", target=target))
    loaded.ub_verdict_text.restype = ctypes.c_char_p
    loaded.rig_load.restype = ctypes.c_void_p
    return loaded


class Rig:
    """Works on a bench's flash while no board does."""

    def __init__(self, bench, target=MPS2):
        self.bench, self.target, self._c = bench, target, library(target)
        self.hungriest_us = ctypes.c_uint32.in_dll(self._c, "rig_hungriest_us")
        self.hungriest_us.value = 0
        ctypes.c_void_p.in_dll(self._c, "rig_memory").value = bench.flash.ctypes.data

    def _call(self, name, *arguments):
        if (result := getattr(self._c, f"rig_{name}")(*arguments)) < 0:
            raise PowerCut
        return result

    def _text(self, verdict):
        return self._c.ub_verdict_text(verdict).decode()

    @property
    def phase(self):
        return PHASES[self._call("phase")]

    @property
    def verdict(self):
        return self._text(self._call("verdict"))

    @property
    def settings(self):
        size = ctypes.c_size_t()
        return ctypes.string_at(self._c.rig_load(ctypes.byref(size)), size.value)

    @property
    def user_data(self):
        """Settings and calibration, and whatever lies below the bootloader."""
        flash, areas = self.bench.flash, self.target.flash
        return flash[: areas["UB_AREA_BOOT"]].tobytes() + flash[areas["UB_AREA_CONFIG"] :].tobytes()

    def image(self, version, size=3000, counter=0):
        return image(version, size, counter=counter, target=self.target)

    def runs(self, candidate):
        return runs(self.bench, candidate, self.target)

    def boot(self):
        """Whether it found an image to run."""
        return self._call("boot") == 0

    def upload(self, new):
        return self._text(self._call("upload", new, len(new)))

    def stage(self, new):
        assert self.upload(new) == "ok"
        assert self._call("request") == 0

    def confirm(self):
        assert self._call("confirm") == 0

    def update(self, new):
        self.stage(new)
        assert self.boot()
        assert self.phase == "trial"
        self.confirm()

    def save(self, settings):
        assert self._call("save", settings, len(settings)) == 0

    def cut_after(self, operations, tear_seed=0):
        self.bench.set(
            cut_at_operation=self.bench["flash_operations"] + operations, tear_seed=tear_seed
        )

    def operations_in(self, work):
        """Counts them, and puts the flash back as it was."""
        before, start = self.bench.flash.copy(), self.bench["flash_operations"]
        work()
        self.bench.flash[:] = before
        return self.bench["flash_operations"] - start
