"""Names for the array types that recur."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = Floats | list[Floats]  # of one length
Counts: TypeAlias = NDArray[np.int32]
Micros: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
