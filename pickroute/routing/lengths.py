"""Evaluate the lengths or durations of many routes at once, without building their paths. `lanes` does the work."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from pickroute.jit import Handle, Pinned, Step, kernel, read_only, reader, step
from pickroute.model import Point, Warehouse
from pickroute.model.checks import Floats, Ints, whole_number
from pickroute.model.picks import checked_warehouse, inside, pick_arrays, strictly_inside
from pickroute.routing.lanes import LANES
from pickroute.routing.lanes.evaluation import evaluate_on_lattice, evaluate_pick_unions
from pickroute.routing.lanes.lattice import NO_LATTICE, Lattice
from pickroute.routing.lanes.program import run_program
from pickroute.routing.lanes.selection import (
    WORK_PER_CALL,
    Evaluator,
    guess_lattice,
    lane_kernel,
    make_evaluator,
    relative_work,
    sample,
)
from pickroute.routing.lanes.variants import USUAL_BLOCKS, lane_address, usual_variants
from pickroute.routing.registry import POLICIES
from pickroute.routing.request import End, Minimise, Request, example_request, make_request
from pickroute.routing.routes import routes_in
from pickroute.routing.workspaces import Shelf

Picks = tuple[Ints, Ints, Floats]  # offsets, aisle and y

# Below this many picks, looking for a lattice takes longer than it saves.
_FEW_PICKS = 256
# Setting up a lane kernel for new ends takes about a millisecond. A call with so few lists and blocks is done sooner by
# building its routes one by one.
_FEW_LISTS, _FEW_BLOCKS = 8, 3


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
    """Return `route(...).length` for each pick list.

    List i is `aisle[offsets[i]:offsets[i + 1]]`, and likewise for `y`. Large inputs use `threads` cores. The default is
    all cores, or as many as `NUMBA_NUM_THREADS` says.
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
    """Return `route(..., minimise="duration").duration` for each pick list. The arguments are as in `tour_lengths`."""
    return _totals(warehouse, offsets, aisle, y, policy, start, end, "duration", threads)


def lane_steps() -> list[Step]:
    """Return the steps with which `compile_together` compiles each policy's lane kernels for the usual layouts."""
    return [
        step(_compile_lanes, policy.module, blocks)
        for blocks in range(USUAL_BLOCKS, 0, -1)
        for policy in POLICIES.values()
        if blocks <= policy.lane_blocks
    ]


def _compile_lanes(module: str, blocks: int) -> None:
    for variant in usual_variants(module, blocks):
        lane_address(variant, run_program)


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
    """Validate the arguments, and return each pick list's length or duration, as `minimise` says.

    A lattice is guessed from a sample of the picks, and all lists are evaluated on it from bit masks. A list with a
    pick off the lattice comes back as NaN, and is evaluated again from its sorted picks. Without a lattice, all lists
    are evaluated that second way.
    """
    threads = numba.config.NUMBA_NUM_THREADS if threads is None else whole_number(threads, "threads", at_least=1)
    starts, aisles, ys = pick_arrays(offsets, aisle, y)
    # Encoding also detects picks outside the warehouse. So if the sample is valid, the full check is deferred until a
    # pick turns out to be off the lattice. That usually saves one pass over all picks.
    sampled_y = sample(ys)
    defers_check = len(ys) >= _FEW_PICKS and checked_warehouse(warehouse).rear_y < np.inf
    defers_check = defers_check and strictly_inside(warehouse, aisles[:1], sampled_y)
    if not defers_check:
        sampled_y = sample(ys := inside(checked_warehouse(warehouse), starts, aisles, ys))
    request = make_request(warehouse, policy, minimise, start, end, ys)
    if len(starts) <= _FEW_LISTS and not request.is_depot_tour and warehouse.blocks <= _FEW_BLOCKS:
        found = routes_in(request, starts, aisles, inside(warehouse, starts, aisles, ys), chain=False)
        return np.array([getattr(route, minimise) for route in found], np.float64)
    lattice = guess_lattice(request.frame, sampled_y) if len(ys) >= _FEW_PICKS else NO_LATTICE
    out, work = np.empty(len(starts) - 1), relative_work(request)
    if lattice.words:
        # Compile and cache the lane kernel here, so that the threads do not each set it up.
        lane_kernel(request, lattice)
        arrays = read_only(starts), read_only(aisles), read_only(ys)
        _share(partial(_from_masks, request, lattice, arrays, [], out), len(out), work, threads)
        lists = np.flatnonzero(np.isnan(out))
    else:
        lists = np.arange(len(out))
    if len(lists):
        ys = inside(warehouse, starts, aisles, ys) if defers_check else ys
        arrays = read_only(starts), read_only(aisles), read_only(request.frame.stretch(ys))
        _share(partial(_from_picks, request, arrays, lists, out), len(lists), work, threads)
    return out


