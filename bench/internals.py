"""What must be measured below the public interface. It raises ImportError on a commit with other internals."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
import numpy as np

from .baseline import BLOCK_LENGTH, bit_masks
from .common import Lists


def lane_kernel(lists: Lists, policy: str = "optimal") -> Callable[[], np.ndarray]:
    """The policy's lane kernel on ready bit masks. The number of lists must be a multiple of `LANES`."""
    from pickroute.routing.lanes import LANES
    from pickroute.routing.lanes.selection import exact_lattice, make_evaluator
    from pickroute.routing.lanes.variants import Inputs  # noqa: F401  (what the kernel is called with)
    from pickroute.routing.request import make_request

    warehouse, _, _, y = lists
    request = make_request(warehouse, policy, "length", None, None, y)
    lanes, masks = make_evaluator(request, exact_lattice(request.frame, y), 0).lanes, bit_masks(lists)
    groups = np.ascontiguousarray(masks.reshape(-1, LANES, masks.shape[1]).transpose(0, 2, 1))
    if not lanes.address:
        raise NotImplementedError(f"{policy} has no lane kernel")
    return partial(_lane_loop(), lanes.address, lanes.memory, lanes.numbers, groups)


@cache
def _lane_loop() -> Any:
    from pickroute.jit import call

    @numba.njit
    def run(kernel: int, memory: np.ndarray, numbers: np.ndarray, groups: np.ndarray) -> np.ndarray:
        lanes = groups.shape[2]
        lengths = np.empty(len(groups) * lanes)
        for group in range(len(groups)):
            masks, out = np.int64(groups[group].ctypes.data), np.int64(lengths[group * lanes :].ctypes.data)
            call(kernel, (np.int64(memory.ctypes.data), np.int64(numbers.ctypes.data), masks, lanes, out))
        return lengths

    return run


def walk_kernel(lists: Lists, policy: str) -> Callable[[], object]:
    """The policy's scalar kernel, which `route` calls, on picks that are sorted already. The lists have one length."""
    from pickroute.routing.request import make_request

    warehouse, offsets, aisle, y = lists
    router = make_request(warehouse, policy, "length", None, None, y).router(int(offsets[1]))
    subaisle = (aisle * warehouse.blocks + y // BLOCK_LENGTH).reshape(-1, offsets[1])
    sorted_y = np.take_along_axis(y := y.reshape(subaisle.shape), np.lexsort((y, subaisle)), axis=1)
    firsts = (subaisle[:, :, None] < np.arange(warehouse.aisles * warehouse.blocks + 1)).sum(axis=1)
    return partial(_walk_loop(), router.policy, router.problem, router.path, firsts, sorted_y)


@cache
def _walk_loop() -> Any:
    from pickroute.jit import call, kernel
    from pickroute.routing.problem import Problem

    if Problem._fields != ("floor", "first", "y", "ends", "tables", "table", "loop"):
        raise ImportError("this commit's kernels take another problem")

    @kernel
    def run(walk: int, base: Any, path: np.ndarray, firsts: np.ndarray, y: np.ndarray) -> None:
        for i in range(len(y)):
            call(walk, (Problem(base.floor, firsts[i], y[i], base.ends, base.tables, base.table, base.loop), path))

    return run


def built_in_pricing(pricer: Any, starts: np.ndarray, members: np.ndarray, calls: int) -> Callable[[], np.ndarray]:
    """That many calls as the built-in methods make them: unchecked, and into an array of their own."""
    run = _pricing_loop()

    def priced() -> np.ndarray:
        run(pricer._handle, starts, members, costs := np.empty(len(starts) - 1), calls)
        return costs

    return priced


@cache
def _pricing_loop() -> Any:
    from pickroute.jit import kernel
    from pickroute.routing.pricing import price

    @kernel
    def run(handle: int, starts: np.ndarray, members: np.ndarray, costs: np.ndarray, calls: int) -> None:
        for _ in range(calls):
            price(handle, starts, members, costs)

    return run
