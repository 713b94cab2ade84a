"""The boards for which there are firmware images."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from .. import toolchain
from .defines import DEFINES, numbers_in, texts_in


@dataclass(frozen=True)
class Target:
    port: str  # its folder in csrc/ports, and its name in csrc/boot
    map_folder: str  # in csrc, of its ub_flash_map.h
    flash_address: int  # where the processor sees its flash
    boot_sources: tuple[str, ...]  # in csrc: what the port lends its bootloader

    @cached_property
    def _map(self) -> str:
        return (toolchain.c_sources() / self.map_folder / "ub_flash_map.h").read_text("utf-8")

    @cached_property
    def flash(self) -> dict[str, int]:
        """The numbers of its flash map, by their names in C."""
        return numbers_in(self._map)

    @property
    def image_board(self) -> str:
        """What its images call it."""
        return texts_in(self._map)["UB_IMAGE_BOARD"]

    @property
    def origin(self) -> int:
        """Where the processor sees an image's code: in the primary slot, after the header."""
        return self.flash_address + self.flash["UB_AREA_PRIMARY"] + DEFINES["UB_IMAGE_HEADER_BYTES"]

    def folders(self, root: Path) -> list[Path]:
        """Those of its port, in this copy of csrc."""
        names = sorted({self.map_folder, "ports/cortex_m", f"ports/{self.port}"})
        return [root / name for name in names]


FLASH_MODEL = "ports/bench/ub_flash_model.c"
MPS2 = Target("mps2", "ports/bench", 0x21000000, ("ports/mps2/power.c", FLASH_MODEL))
NRF52840 = Target(
    "nrf52840", "ports/nrf52840", 0, ("ports/nrf52840/power.c", "ports/nrf52840/flash.c")
)
# By the name that --board takes. The native board rehearses updates with QEMU's images.
TARGETS = {"sim": MPS2, "qemu": MPS2, "nrf52840": NRF52840}
