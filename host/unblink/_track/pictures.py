"""What the tracker found, drawn on the frames for checking by eye."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from .._core import binding
from .._core.eye import EyeSamples
from .still import Still, tracker_size
from .tracking import Tracking
from .video import import_av

_ZOOM = 3
_SHEET_ROWS, _SHEET_COLUMNS = 3, 6
_TICK = Fraction(1, 60_000)  # seconds; MPEG-4 allows no finer
_PUPIL, _LID, _LOST = "#00e5ff", "#ffd600", "#ff5252"


def annotate(picture: Image.Image, result: np.void) -> Image.Image:
    """The picture in colour, at three times the tracker's size, with one RESULT drawn in."""
    width, height = tracker_size(picture.size)
    picture = picture.resize((width * _ZOOM, height * _ZOOM)).convert("RGB")
    draw = ImageDraw.Draw(picture)

    def at(length_q8: int) -> float:
        return float((length_q8 / 256 + 0.5) * _ZOOM - 0.5)

    if result["valid"] & binding.VALID_GAZE:
        centre = at(result["pupil_x_q8"]), at(result["pupil_y_q8"])
        draw.circle(centre, result["pupil_radius_q8"] / 256 * _ZOOM, outline=_PUPIL, width=2)
        draw.circle(centre, 2, fill=_PUPIL)
    if result["valid"] & binding.VALID_LID:
        for row in at(result["upper_lid_q8"]), at(result["upper_lid_q8"] + result["opening_q8"]):
            draw.line([(0, row), (picture.width, row)], _LID, 2)
    else:
        draw.text((8, 4), "lost", _LOST, font_size=28)
    return picture


def write_overlay(path: Path, frames: Iterable[Still], tracking: Tracking) -> None:
    av = import_av()
    with av.open(str(path.resolve()), "w", format="mp4") as container:
        stream = container.add_stream("h264" if "libx264" in av.codecs_available else "mpeg4")
        stream.codec_context.time_base = _TICK
        for index, frame in enumerate(frames):
            picture = annotate(frame.picture, tracking.results[index])
            if index == 0:
                stream.width, stream.height = (side // 2 * 2 for side in picture.size)
            encoded = av.VideoFrame.from_image(picture.crop((0, 0, stream.width, stream.height)))
            encoded.pts = round((tracking.time[index] - tracking.time[0]) / _TICK)
            encoded.time_base = _TICK
            container.mux(stream.encode(encoded))
        container.mux(stream.encode())


def _worth_showing(eye: EyeSamples, blinks: list[int]) -> list[int]:
    """Some blinks, each also half way open again, and then frames from all over."""
    chosen, openness = set(), eye.signals["openness"]
    for blink in blinks[:: len(blinks) // 5 + 1]:
        chosen |= {blink, blink + int(np.argmax(openness[blink:] > 0.5))}
    spread = np.linspace(0, len(eye) - 1, _SHEET_ROWS * _SHEET_COLUMNS - len(chosen))
    return sorted(chosen.union(spread.astype(int).tolist()))


def write_sheet(
    path: Path, frames: Iterable[Still], tracking: Tracking, eye: EyeSamples, blinks: list[int]
) -> None:
    from matplotlib.figure import Figure

    figure = Figure((15, 10), layout="constrained")
    grid = figure.add_gridspec(_SHEET_ROWS + 2, _SHEET_COLUMNS)
    gaze = figure.add_subplot(grid[0, :], ylabel="Gaze (degrees)")
    gaze.plot(eye.time, eye.signals["gaze_x"], label="to the right")
    gaze.plot(eye.time, eye.signals["gaze_y"], label="up")
    gaze.legend(loc="upper right")
    lid = figure.add_subplot(grid[1, :], ylabel="Openness", xlabel="Time (s)", sharex=gaze)
    lid.plot(eye.time, eye.signals["openness"], "k")
    lid.plot(eye.time[blinks], eye.signals["openness"][blinks], "o", color=_LOST, label="blink")
    lid.legend(loc="lower right")

    shown = _worth_showing(eye, blinks)
    for index, frame in enumerate(frames):
        if index in shown:
            axes = figure.add_subplot(grid[2 * _SHEET_COLUMNS + shown.index(index)])
            axes.imshow(annotate(frame.picture, tracking.results[index]))
            axes.set_title(f"frame {index}, {eye.time[index]:.2f} s", fontsize=10)
            axes.set_axis_off()
    figure.savefig(path, dpi=100)
