"""MCUboot images, made by imgtool."""

import hashlib
import io
import re
import struct
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from imgtool.image import IMAGE_MAGIC, Image
from imgtool.keys import Ed25519
from imgtool.version import SemiSemVersion

from unblink_models.headset.defines import DEFINES, FIRST_BOARD

from ..._errors import InputError

MAGIC: bytes = IMAGE_MAGIC.to_bytes(4, "little")  # with which every image starts
_VERSION = re.compile(r"(\d{1,3})\.(\d{1,3})\.(\d{1,5})(?:\+(\d{1,10}))?", re.ASCII)
_VERSION_BITS = (8, 8, 16, 32)
_SIZES = struct.Struct("<8xHHI")  # of the header, the protected TLVs and the code
_TLV_HEAD = struct.Struct("<HH")


def parse_version(text: str) -> tuple[int, ...]:
    match = _VERSION.fullmatch(text)
    numbers = tuple(map(int, match.groups("0"))) if match else ()
    if not numbers or any(n >> bits for n, bits in zip(numbers, _VERSION_BITS, strict=True)):
        raise InputError(f"a version is X.Y.Z or X.Y.Z+BUILD, up to 255.255.65535; not {text!r}")
    return numbers


def make_image(
    code: bytes,
    key: Ed25519PrivateKey | None,
    version: str,
    security_counter: int = 0,
    board: str = FIRST_BOARD,
) -> bytes:
    """The same arguments give the same bytes. Without a key, it has a hash but no signature."""
    image = Image(
        version=SemiSemVersion(*parse_version(version)),
        header_size=DEFINES["UB_IMAGE_HEADER_BYTES"],
        pad_header=True,
        security_counter=security_counter,
    )
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        path = Path(folder, "code.bin")
        path.write_bytes(code)
        image.load(str(path))
        named = {} if board == FIRST_BOARD else {DEFINES["UB_TLV_BOARD"]: board.encode()}
        image.create(key and Ed25519(key), "hash", None, custom_tlvs=named)
    return bytes(image.payload)


def image_hash(image: bytes) -> bytes:
    """By which a headset lists it: of all that its signature covers."""
    header_bytes, protected_bytes, code_bytes = _SIZES.unpack_from(image.ljust(_SIZES.size))
    return hashlib.sha256(image[: header_bytes + code_bytes + protected_bytes]).digest()


def board_of(image: bytes) -> str | None:
    """The board that it is for; None if it is too damaged to say."""
    try:
        header_bytes, protected_bytes, code_bytes = _SIZES.unpack_from(image)
        start = header_bytes + code_bytes
        at = start + _TLV_HEAD.size
        while at < start + protected_bytes:
            kind, size = _TLV_HEAD.unpack_from(image, at)
            at += _TLV_HEAD.size + size
            if kind == DEFINES["UB_TLV_BOARD"]:
                return image[at - size : at].decode("ascii")
    except (struct.error, UnicodeDecodeError):
        return None
    return FIRST_BOARD
