"""Build a network's structure, which depends on the subaisles in which the ends lie but not on any distance."""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickroute.model.checks import Ints
from pickroute.routing.exact.itinerary import BOTH, Halt, Itinerary
from pickroute.routing.exact.stages import (
    CROSS,
    EMPTY,
    END_HERE,
    FINISHED,
    MOVE,
    PASS_END,
    WITH_ONE_END,
    WITH_TWO_ENDS,
    Name,
    bank_size,
    stage,
    stage_names,
)
from pickroute.routing.exact.states import (
    MOVES,
)
from pickroute.routing.problem import ANY_LINK, Ends

Step = tuple[int, ...]


class Steps(NamedTuple):
    """The structure of a network. `arcs`, `steps`, `joins` and `last` are as in `Network`.

    The array of prices has three sections:

    - `MOVES` prices for each stretch.
    - `MOVES` prices for each of up to two subaisles with ends.
    - From `first_constant` on, `constants` prices for each aisle. They are the costs of 0, 1, 2, ... edges to the next
      aisle, and last the cost of the way to the depot.
    """

    arcs: NDArray[np.uint32]
    steps: NDArray[np.uint32]
    joins: Ints
    last: int
    nodes: int
    first_constant: int
    constants: int  # the number of prices per aisle in the last section
    cuts: list[tuple[int, int]]  # (subaisle, START or END) for each fixed end, from left to right and front to rear


@lru_cache(maxsize=256)
def network_steps(aisles: int, blocks: int, closed_at_rear: bool, ends: Ends) -> Steps:
    """Return the network's structure. `ends` must be given in coordinates in which every block has length 1."""
    return _Builder(Itinerary(np.arange(blocks + 1.0), ends), blocks, closed_at_rear, aisles).build(aisles)


