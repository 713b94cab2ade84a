"""Unblink removes blink and eye-movement artifacts from EEG.

The names listed here are the public API. Every module that starts with an underscore is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._correct import correct_raw as correct_raw
    from ._correct_file import FileSummary as FileSummary
    from ._correct_file import correct_file as correct_file
    from ._correction.summary import Summary as Summary
    from ._corrector import Corrector as Corrector
    from ._devices.blocking import Device as Device
    from ._devices.blocking import Stream as Stream
    from ._devices.blocking import connect as connect
    from ._devices.resolve import connect_async as connect_async
    from ._errors import InputError as InputError
    from ._errors import UnblinkError as UnblinkError
    from ._errors import UnblinkWarning as UnblinkWarning
    from ._eye import EyeSamples as EyeSamples
    from ._files.align import Alignment as Alignment
    from ._files.eye_table import read_eye as read_eye
    from ._hil.result import HilResult as HilResult
    from ._hil.rig import HilHeadset as HilHeadset
    from ._hosted.lsl_outlet import LslPublisher as LslPublisher
    from ._link.transport import LinkError as LinkError
    from ._record import record as record
    from ._settings import Settings as Settings
    from ._stream.blocks import Block as Block
    from ._stream.blocks import Gap as Gap
    from ._stream.blocks import Marker as Marker
    from ._stream.blocks import StreamInfo as StreamInfo
    from ._stream.device import AsyncDevice as AsyncDevice
    from ._stream.live import AsyncStream as AsyncStream
    from ._stream.live import StreamStatus as StreamStatus
    from ._track import TrackSummary as TrackSummary
    from ._track import track_file as track_file

    __version__: str

# Imported on first use, so that the command line starts without NumPy or MNE.
_HOMES = {
    "Alignment": "_files.align",
    "AsyncDevice": "_stream.device",
    "AsyncStream": "_stream.live",
    "Block": "_stream.blocks",
    "Corrector": "_corrector",
    "Device": "_devices.blocking",
    "EyeSamples": "_eye",
    "FileSummary": "_correct_file",
    "Gap": "_stream.blocks",
    "HilHeadset": "_hil.rig",
    "HilResult": "_hil.result",
    "InputError": "_errors",
    "LinkError": "_link.transport",
    "LslPublisher": "_hosted.lsl_outlet",
    "Marker": "_stream.blocks",
    "Settings": "_settings",
    "Stream": "_devices.blocking",
    "StreamInfo": "_stream.blocks",
    "StreamStatus": "_stream.live",
    "Summary": "_correction.summary",
    "TrackSummary": "_track",
    "UnblinkError": "_errors",
    "UnblinkWarning": "_errors",
    "connect": "_devices.blocking",
    "connect_async": "_devices.resolve",
    "correct_file": "_correct_file",
    "correct_raw": "_correct",
    "read_eye": "_files.eye_table",
    "record": "_record",
    "track_file": "_track",
}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return __all__
