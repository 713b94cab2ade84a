import argparse
import os
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import InputError, UnblinkError
from ..._signals.words import counted
from .. import device_options, interrupts, options, output, source_options, stream_result
from ..progress import Progress

if TYPE_CHECKING:
    from ..._device.blocking import Stream
    from ..._stream.blocks import Block


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "record", "record a session; Enter sets a marker", run)
    device_options.add_device(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="SESSION.xdf",
        help="the session to write",
    )
    add("--seconds", type=float, metavar="N", help="length (default: until Ctrl-C)")
    add("--streams", default="raw,corrected,eye", metavar="NAME,..", help="default: %(default)s")
    add(
        "--reconnect",
        type=float,
        default=30,
        metavar="N",
        help="seconds to wait for a lost device (default: %(default)s)",
    )
    add("--overwrite", action="store_true", help="replace a file of that name")
    add("--lsl", action="store_true", help="also publish corrected EEG, eye and markers over LSL")
    add(
        "--lsl-name",
        default="Unblink",
        metavar="NAME",
        help="what those streams' names start with (default: %(default)s)",
    )
    source_options.add_source_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..._device.record import record
    from ..._io.session.writer import check_session_path

    check_session_path(args.output, args.overwrite)
    publisher = source_options.lsl_publisher() if args.lsl else None
    with source_options.connect(args) as device, ExitStack() as stack:
        chosen = options.name_list(args.streams)
        stream = device.stream(args.seconds, streams=chosen, reconnect=args.reconnect)
        lsl = stack.enter_context(publisher(stream.info, args.lsl_name)) if publisher else None
        with interrupts.on_interrupt(stream.stop), Progress(stream) as progress:
            output.say(f"Recording to {args.output}. Type a marker and Enter; Ctrl-C finishes.")
            threading.Thread(target=_mark_lines, args=(stream,), daemon=True).start()

            def pass_on(block: "Block") -> None:
                if lsl:
                    lsl.write(block)
                progress.show(block)

            failure = {}
            try:
                record(stream, args.output, overwrite=args.overwrite, on_block=pass_on)
            except UnblinkError as error:
                if isinstance(error, InputError) or not stream.status.samples:
                    raise
                failure = {"error": str(error)}  # what was recorded still deserves its summary

    info, status = stream.info, stream.status
    lost = f"Lost {counted(status.lost, 'sample')} in {counted(status.gaps, 'gap')}"
    lines = [
        f"Wrote {args.output}: {stream_result.extent(info, status)}",
        lost if status.lost else "No sample was lost",
        *stream_result.camera_lines(status),
        stream_result.verdict(status, info.channels),
        *stream_result.health_lines(info, status),
    ]
    result = {"output": args.output} | stream_result.figures(info, status) | failure
    output.print_result(args.json, result, lines)
    if failure:
        output.print_error(failure["error"])
    return 1 if failure else stream_result.exit_status(status)


def _in_background(keyboard: int) -> bool:
    """A job that reads its terminal from there is stopped."""
    if sys.platform != "win32" and os.isatty(keyboard):
        return os.tcgetpgrp(keyboard) != os.getpgrp()
    return False


def _mark_lines(stream: "Stream") -> None:
    """Unbuffered, as a thread that holds stdin's lock would upset the interpreter's exit."""
    with suppress(OSError, ValueError, AttributeError):  # there is no keyboard
        keyboard, held = sys.stdin.fileno(), b""
        if _in_background(keyboard):
            return
        while typed := os.read(keyboard, 4096):
            *lines, held = (held + typed).split(b"\n")
            for line in lines:
                stream.mark(line.decode(errors="replace").strip() or "marker")
