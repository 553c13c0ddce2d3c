"""Arrays as kernels want them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A read-only view. Kernels get users' arrays this way, because each other kind would compile anew."""
    view = array.view() if array.flags.c_contiguous and array.flags.aligned else array.copy()
    view.flags.writeable = False
    return view


def aligned(size: int, dtype: type) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    space = np.zeros(size * np.dtype(dtype).itemsize + 64, np.uint8)
    start = -space.ctypes.data % 64
    return space[start : start + len(space) - 64].view(dtype)
