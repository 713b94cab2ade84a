"""A headset's settings as KEY=VALUE and as TOML. Each value's type is that of its present one."""

import json
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._files.bounded import read_at_most
from .headset import known_setting

FILE_VERSION = 1
_LARGEST_FILE = 65_536
_SWITCHES = dict.fromkeys(("true", "on", "yes", "1"), True) | dict.fromkeys(
    ("false", "off", "no", "0"), False
)


def split_assignments(texts: Iterable[str]) -> dict[str, str]:
    pairs = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"expected KEY=VALUE, not {text!r}")
        pairs[key.strip()] = value.strip()
    return pairs


def parse_values(texts: Mapping[str, str], settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: _parse(text, known_setting(key, settings)) for key, text in texts.items()}


def _parse(text: str, present: Any) -> Any:
    """What cannot be read stays text, and the headset then says what it expects."""
    if isinstance(present, list):
        items = [_parse(item.strip(" \"'"), present[0]) for item in text.strip("[]").split(",")]
        return items[0] if len(items) == 1 else items
    if isinstance(present, bool):
        return _SWITCHES.get(text.lower(), text)
    if isinstance(present, int):
        try:
            return float(text)
        except ValueError:
            return text
    return text


def toml_lines(settings: Mapping[str, Any]) -> list[str]:
    # JSON's spelling of ASCII text, whole numbers, switches and lists is TOML's too.
    return [f"{key} = {json.dumps(value)}" for key, value in settings.items()]


def read_settings(path: Path) -> dict[str, Any]:
    data = read_at_most(path, _LARGEST_FILE + 1)
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{path} is too large to be a file of settings")
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))  # as PowerShell's > writes it
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
        settings = tomllib.loads("\n".join(text.splitlines()))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not TOML: {error}") from None
    version = str(settings.pop("version", FILE_VERSION)).strip()
    if not version.isdecimal():
        raise InputError(f"{path}: version is {version!r}, not a whole number")
    if int(version) > FILE_VERSION:
        raise InputError(f"{path} is from a newer release; upgrade unblink")
    if not settings:
        raise InputError(f"{path} holds no settings")
    return settings