class _Builder:
    """Lays out the nodes and steps aisle by aisle.

    `_banks` maps each set of passed ends to the first node of its current bank.
    """

    def __init__(self, itinerary: Itinerary, blocks: int, closed_at_rear: bool, aisles: int) -> None:
        self._itinerary, self._blocks, self._phases = itinerary, blocks, itinerary.phases
        self._arcs, self._ranges = _arc_table(blocks, closed_at_rear, len(self._phases) > 2)
        self._sizes = {passed: bank_size(blocks, phase) for passed, phase in self._phases.items()}
        self._banks = {0: EMPTY}
        self._joins: list[tuple[int, ...]] = []
        self._nodes, self._nodes_before, self._stretches = self._sizes[0], 0, 0
        self._joined, self._constants = (aisles * blocks + 2) * MOVES, 2 * blocks + 4
        self._first_constant = self._joined + 2 * MOVES
        self._cuts: list[tuple[int, int]] = []

    def build(self, aisles: int) -> Steps:
        # Every head counts as linked, at the cost of the way from it to the depot.
        parts: list[Any] = []
        for first, count in self._itinerary.runs(range(aisles)):
            parts += [self._steps(first._replace(aisle=first.aisle + turn)) for turn in range(min(count, 2))]
            if count > 2:
                parts[-1] = self._repeated(parts[-1], count - 1)
        steps, joins = np.concatenate(parts).astype(np.uint32), np.array(self._joins, np.int64).reshape(-1, 4)
        last, prices = self._banks[BOTH] + FINISHED, (self._first_constant, self._constants)
        return Steps(self._arcs, steps, joins, last, self._nodes, *prices, self._cuts)

    def _new_bank(self, passed: int) -> int:
        """Allocate the nodes of a bank for the set of ends `passed`, and return the first of them."""
        self._nodes += self._sizes[passed]
        return self._nodes - self._sizes[passed]

    def _steps(self, halt: Halt) -> list[Step]:
        """Return the steps of one aisle, and advance the current banks to the next aisle."""
        (aisle, choices, alive, fixed), phases, ranges, banks = halt, self._phases, self._ranges, self._banks
        edges, steps = self._first_constant + aisle * self._constants, []
        self._nodes_before = self._nodes
        for passed, bit in choices:
            price = edges + (self._constants - 1) * (self._itinerary.free[bit] == ANY_LINK)
            if passed | bit not in banks:
                banks[passed | bit] = self._new_bank(passed | bit)
            steps.append((banks[passed], banks[passed | bit], price, *ranges[END_HERE, phases[passed], 0]))
        for block in range(self._blocks):
            ends, price = fixed[block] if fixed else (), self._stretches * MOVES
            if ends:
                self._cuts += [(aisle * self._blocks + block, end.bit) for end in ends]
                price = self._join(len(ends))
            bits, kind = sum(end.bit for end in ends), PASS_END if len(ends) == 1 else MOVE
            before, banks, self._stretches = banks, {}, self._stretches + 1 + len(ends)
            for passed in alive:
                banks[passed | bits] = target = self._new_bank(passed | bits)
                steps.append((before[passed], target, price, *ranges[kind, phases[passed], block]))
            alive = list(banks)
        for passed, bank in banks.items():
            first, middle, end = ranges[CROSS, phases[passed], 0]
            banks[passed] = target = self._new_bank(passed)
            steps += (bank, bank, edges, first, middle), (bank, target, edges, middle, end)
        self._banks = banks
        return steps

    def _repeated(self, steps: list[Step], aisles: int) -> Ints:
        """Return the steps of `aisles` alike aisles, as shifted copies of `steps`, and advance the builder.

        `steps` belong to the aisle that was built last, which is the first of the copies. That aisle must be like the
        one before it, so that its sources shift by as many nodes as its targets.
        """
        table, nodes = np.array(steps), self._nodes - self._nodes_before
        shift = np.zeros_like(table)
        shift[:, :2], shift[:, 2] = (
            nodes,
            np.where(table[:, 2] < self._first_constant, self._blocks * MOVES, self._constants),
        )
        self._nodes, self._stretches = self._nodes + nodes * (aisles - 1), self._stretches + self._blocks * (aisles - 1)
        self._banks = {passed: bank + nodes * (aisles - 1) for passed, bank in self._banks.items()}
        return (table + np.arange(aisles)[:, None, None] * shift).reshape(-1, 5)

    def _join(self, ends: int) -> int:
        """Add the `joins` of the next subaisle, which holds `ends` ends, and return the index of its first price."""
        first, self._joined = self._joined, self._joined + MOVES
        for move, *parts in WITH_ONE_END if ends == 1 else WITH_TWO_ENDS:
            part_prices = [(self._stretches + stretch) * MOVES + part for stretch, part in enumerate(parts)]
            self._joins.append((first + move, *part_prices, *[self._first_constant] * (2 - ends)))
        return first


@cache
def _arc_table(
    blocks: int, closed_at_rear: bool, is_open: bool
) -> tuple[NDArray[np.uint32], dict[tuple[int, int, int], tuple[int, ...]]]:
    """Return the arcs of all stages, and the bounds of each stage's range of arcs.

    A CROSS stage has two consecutive ranges: the drops within its bank, and the arcs to the next aisle's bank.
    """
    tour = [*(Name(MOVE, 0, block) for block in range(blocks)), Name(CROSS)]
    parts: list[Ints] = []
    ranges, count = {}, 0
    for name in stage_names(blocks) if is_open else tour:
        built = stage(blocks, closed_at_rear, name)
        tables = [np.column_stack([level.source, level.target, level.price]) for level in built.levels]
        if name.kind == CROSS:
            free = np.setdiff1d(np.arange(bank_size(blocks, name.phase)), [*built.unreached, *built.levels[-1].source])
            tables = [np.vstack(tables[:-1]), np.vstack([tables[-1], np.column_stack([free, free, 0 * free])])]
        bounds = np.cumsum([count, *map(len, tables)]).tolist()
        parts, ranges[name], count = parts + tables, tuple(bounds), bounds[-1]
    return np.vstack(parts).astype(np.uint32), ranges  # type: ignore[return-value]
