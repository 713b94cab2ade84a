import argparse
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._errors import InputError, UnblinkError
from .. import device_options, interrupts, options, output, source_options, stream_result

if TYPE_CHECKING:
    from ..._device.blocking import Device
    from ..._monitor.playback import Playback

_FOR_FILES = ("eye", "rate", "columns", "stream", "eye_time", "eye_time_unit", "align", "eye_start")
_FOR_DEVICES = (
    *("method", "highpass", "channels", "eog", "eog_stream", "marker_stream", "calibration"),
    *("camera", "camera_mode", "crop", "rotate", "save_video"),
)


def register(commands: options.Commands) -> None:
    summary = "watch a device, or play a recording back, in a window"
    parser = options.add_command(commands, "monitor", summary, run)
    add = parser.add_argument
    add("session", nargs="?", type=Path, metavar="FILE", help="a session or any other recording")
    add("corrected", nargs="?", type=Path, metavar="CORRECTED", help="to draw over that recording")
    device_options.add_device(parser, required=False)
    add("--record", type=Path, metavar="SESSION.xdf", help="record from the start")
    add("--overwrite", action="store_true", help="replace a session of that name")
    add("--seconds", type=float, metavar="N", help="close after this long")
    add("--screenshot", type=Path, metavar="FILE.png", help="save the window as it closes")
    add("--size", type=_size, default="1280x690", metavar="WxH", help="default: %(default)s")
    options.add_input_options(parser)
    parser.conflict_handler = "resolve"  # files and amplifiers share many options
    source_options.add_source_options(parser)


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9]\d{2,3})x([1-9]\d{2,3})", text)):
        raise argparse.ArgumentTypeError("give a width and a height, such as 1920x1080")
    return int(match[1]), int(match[2])


def run(args: argparse.Namespace) -> int:
    if (args.session is None) == (args.device is None):
        raise InputError("give either --device DEVICE or a file to play back")
    paths = [path for path in (args.session, args.corrected) if path]
    if args.device and args.device.lower().endswith(".xdf"):
        paths = [Path(args.device)]
    if not paths and (extra := options.given_flags(args, _FOR_FILES)):
        raise InputError(f"{extra[0]} describes a file, not a device")
    source = _playback(paths, args) if paths else lambda: source_options.connect(args)
    chosen = ("record", "overwrite", "seconds", "screenshot", "size")
    return watch(source, args.json, **{name: getattr(args, name) for name in chosen})


def _playback(paths: list[Path], args: argparse.Namespace) -> "Playback":
    from ..._monitor.playback import Playback

    playback = Playback(*paths, reading=options.input_options(args), eeg=args.eeg)
    if ignored := options.given_flags(args, _FOR_DEVICES):
        output.print_warnings([f"a file is shown as it is, without {', '.join(ignored)}"])
    output.print_warnings(playback.tape.warnings)
    return playback


def watch(source: "Callable[[], Device] | Playback", as_json: bool, **chosen: Any) -> int:
    from ..._monitor.run import monitor

    stop = threading.Event()
    with interrupts.on_interrupt(stop.set):
        outcome = monitor(source, stop=stop, **chosen)
    if outcome.failure:
        raise UnblinkError(outcome.failure)
    info, status, screenshot = outcome.info, outcome.status, chosen.get("screenshot")
    result = stream_result.figures(info, status)
    result |= {"frames": outcome.frames, "recordings": outcome.recordings, "screenshot": screenshot}
    lines = [stream_result.extent(info, status)]
    if outcome.from_device:
        lines[0] += f"; {status.lost} samples lost"
        lines.append(stream_result.verdict(status, info.channels))
    if callable(source):
        lines += stream_result.camera_lines(status) + stream_result.health_lines(info, status)
    lines += output.written_lines(*outcome.recordings, screenshot)
    output.print_result(as_json, result, lines)
    return stream_result.exit_status(status) if callable(source) else int(status.bit_exact is False)
