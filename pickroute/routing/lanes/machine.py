"""Generate the lane kernel that interprets a script: the exact sweep for any ends and any number of blocks.

`script` writes the scripts. The position of the ends affects only the script, so new ends need no compiling.

A script is a sequence of steps. Each step is `STEP` int64 values: an operation code and its operands. Most operands are
byte offsets into the kernel's memory, which is an array of vectors. That memory holds constants, the costs of the moves
in the current subaisle, and *banks*. A bank has one vector per state of the sweep, with the least cost of reaching that
state. A *stage* is one step of the recursion, from a source bank to a target bank (see `exact.stages`).

An end that lies in a subaisle cuts the subaisle into *stretches*. Each stretch is read like a whole subaisle, and the
costs of the subaisle's moves are sums of the costs of the stretches' moves.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, reduce
from operator import add
from typing import Any

import numpy as np
from numba.core import cgutils

from pickroute.routing.exact.stages import (
    CROSS,
    FREE,
    MOVE,
    WITH_ONE_END,
    WITH_TWO_ENDS,
    Name,
    Stage,
    stage,
    stage_names,
)
from pickroute.routing.exact.states import (
    MOVES,
    SKIP,
    STAYS_INSIDE,
)
from pickroute.routing.lanes.loops import loop_over
from pickroute.routing.lanes.subaisles import Subaisle, move_prices, read_subaisle
from pickroute.routing.lanes.variants import ANY_BLOCKS, Inputs, Variant
from pickroute.routing.lanes.vectors import Unit, Vector, dispatch, index, least

STEP = 7
# The operations and their operands, which are byte offsets into the memory unless stated otherwise:
# - STOP (result): return the vector at `result`.
# - READ (prices, picks, block, cells, kept, stretch): write the costs of the moves in one stretch, or in a whole
#   subaisle, to `prices`. `picks` is a byte offset into the picks, `block` is the block's row of `Geometry.blocks`, and
#   `cells` is the number of listed cells. `kept` is the byte offset, within the numbers, of the mask of the stretch's
#   cells. `stretch` is two vectors: the stretch's distance from the block's front, and its length.
# - ONE_END (prices, first): write the costs of the moves in a subaisle that holds one end to `prices`. The move costs
#   of its two stretches are stored one after the other from `first` on.
# - TWO_ENDS (prices, first): the same for a subaisle that holds both ends, and so has three stretches.
# - LOOP (source, target, prices, table): apply one stage. `table` is the absolute address of the packed stage.
# - UNROLLED + i (source, target, prices...): apply the stages `unrolled(blocks)[i]`, with one `prices` for each.
STOP, READ, ONE_END, TWO_ENDS, LOOP, UNROLLED = range(6)

Prices = dict[int, Vector]


def unrolled(blocks: int) -> list[tuple[Name, ...]]:
    """Return the sequences of stages that have an UNROLLED operation, in the order of their operation codes.

    Every stage has an operation to itself. In addition, all stages of an aisle without ends form one operation, so that
    the states' costs can stay in registers between them.
    """
    names = stage_names(blocks)
    crossings = [name for name in names if name.kind == CROSS]
    aisles = [(*(Name(MOVE, cross.phase, block) for block in range(blocks)), cross) for cross in crossings]
    return [(name,) for name in names] + aisles


def run_script(unit: Unit, variant: Variant, inputs: Inputs) -> Vector:
    """Emit the interpreter loop, and return the vector of route lengths that the STOP step names.

    The generated code reads the script from `inputs.numbers` and overwrites the scratch part of `inputs.memory`.
    """
    builder = unit.builder
    names = [] if variant.blocks == ANY_BLOCKS else unrolled(variant.blocks)
    operations = [READ, ONE_END, TWO_ENDS, *(range(UNROLLED, UNROLLED + len(names)) if names else [LOOP])]
    cursor = cgutils.alloca_once_value(builder, inputs.numbers)

    def operand(number: int) -> Any:
        return unit.integer(builder.load(cursor), number)

    # The address in memory that an operand names.
    def place(number: int) -> Any:
        return builder.add(inputs.memory, operand(number))

    for operation in dispatch(unit, lambda: operand(0), operations):
        if operation == LOOP:
            loop_over(unit, operand(4), place(1), place(2), place(3))
        elif operation >= UNROLLED:
            stages = [stage(variant.blocks, variant.closed_at_rear, name) for name in names[operation - UNROLLED]]
            _unroll(unit, stages, place(1), place(2), [place(3 + number) for number in range(len(stages))])
        else:
            if operation == READ:
                picks, kept = builder.add(inputs.picks, operand(2)), builder.add(inputs.numbers, operand(5))
                summary = read_subaisle(unit, variant, picks, place(3), operand(4), kept)
                prices = _stretch_prices(unit, summary, unit.load(place(6), 0), unit.load(place(6), unit.bytes))
            else:
                prices = _joined_prices(unit, place(2), WITH_ONE_END if operation == ONE_END else WITH_TWO_ENDS)
            target = place(1)
            for move, price in prices.items():
                unit.store(price, target, move * unit.bytes)
        builder.store(builder.add(builder.load(cursor), index(8 * STEP)), cursor)
    return unit.load(place(1), 0)


def _stretch_prices(unit: Unit, summary: Subaisle, low: Vector, length: Vector) -> Prices:
    """Return the cost of each move in the stretch that begins at `low` and has this `length`.

    `summary` covers only the stretch's picks, but its distances count from the block's front.
    """
    occupied = summary.occupied
    near, far = occupied.choose(summary.near - low, length), occupied.choose(summary.far - low, unit.constant(0))
    return move_prices(unit, Subaisle(length, near, far, summary.gap, occupied)) | {STAYS_INSIDE: unit.infinity}


def _joined_prices(unit: Unit, first: Any, combinations: Iterable[tuple[int, ...]]) -> Prices:
    """Return the cost of each move in a subaisle that holds one or both ends.

    The stretches' move costs are stored as [stretch, move] from the address `first` on. Each of the `combinations` is a
    move in the subaisle followed by the move that it makes in each stretch. A move costs as much as its cheapest
    combination. SKIP is forbidden, because the route must reach its end.
    """
    prices = {SKIP: unit.infinity}
    for move, *stretch_moves in combinations:
        price = reduce(
            add,
            (
                unit.load(first, (stretch * MOVES + stretch_move) * unit.bytes)
                for stretch, stretch_move in enumerate(stretch_moves)
            ),
        )
        prices[move] = least(prices[move], price) if move in prices else price
    return prices


def _unroll(unit: Unit, stages: list[Stage], source: Any, target: Any, prices: list[Any]) -> None:
    """Emit consecutive stages as straight-line code, from the bank at address `source` to the bank at `target`.

    `prices[i]` is the address of the transition costs of `stages[i]`. Costs pass from stage to stage in registers, and
    only the final ones are stored. Transitions into one state that have the same price p share one addition, because
    min(a + p, b + p) = min(a, b) + p.
    """

    @cache
    def stored(bank: Any, number: int) -> Vector:
        return unit.load(bank, number * unit.bytes)

    costs: dict[int, Vector] = {}
    for current, stage_prices in zip(stages, prices, strict=True):
        before, costs = costs, costs if current.in_place else {}
        for level in current.levels:
            incoming: dict[int, dict[int, list[Vector]]] = defaultdict(lambda: defaultdict(list))
            for state, price, successor in np.column_stack(level[:3]).tolist():
                incoming[successor][price].append(before.get(state) or stored(source, state))
            for successor, by_price in incoming.items():
                candidates = [
                    least(*sources)
                    if current.in_place and price == FREE
                    else least(*sources) + stored(stage_prices, price)
                    for price, sources in by_price.items()
                ]
                costs[successor] = least(
                    *candidates, *([costs.get(successor) or stored(target, successor)] if level.improves else [])
                )
        costs |= dict.fromkeys(current.unreached.tolist(), unit.infinity)
    for state, cost in costs.items():
        unit.store(cost, target, state * unit.bytes)
