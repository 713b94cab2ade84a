"""XDF's chunks as bytes."""

import os
import struct
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, BinaryIO
from xml.etree import ElementTree

import numpy as np

from ..._types import Floats
from ..bounded import first_bytes

MAGIC = b"XDF:"
FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")  # the format's own
_STAMPED = 8
_LARGEST_CHUNK = 2**28
_ENDINGS = (".xdf", ".xdfz", ".xdf.gz")


def is_xdf(path: Path) -> bool:
    return path.name.lower().endswith(_ENDINGS) or first_bytes(path).startswith(MAGIC)


def _length(value: int) -> bytes:
    return struct.pack("<BB", 1, value) if value < 256 else struct.pack("<BI", 4, value)


def _chunk(tag: int, stream: int | None, content: bytes) -> bytes:
    body = struct.pack("<H", tag) + (b"" if stream is None else struct.pack("<I", stream)) + content
    return _length(len(body)) + body


def _fill(parent: ElementTree.Element, fields: Mapping[str, object]) -> None:
    for name, value in fields.items():
        for item in value if isinstance(value, list) else [value]:
            child = ElementTree.SubElement(parent, name)
            if isinstance(item, Mapping):
                _fill(child, item)
            else:
                child.text = "".join(c if c.isprintable() else " " for c in str(item))


def xml_chunk(tag: int, stream: int | None, fields: Mapping[str, object]) -> bytes:
    """A list stands for an element that repeats."""
    root = ElementTree.Element("info")
    _fill(root, fields)
    return _chunk(tag, stream, b'<?xml version="1.0"?>' + ElementTree.tostring(root, "utf-8"))


def _sample_type(channels: int) -> np.dtype[np.void]:
    return np.dtype([("stamped", "u1"), ("time", "<f8"), ("values", "<f8", (channels,))])


def numbers_chunk(stream: int, times: Floats, values: Floats) -> bytes:
    """`values` is samples by channels."""
    samples = np.empty(len(times), _sample_type(values.shape[1]))
    samples["stamped"], samples["time"], samples["values"] = _STAMPED, times, values
    return _chunk(SAMPLES, stream, _length(len(times)) + samples.tobytes())


def text_chunk(stream: int, time: float, text: str) -> bytes:
    """Of one sample."""
    encoded = text.encode(errors="replace")
    sample = struct.pack("<Bd", _STAMPED, time) + _length(len(encoded)) + encoded
    return _chunk(SAMPLES, stream, _length(1) + sample)


def clock_offset_chunk(stream: int, time: float, offset: float) -> bytes:
    return _chunk(CLOCK_OFFSET, stream, struct.pack("<dd", time, offset))


def boundary_chunk() -> bytes:
    return _chunk(BOUNDARY, None, _BOUNDARY_MARK)


def read_length(file: IO[bytes]) -> int | None:
    """None at the end of the file, or where what follows is no length."""
    width = file.read(1)
    if width not in (b"\1", b"\4", b"\x08"):
        return None
    return int.from_bytes(file.read(width[0]), "little")


def read_chunks(file: BinaryIO) -> Iterator[tuple[int, int, memoryview]]:
    """Tag, stream (0 for none) and content, from here up to the first chunk that is not whole."""
    end = os.fstat(file.fileno()).st_size
    while (size := read_length(file)) is not None:
        if not 2 <= size <= min(end - file.tell(), _LARGEST_CHUNK):
            return
        body = memoryview(file.read(size))
        tag = int.from_bytes(body[:2], "little")
        if tag in (FILE_HEADER, BOUNDARY):
            yield tag, 0, body[2:]
        else:
            yield tag, int.from_bytes(body[2:6], "little"), body[6:]


def read_numbers(content: memoryview, channels: int) -> tuple[Floats, Floats]:
    """Undoes `numbers_chunk`."""
    samples = np.frombuffer(content[1 + content[0] :], _sample_type(channels))
    return samples["time"], samples["values"]


def read_text(content: memoryview) -> tuple[float, str]:
    """Undoes `text_chunk`."""
    sample = content[1 + content[0] :]
    return struct.unpack_from("<d", sample, 1)[0], str(sample[10 + sample[9] :], "utf-8")
