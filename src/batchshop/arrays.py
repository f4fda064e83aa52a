"""The array types of kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Records = NDArray[Any]
Record = Any


def record(floats: str = "", counts: str = "", links: str = "") -> np.dtype[Any]:
    """The type of a record with these fields of 8, 8 and 4 bytes."""
    kinds = ((floats, "f8"), (counts, "i8"), (links, "i4"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)
