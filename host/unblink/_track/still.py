"""A decoded frame, as the small grey picture that the tracker takes."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from .._core import camera_binding
from .._errors import InputError

if TYPE_CHECKING:
    from av import VideoFrame

Crop = tuple[int, int, int, int]  # x, y, width and height in pixels
Size = tuple[int, int]  # width and height
Pixels = NDArray[np.uint8]  # grey, row by column

# Formats whose first plane is the grey picture, and whose levels go from 16 to 235 unless they say
# otherwise.
_PLANAR = re.compile(r"yuvj?4[1-4][0-4]p|nv12|nv21")
_FULL_RANGE = 2  # FFmpeg's AVCOL_RANGE_JPEG
_TO_FULL_RANGE = np.rint((np.arange(256) - 16) * 255 / 219).clip(0, 255).astype(np.uint8).tobytes()
_SAME_LEVELS = bytes(range(256))


class Still(NamedTuple):
    """One frame, cropped and turned. It shares the decoder's memory where it can."""

    time: float  # seconds, on the video's own clock
    pixels: Pixels
    narrow: bool = False  # whether its levels go from 16 to 235

    @property
    def size(self) -> Size:
        height, width = self.pixels.shape
        return width, height

    @property
    def picture(self) -> Image.Image:
        return _image(self.pixels)

    def for_tracker(self) -> Pixels:
        pixels, (width, height) = self.pixels, self.size
        small = tracker_size((width, height))
        factor = width // small[0]
        if (small[0] * factor, small[1] * factor) != (width, height):
            method = Image.Resampling.BOX if factor >= 2 else Image.Resampling.BICUBIC
            pixels, factor = np.asarray(self.picture.resize(small, method)), 1
        levels = _TO_FULL_RANGE if self.narrow else _SAME_LEVELS
        return camera_binding.shrink(pixels, factor, levels)


@dataclass(frozen=True)
class Framing:
    """The part of the picture that shows the eye, and the degrees clockwise that set it upright."""

    crop: Crop | None = None
    rotate: int = 0

    def __post_init__(self) -> None:
        if self.rotate not in (0, 90, 180, 270):
            raise InputError(f"the rotation must be 0, 90, 180 or 270 degrees, not {self.rotate}")
        if self.crop:
            if len(self.crop) != 4 or min(self.crop[:2]) < 0 or min(self.crop[2:]) < 1:
                raise InputError("a crop is x, y, width and height, in pixels")
            tracker_size((self.crop[2], self.crop[3]))

    def apply(
        self, frame: "VideoFrame", time: float = 0.0, first: "VideoFrame | None" = None
    ) -> Still:
        """The frames of a video all get the size and the player's rotation of its `first`."""
        first = first or frame
        pixels, narrow = _grey(frame, (first.width, first.height))
        pixels = _turned(pixels, first.rotation)
        if self.crop:
            (x, y, width, height), (rows, columns) = self.crop, pixels.shape
            if x + width > columns or y + height > rows:
                raise InputError(
                    f"the crop {x},{y},{width},{height} is not inside the video's "
                    f"{columns} x {rows} pixels"
                )
            pixels = pixels[round(y) : round(y + height), round(x) : round(x + width)]
        return Still(time, _turned(pixels, -self.rotate), narrow)

    def options(self) -> str:
        """As the command line takes it."""
        crop = [f"--crop {','.join(map(str, self.crop))}"] if self.crop else []
        return " ".join(crop + [f"--rotate {self.rotate}"] * bool(self.rotate))


@lru_cache
def tracker_size(size: Size) -> Size:
    """As large as the tracker takes, in the same proportions."""
    width, height = size
    scale = min(
        math.sqrt(camera_binding.MAX_PIXELS / (width * height)), camera_binding.MAX_SIDE / max(size)
    )
    fitted = int(width * scale + 1e-9), int(height * scale + 1e-9)
    if min(fitted) < camera_binding.MIN_SIDE:
        raise InputError(f"a picture of {width} x {height} is too narrow to show an eye")
    return fitted


def _grey(frame: "VideoFrame", size: Size) -> tuple[Pixels, bool]:
    """The pixels, and whether their levels go from 16 to 235."""
    name, (width, height) = frame.format.name, size
    if _PLANAR.fullmatch(name) and (frame.width, frame.height) == size:
        plane = frame.planes[0]
        if plane.line_size > 0:  # else it is stored from the bottom up
            pixels = np.ndarray((height, width), np.uint8, plane, strides=(plane.line_size, 1))  # type: ignore[arg-type]
            return pixels, "j" not in name and frame.color_range != _FULL_RANGE
    # Starting threads for one frame costs more than they save.
    grey = frame.to_ndarray(format="gray", width=width, height=height, threads=1)
    return np.asarray(grey, np.uint8), False


def _image(pixels: Pixels) -> Image.Image:
    return Image.fromarray(np.ascontiguousarray(pixels))


def _turned(pixels: Pixels, anticlockwise: int) -> Pixels:
    if not anticlockwise:
        return pixels
    return np.asarray(_image(pixels).rotate(anticlockwise, expand=True))
