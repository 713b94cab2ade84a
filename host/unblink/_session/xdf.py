"""XDF's chunks as bytes."""

import struct
from collections.abc import Iterable, Mapping
from xml.etree import ElementTree

import numpy as np

from .._arrays import Floats

MAGIC = b"XDF:"
FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")  # the format's own
_STAMPED = 8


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


def sample_type(channels: int) -> np.dtype[np.void]:
    return np.dtype([("stamped", "u1"), ("time", "<f8"), ("values", "<f8", (channels,))])


def numbers_chunk(stream: int, times: Floats, values: Floats) -> bytes:
    """`values` is samples by channels."""
    samples = np.empty(len(times), sample_type(values.shape[1]))
    samples["stamped"], samples["time"], samples["values"] = _STAMPED, times, values
    return _chunk(SAMPLES, stream, _length(len(times)) + samples.tobytes())


def texts_chunk(stream: int, samples: Iterable[tuple[float, str]]) -> bytes:
    encoded = [(time, text.encode(errors="replace")) for time, text in samples]
    parts = (struct.pack("<Bd", _STAMPED, time) + _length(len(b)) + b for time, b in encoded)
    return _chunk(SAMPLES, stream, _length(len(encoded)) + b"".join(parts))


def clock_offset_chunk(stream: int, time: float, offset: float) -> bytes:
    return _chunk(CLOCK_OFFSET, stream, struct.pack("<dd", time, offset))


def boundary_chunk() -> bytes:
    return _chunk(BOUNDARY, None, _BOUNDARY_MARK)
