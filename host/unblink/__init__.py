"""Unblink removes blink and eye-movement artifacts from EEG.

The names listed here are the public API. Every module that starts with an underscore is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._correct import Summary as Summary
    from ._correct import correct_raw as correct_raw
    from ._correct_file import correct_file as correct_file
    from ._corrector import Corrector as Corrector
    from ._errors import InputError as InputError
    from ._errors import UnblinkError as UnblinkError
    from ._errors import UnblinkWarning as UnblinkWarning
    from ._eye import EyeSamples as EyeSamples
    from ._files.eye_table import read_eye as read_eye
    from ._settings import Settings as Settings

# Imported on first use, so that the command line starts without NumPy or MNE.
_HOMES = {
    "Corrector": "_corrector",
    "EyeSamples": "_eye",
    "InputError": "_errors",
    "Settings": "_settings",
    "Summary": "_correct",
    "UnblinkError": "_errors",
    "UnblinkWarning": "_errors",
    "correct_file": "_correct_file",
    "correct_raw": "_correct",
    "read_eye": "_files.eye_table",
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
