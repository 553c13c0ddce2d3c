"""What must be measured below the public interface. It raises ImportError on a commit with other internals."""

from collections.abc import Callable

import numba
import numpy as np

from .baseline import bit_masks
from .common import Lists


def lane_kernel(lists: Lists) -> Callable[[], np.ndarray]:
    """The number of lists must be a multiple of `LANES`."""
    from pickroute.jit import call
    from pickroute.routing.frame import make_frame
    from pickroute.routing.lanes import LANES
    from pickroute.routing.meter import exact_lattice, make_meter

    @numba.njit(nogil=True)
    def run(kernel: int, constants: np.ndarray, groups: np.ndarray) -> np.ndarray:
        lengths = np.empty(len(groups) * LANES)
        for group in range(len(groups)):
            masks, out = np.int64(groups[group].ctypes.data), np.int64(lengths[group * LANES :].ctypes.data)
            call(kernel, (np.int64(constants.ctypes.data), masks, groups.shape[1] // 2, out))
        return lengths

    warehouse, _, _, y = lists
    frame = make_frame(warehouse, "optimal", "length", None, None, y)
    lanes = make_meter(frame, exact_lattice(frame, y), 0).lanes
    groups = np.ascontiguousarray(bit_masks(lists).reshape(-1, LANES, 2 * warehouse.aisles).transpose(0, 2, 1))
    return lambda: run(lanes.address, lanes.constants, groups)
