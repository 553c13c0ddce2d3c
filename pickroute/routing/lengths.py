"""The length or duration of many routes at once, without their paths."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from pickroute.jit import read_only
from pickroute.model import Point, Warehouse
from pickroute.model.checks import Floats, Ints, whole_number
from pickroute.model.picks import checked_warehouse, inside, pick_arrays, strictly_inside
from pickroute.routing.lanes import LANES
from pickroute.routing.lanes.evaluation import evaluate_on_lattice, evaluate_pick_unions
from pickroute.routing.lanes.lattice import NO_LATTICE, Lattice
from pickroute.routing.lanes.selection import WORK_PER_CALL, guess_lattice, make_evaluator, relative_work
from pickroute.routing.request import End, Minimise, Request, make_request

# Below this many picks, looking for a lattice takes longer than it saves.
_FEW_PICKS = 256
# Picks per piece of the range check, which threads share too.
_CHECKED_AT_ONCE = 1 << 19


def tour_lengths(
    warehouse: Warehouse,
    offsets: ArrayLike,
    aisle: ArrayLike,
    y: ArrayLike,
    policy: str = "optimal",
    start: Point | None = None,
    end: End = None,
    *,
    threads: int | None = None,
) -> Floats:
    """`route(...).length` for each pick list: list i is `aisle[offsets[i]:offsets[i + 1]]`, and `y` likewise.

    Large inputs use `threads` cores; by default all, or as many as `NUMBA_NUM_THREADS` says.
    """
    return _totals(warehouse, offsets, aisle, y, policy, start, end, "length", threads)


def tour_durations(
    warehouse: Warehouse,
    offsets: ArrayLike,
    aisle: ArrayLike,
    y: ArrayLike,
    policy: str = "optimal",
    start: Point | None = None,
    end: End = None,
    *,
    threads: int | None = None,
) -> Floats:
    """`route(..., minimise="duration").duration` for each pick list; otherwise as `tour_lengths`."""
    return _totals(warehouse, offsets, aisle, y, policy, start, end, "duration", threads)


def _totals(
    warehouse: Warehouse,
    offsets: ArrayLike,
    aisle: ArrayLike,
    y: ArrayLike,
    policy: str,
    start: Point | None,
    end: End,
    minimise: Minimise,
    threads: int | None,
) -> Floats:
    threads = numba.config.NUMBA_NUM_THREADS if threads is None else whole_number(threads, "threads", at_least=1)
    starts, aisles, ys = pick_arrays(offsets, aisle, y)
    checked_warehouse(warehouse)
    spans = [slice(low, low + _CHECKED_AT_ONCE) for low in range(0, len(ys), _CHECKED_AT_ONCE)]
    if not all(_mapper(threads, len(spans))(lambda span: strictly_inside(warehouse, aisles[span], ys[span]), spans)):
        ys = inside(warehouse, starts, aisles, ys)
    request = make_request(warehouse, policy, minimise, start, end, ys)
    lattice = guess_lattice(request, ys) if len(ys) >= _FEW_PICKS else NO_LATTICE
    out = np.empty(len(starts) - 1)
    wanted = 1 + len(out) * relative_work(request) // WORK_PER_CALL
    # Equal pieces, as many for each thread.
    size = LANES * (1 + len(out) // LANES // (wanted if wanted == 1 else wanted + -wanted % threads))
    pieces = [slice(low, high) for low, high in pairwise([*range(0, len(out), size), len(out)])]
    evaluate = partial(_evaluate, request, lattice, read_only(starts), read_only(aisles), read_only(ys), out)
    list(_mapper(threads, len(pieces))(evaluate, pieces))
    return out


def _evaluate(
    request: Request, lattice: Lattice, offsets: Ints, aisle: Ints, y: Floats, out: Floats, piece: slice
) -> None:
    offsets, out = offsets[piece.start : piece.stop + 1], out[piece]
    most_picks = int((offsets[1:] - offsets[:-1]).max())
    if not lattice.words:
        lists = np.arange(len(out))
    elif evaluate_on_lattice(make_evaluator(request, lattice, most_picks), offsets, aisle, y, out):
        lists = np.flatnonzero(np.isnan(out))
    else:
        return
    own = slice(offsets[0], offsets[-1])
    picks = read_only(offsets - offsets[0]), read_only(aisle[own]), read_only(request.stretch(y[own]))
    lengths = np.empty(len(lists))
    evaluate_pick_unions(
        make_evaluator(request, NO_LATTICE, most_picks), *picks, np.arange(len(lists) + 1), lists, lengths
    )
    out[lists] = lengths


def _mapper(threads: int, pieces: int) -> Callable[..., Iterator[Any]]:
    """`map`, over threads where there is enough to share. Kernels release the GIL."""
    return map if min(threads, pieces) < 2 else _pool(threads, os.getpid()).map


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    # One per process, because a forked child has none of its parent's threads.
    return ThreadPoolExecutor(threads, thread_name_prefix="pickroute")
