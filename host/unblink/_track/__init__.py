"""From a near-eye video to an eye table."""

from contextlib import ExitStack
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._io.atomic import check_destination, replacing
from .._io.eye.table import write_eye
from .._types import Progress
from .pictures import write_overlay, write_sheet
from .still import Framing
from .tracking import track_frames
from .video import Video

_FEWEST_PUPILS = 0.02  # of the frames; any long video has a few blotches that pass for one
_ENOUGH_PUPILS = 0.6
_FEW_LOST = 0.05


@dataclass(frozen=True, kw_only=True)
class TrackSummary:
    """What tracking found. The fields are the keys of `unblink track --json`.

    Attributes
    ----------
    frames, seconds
        The video's length.
    pupil_frames, lost_frames : int
        Frames in which the pupil was found, and those with neither pupil nor lid.
    blinks, blink_times_s
        How many blinks there were, and when.
    eye_radius_px : float
        From the eye's centre to the pupil, by which pixels became degrees.
    warnings : list of str
        Doubts about the video.
    """

    frames: int
    seconds: float
    pupil_frames: int
    lost_frames: int
    blinks: int
    blink_times_s: list[float]
    eye_radius_px: float
    warnings: list[str]

    def describe(self) -> list[str]:
        """The summary in sentences, without the warnings."""
        hidden = self.frames - self.pupil_frames - self.lost_frames
        times = ", ".join(f"{time:.2f}" for time in self.blink_times_s)
        return [
            f"Tracked {self.frames} frames, {self.seconds:.1f} s: the pupil in "
            f"{self.pupil_frames}, only the lid in {hidden}, neither in {self.lost_frames}",
            f"Blinks: {self.blinks}" + (f", at {times} s" if 0 < self.blinks <= 10 else ""),
        ]


def track_file(
    video: str | PathLike[str],
    output: str | PathLike[str],
    *,
    overlay: str | PathLike[str] | None = None,
    sheet: str | PathLike[str] | None = None,
    start: float = 0.0,
    crop: tuple[int, int, int, int] | None = None,
    rotate: int = 0,
    eye_radius: float | None = None,
    progress: Progress | None = None,
) -> TrackSummary:
    """Find gaze and lid in a near-eye `video`, and write them to the eye table `output`.

    This is `unblink track`, and needs the `video` extra. A video that cannot be read, or that
    shows no eye, raises `InputError`.

    Parameters
    ----------
    overlay, sheet : str or path
        An MP4 video of what was found; a PNG of the traces and some frames.
    start : float
        The first frame's time, in seconds from the first EEG sample.
    crop : (x, y, width, height)
        The part that shows the eye, in pixels.
    rotate : int
        Degrees clockwise that bring the upper lid to the top: 0, 90, 180 or 270.
    eye_radius : float
        From the eye's centre to the pupil, in pixels; by default found from the iris.
    progress : callable
        Called with the share done, from 0 to 1.
    """
    if not np.isfinite(start):
        raise InputError(f"the start must be a number of seconds, not {start}")
    if eye_radius is not None and not 0 < eye_radius < np.inf:
        raise InputError(f"the eye's radius must be a positive number of pixels, not {eye_radius}")
    source = Video(Path(video), Framing(crop, rotate))
    named = {".csv": output, ".mp4": overlay, ".png": sheet}
    paths = {suffix: Path(name) for suffix, name in named.items() if name is not None}
    for suffix, path in paths.items():
        check_destination(path, [source.path])
        if path.suffix.lower() != suffix:
            raise InputError(f"cannot write {path}: its name must end in {suffix}")

    done = 0.0

    def advance(reading: int) -> Progress:
        def report(share: float) -> None:
            nonlocal done
            done = max(done, (reading + share) / len(paths))
            if progress:
                progress(done)

        return report

    tracking = track_frames(source.frames(advance(0)), start)
    seen, warnings = tracking.pupil_seen, list(source.faults)
    advice = "it needs a close, upright view of one eye with a dark pupil (see --crop and --rotate)"
    if seen.mean() < _FEWEST_PUPILS:
        raise InputError(f"found no eye in {source.path}; {advice}")
    if seen.mean() < _ENOUGH_PUPILS:
        warnings.append(f"the pupil was found in only {seen.mean():.0%} of the frames; {advice}")
    elif (lost := (~tracking.lid_seen).mean()) > _FEW_LOST:
        warnings.append(
            f"{lost:.0%} of the frames show neither pupil nor lid, and blinks in them are missed; "
            "see them with --overlay"
        )
    geometry = tracking.geometry(eye_radius)
    eye = tracking.eye(geometry)
    blinks = tracking.blinks(eye)

    with ExitStack() as stack:
        scratch = {suffix: stack.enter_context(replacing(path)) for suffix, path in paths.items()}
        eye.signals |= tracking.pupil_columns()
        write_eye(eye, scratch[".csv"])
        if overlay is not None:
            write_overlay(scratch[".mp4"], source.frames(advance(1)), tracking)
        if sheet is not None:
            write_sheet(
                scratch[".png"], source.frames(advance(len(paths) - 1)), tracking, eye, blinks
            )
    return TrackSummary(
        frames=len(eye),
        seconds=float(eye.time[-1] - eye.time[0]),
        pupil_frames=int(seen.sum()),
        lost_frames=int((~tracking.lid_seen).sum()),
        blinks=len(blinks),
        blink_times_s=eye.time[blinks].round(6).tolist(),
        eye_radius_px=round(geometry[2] / 256 * tracking.scale, 1),
        warnings=warnings,
    )