def _share(evaluate: Callable[[slice], None], count: int, work: int, threads: int) -> None:
    """Call `evaluate` on slices that together cover `count` lists, on up to `threads` threads.

    `work` is the `relative_work` of one list. The slices are of about equal size, in whole groups of `LANES`, and are
    sized so that each thread gets about the same number of them.
    """
    wanted = 1 + count * work // WORK_PER_CALL
    if wanted == 1:
        evaluate(slice(0, count))
        return
    size = LANES * (1 + count // LANES // (wanted + -wanted % threads))
    pieces = [slice(low, high) for low, high in pairwise([*range(0, count, size), count])]
    list(_mapper(threads, len(pieces))(evaluate, pieces))


def _from_masks(
    request: Request, lattice: Lattice, picks: Picks, spare: list[Evaluator], out: Floats, piece: slice
) -> None:
    """Evaluate the lists in `piece` on the lattice, into `out[piece]`. A list with a pick off the lattice gets NaN.

    `spare` holds the idle evaluators, which the threads of one call take and put back.
    """
    offsets, aisle, y = picks
    try:
        evaluator = spare.pop()
    except IndexError:
        evaluator = make_evaluator(request, lattice, len(y))
    evaluate_on_lattice(evaluator, offsets[piece.start : piece.stop + 1], aisle, y, out[piece])
    spare.append(evaluator)


def _from_picks(request: Request, picks: Picks, lists: Ints, out: Floats, piece: slice) -> None:
    """Evaluate the lists `lists[piece]` from their sorted picks, into `out`. The y are in the kernels' coordinates."""
    lists, offsets = lists[piece], picks[0]
    most_picks = len(picks[2]) if len(picks[2]) < _FEW_PICKS else int((offsets[lists + 1] - offsets[lists]).max())
    evaluator, shelf = _evaluators.take(request, request, most_picks)
    lengths = np.empty(len(lists))
    _evaluate_lists(evaluator.handle, *picks, np.arange(len(lists) + 1), lists, lengths)
    out[lists] = lengths
    shelf.append(evaluator)


def _example() -> Evaluator:
    """Return an evaluator that serves only to show the Numba types of all evaluators."""
    return make_evaluator(example_request(), NO_LATTICE, 0, compiles=False)


_evaluator = reader(_example)
_evaluators = Shelf(lambda request, picks: Pinned(make_evaluator(request, NO_LATTICE, picks), _example))


@kernel
def _evaluate_lists(
    evaluator: Handle, offsets: Ints, aisle: Ints, y: Floats, starts: Ints, lists: Ints, out: Floats
) -> None:
    """Call `evaluate_pick_unions` with the evaluator behind this handle."""
    evaluate_pick_unions(_evaluator(evaluator), offsets, aisle, y, starts, lists, out)


def _mapper(threads: int, pieces: int) -> Callable[..., Iterator[Any]]:
    """Return `map`, or a thread pool's `map` if there are several threads and pieces. Kernels release the GIL."""
    return map if min(threads, pieces) < 2 else _pool(threads, os.getpid()).map


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    # `process` is only a cache key. A forked child needs a new pool, because it has none of its parent's threads.
    return ThreadPoolExecutor(threads, thread_name_prefix="pickroute")
