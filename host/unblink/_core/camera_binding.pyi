import numpy as np
from numpy.typing import ArrayLike, NDArray

MIN_SIDE: int
MAX_SIDE: int
MAX_PIXELS: int
OPEN: int
RULES: int
DEFAULT_GEOMETRY: tuple[int, int, int, int]
RESULT: np.dtype[np.void]

class Camera:
    def __init__(self, rules: int = ...) -> None: ...
    def track(self, frames: NDArray[np.uint8]) -> NDArray[np.void]: ...

def shrink(pixels: NDArray[np.uint8], factor: int, levels: bytes) -> NDArray[np.uint8]: ...
def samples(
    results: NDArray[np.void], times_us: ArrayLike, geometry: tuple[int, int, int, int] = ...
) -> NDArray[np.void]: ...
