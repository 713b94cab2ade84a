"""What a board's flash holds when it leaves the factory."""

from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from unblink_models.headset import firmware
from unblink_models.headset.bench import DEFINES, Bench

from .._errors import InputError
from .images import make_image
from .keys import generate_key, load_key

_KEY_AT = DEFINES["UB_KEY_AT"]
_FIRST_WORD = DEFINES["HAL_FLASH_WORD_BYTES"]
_NATIVE_CODE = b"The native board runs the program that is installed on its host."


def _key_record(key: Ed25519PrivateKey) -> bytes:
    return DEFINES["UB_KEY_MAGIC"].to_bytes(4, "little") + key.public_key().public_bytes_raw()


def factory_flash(bootloader: bytes, key: Ed25519PrivateKey, image: bytes) -> bytes:
    """From the start of flash up to the settings. It blanks what earlier updates left."""
    end = DEFINES["UB_AREA_UPDATE"] + DEFINES["UB_AREA_UPDATE_BYTES"]
    flash = bytearray(b"\xff" * end)
    parts = {
        DEFINES["UB_AREA_BOOT"]: bootloader,
        _KEY_AT: _key_record(key),
        DEFINES["UB_AREA_PRIMARY"]: image,
    }
    for address, part in parts.items():
        flash[address : address + len(part)] = part
    return bytes(flash)


def release_version() -> str:
    """The package's, as far as an image's header can hold it."""
    return ".".join(version("unblink").split(".")[:3])


def provision(state: Path, board: str) -> None:
    """Gives the board in `state` its key, bootloader and first image, if it lacks them."""
    key_path = state / "key.pem"
    with closing(Bench(state / "flash.bin")) as bench:
        has_key = not bench.is_blank(_KEY_AT)
        if has_key and (board == "sim" or not bench.is_blank(DEFINES["UB_AREA_BOOT"])):
            return
        if has_key and not key_path.exists():
            raise InputError(f"{key_path} is missing; put it back, or choose another folder")
        key = load_key(key_path) if key_path.exists() else generate_key(key_path)
        bootloader, code = (
            (firmware.bootloader(), firmware.application())
            if board == "qemu"
            else (b"", _NATIVE_CODE)
        )
        flash = factory_flash(bootloader, key, make_image(code, key, release_version()))
        # From the back, so that what marks the board as ready comes last.
        primary = DEFINES["UB_AREA_PRIMARY"]
        for start, end in ((primary, len(flash)), (_FIRST_WORD, primary), (0, _FIRST_WORD)):
            bench.flash[start:end] = memoryview(flash)[start:end]
