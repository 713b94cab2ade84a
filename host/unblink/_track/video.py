"""Reads a video file frame by frame, as far as it can be decoded."""

import math
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from .._errors import InputError, install_command
from .._types import Progress, unwatched
from .still import Framing, Still

if TYPE_CHECKING:
    from av import VideoFrame


def import_av() -> ModuleType:
    try:
        import av
    except ImportError:
        raise InputError(f"video needs PyAV; install it: {install_command('video')}") from None
    return av


class Video:
    """Can be read more than once. `faults` says what the last reading had to skip."""

    def __init__(self, path: Path, framing: Framing) -> None:
        if not path.is_file():
            raise InputError(f"cannot read {path}: there is no such file")
        self.path, self._framing = path, framing
        self.faults: list[str] = []

    def frames(self, progress: Progress = unwatched) -> Iterator[Still]:
        latest, first, skipped = -math.inf, None, 0
        for time, decoded in self._decode(progress):
            first = first or decoded
            if time <= latest:
                skipped += 1
                continue
            latest = time
            yield self._framing.apply(decoded, time, first)
        if first is None:
            raise InputError(f"{self.path} has no frame that can be decoded")
        if skipped:
            self.faults.append(f"{skipped} frames were skipped: their times do not advance")

    def _decode(self, progress: Progress) -> Iterator[tuple[float, "VideoFrame"]]:
        av, damaged, count = import_av(), 0, 0
        self.faults = []
        try:
            # A playlist is a video too; it must not send the reader to the network.
            only_files = {"protocol_whitelist": "file"}
            with av.open(str(self.path.resolve()), container_options=only_files) as container:
                if not container.streams.video:
                    raise InputError(f"{self.path} has no video")
                stream = container.streams.video[0]
                stream.thread_type = "AUTO"  # decoding is most of the work
                length, rate = container.size or 1, float(stream.guessed_rate or 25)
                for packet in container.demux(stream):
                    progress(min((packet.pos or 0) / length, 1.0))
                    try:
                        decoded = packet.decode()
                    except av.FFmpegError:
                        damaged += 1
                        continue
                    for frame in decoded:
                        time = frame.time
                        if time is None and count == 0:
                            self.faults.append("the frames have no times; a steady rate is assumed")
                        yield count / rate if time is None else time, frame
                        count += 1
                if 0 < count < 0.9 * stream.frames:
                    self.faults.append(f"the video holds {count} of its {stream.frames} frames")
        except (av.FFmpegError, OSError) as error:
            if not count:
                raise InputError(f"cannot read {self.path} as video: {error.strerror}") from None
            self.faults.append(f"the video breaks off after {count} frames")
        if damaged:
            self.faults.append(f"{damaged} damaged frames were skipped")
