import argparse
from pathlib import Path
from typing import Any

from ..._errors import InputError
from .. import device_options, options, output

_ACTIONS: dict[str, tuple[str, int | str | None, str | None]] = {
    "get": ("print settings as TOML (default: all)", "*", "KEY"),
    "set": ("change settings; a list is A,B,..", "+", "KEY=VALUE"),
    "apply": ("change the settings that a TOML file names", 1, "FILE.toml"),
    "reset": ("go back to the defaults", None, None),
}


def register(commands: options.Commands) -> None:
    summary = "read or change a headset's settings"
    actions = options.add_actions(commands, "config", summary)
    for name, (meaning, count, metavar) in _ACTIONS.items():
        action = options.add_command(actions, name, meaning, run)
        device_options.add_headset(action)
        if count:
            action.add_argument("items", nargs=count, metavar=metavar)


def run(args: argparse.Namespace) -> int:
    from ..._device.blocking import connect
    from ..._device.headset import settings_text
    from ..._device.headset.device import known_setting
    from ..._device.headset.emulated import BOARDS
    from ..._io.text.toml import toml_lines

    given: dict[str, Any] = {}
    if args.action == "set":
        given = settings_text.split_assignments(args.items)
    elif args.action == "apply":
        given = settings_text.read_settings(Path(args.items[0]))
    with connect(args.device) as device:
        settings = device.settings()
        changes = settings_text.parse_values(given, settings)
        if args.action == "reset":
            settings = device.reset_settings()
        elif changes:
            try:
                settings = device.configure(**changes)
            except InputError as error:
                raise InputError(f"{error}; nothing was changed") from None
    if args.action == "get" and args.items:
        settings = {key: known_setting(key, settings) for key in args.items}
    if args.action != "get" and args.device in BOARDS:
        output.print_warnings(
            [f"{args.device} forgets this when it stops; for one that lasts: emulate --state DIR"]
        )
    shown = {key: settings[key] for key in changes} or settings
    if args.action == "get" and not args.items:
        shown = {"version": settings_text.FILE_VERSION} | shown
    output.print_result(args.json, settings, toml_lines(shown))
    return 0
