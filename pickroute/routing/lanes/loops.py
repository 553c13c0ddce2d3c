"""Apply a stage of the sweep that has too many states to unroll, by a loop over a table of its transitions.

A stage sets `target[t] = min(source[s] + prices[p])` over its transitions (s, p, t), where every entry is a vector. The
table is a flat uint32 array that consists of *runs*. A run groups target states whose transitions have the same
sequence of prices:

    header:              shape, number of targets, `_MOST_SOURCES` prices (unused ones are 0)
    one row per target:  the target, and one source for each price in use

Prices, targets and sources are byte offsets. A run's prices stay in registers, so a transition costs two loads, an
addition and a minimum.
"""

from typing import Any

import numpy as np
from numba.core import cgutils
from numpy.typing import NDArray

from pickroute.routing.exact.stages import Level, Stage
from pickroute.routing.lanes.vectors import Unit, dispatch, index, least

_MOST_SOURCES = 4
_HEADER = 2 + _MOST_SOURCES
# A run's shape is 2 * (sources per target), plus 1 if the target's present cost takes part in the minimum. A run of
# shape 0 sets its targets to infinity. A run of shape 1 would change nothing, so that shape marks the table's end.
_LAST = 1
# The targets of one run lie within this many bytes, so that the following runs find that memory in the cache.
_NEARBY_BYTES = 1 << 15


def packed(stage: Stage, vector_bytes: int) -> NDArray[np.uint32]:
    """Return the table of a stage: the runs of each level, a run for the unreached states, and the end mark."""
    runs = [run for level in stage.levels for run in _runs(level, vector_bytes)]
    runs += [[0, len(stage.unreached), *[0] * _MOST_SOURCES], stage.unreached * vector_bytes, [_LAST]]
    return np.concatenate(runs).astype(np.uint32)


def _runs(level: Level, vector_bytes: int) -> list[Any]:
    """Return the runs of one level, as a list in which each header is followed by its flattened rows.

    A target with more than `_MOST_SOURCES` sources is split into several rows, called chunks. Chunks after the first
    come in later runs, and include the target's present cost in their minimum.
    """
    ranking = np.lexsort((level.source, level.price, level.target))
    source, price, target = (values[ranking] * vector_bytes for values in level[:3])
    chunk, slot = np.divmod(np.arange(len(target)) - np.searchsorted(target, target), _MOST_SOURCES)
    row = np.cumsum(slot == 0) - 1
    # Rows with equal `keys` form one run. A row's key is one number for its region of memory and its chunk, followed by
    # its prices. Its `entries` are its target and its sources. Unused slots hold -1.
    keys, entries = np.full((2, np.count_nonzero(slot == 0), 1 + _MOST_SOURCES), -1)
    keys[row, 0] = target // _NEARBY_BYTES * len(target) + chunk
    keys[row, 1 + slot], entries[row, 0], entries[row, 1 + slot] = price, target, source
    ranking = np.lexsort(keys.T[::-1])
    keys, entries = keys[ranking], entries[ranking]
    firsts = np.flatnonzero(np.diff(keys, axis=0, prepend=-2).any(axis=1))
    runs = []
    for (chunk, *prices), rows in zip(keys[firsts].tolist(), np.split(entries, firsts)[1:], strict=True):
        sources = _MOST_SOURCES - prices.count(-1)
        header = [
            2 * sources + (level.improves or chunk % len(target) > 0),
            len(rows),
            *(max(price, 0) for price in prices),
        ]
        runs += [header, rows[:, : 1 + sources].ravel()]
    return runs


def loop_over(unit: Unit, table: Any, source: Any, target: Any, prices: Any) -> None:
    """Emit the loop that applies the packed stage at the address `table`.

    `source` and `target` are the addresses of two banks, and `prices` is that of the transition costs. The generated
    code writes only to the target bank.
    """
    builder = unit.builder
    cursor = cgutils.alloca_once_value(builder, table)
    shapes = [shape for shape in range(2 * _MOST_SOURCES + 2) if shape != _LAST]
    for shape in dispatch(unit, lambda: unit.integer(builder.load(cursor), 0, 32), shapes):
        run, (sources, improves) = builder.load(cursor), divmod(shape, 2)
        count, first_row = unit.integer(run, 1, 32), builder.add(run, index(4 * _HEADER))
        run_prices = [unit.load(prices, unit.integer(run, 2 + i, 32)) for i in range(sources)]
        with unit.repeat(count) as number:
            row = unit.offset(first_row, (number, 4 * (1 + sources)))
            target_offset = unit.integer(row, 0, 32)
            costs = [unit.load(source, unit.integer(row, 1 + i, 32)) + run_prices[i] for i in range(sources)]
            costs += [unit.load(target, target_offset)] if improves else []
            unit.store(least(*costs) if costs else unit.infinity, target, target_offset)
        builder.store(unit.offset(first_row, (count, 4 * (1 + sources))), cursor)
