"""Write the script with which the kernel of `machine` sweeps one warehouse between one pair of ends.

`machine` explains the operations, and the terms bank, stage and stretch. `exact.itinerary` decides which banks are
needed at each aisle. This module assigns them places in memory and lists the steps.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pickroute.model.checks import Floats, Ints
from pickroute.routing.exact.itinerary import BOTH, START, Fixed, Itinerary
from pickroute.routing.exact.stages import (
    BEGIN,
    CLEAR,
    CROSS,
    END_HERE,
    FINISHED,
    MOVE,
    PASS_END,
    Name,
    bank_size,
    stage,
)
from pickroute.routing.exact.states import MOVES
from pickroute.routing.lanes import CELLS_PER_WORD
from pickroute.routing.lanes.geometry import Geometry
from pickroute.routing.lanes.lattice import MAX_CELLS, MAX_WORDS, Masks, as_words
from pickroute.routing.lanes.loops import packed
from pickroute.routing.lanes.machine import LOOP, ONE_END, READ, STEP, STOP, TWO_ENDS, UNROLLED, unrolled
from pickroute.routing.lanes.subaisles import subaisle_bytes
from pickroute.routing.lanes.variants import ANY_BLOCKS, Variant
from pickroute.routing.problem import LINK_AISLE
from pickroute.routing.request import Request

# The most stretches in a script: two ends in different subaisles cut each of them in two.
MOST_STRETCHES = 4
_MOST_BANKS = 5


class Script(NamedTuple):
    """The inputs of the interpreting kernel for one request.

    `stretches` is [stretch, (subaisle, low, high)], and is empty on a lattice. A stretch has the subaisle's picks with
    `low < y <= high`, in the kernels' coordinates. The kernel expects the stretches' extents after those of the last
    subaisle.
    """

    constants: Floats  # one value per vector; in memory they follow the scratch space
    scratch: int  # the number of vectors of scratch space
    numbers: Ints  # the steps, followed by the masks of the stretches' cells
    stretches: Floats


class _Cut(NamedTuple):
    """A boundary of a stretch: an end of the route, or the front or the rear of the subaisle."""

    depth: float  # from its block's front, in the geometry's unit
    y: float  # in the kernels' coordinates
    bit: int  # START or END for an end of the route, and otherwise 0


_FRONT, _REAR = _Cut(0, -np.inf, 0), _Cut(np.inf, np.inf, 0)


def write_script(request: Request, geometry: Geometry, variant: Variant) -> Script:
    return _Writer(request, geometry, variant).write()


class _Writer:
    """Collects the steps and the constants of one script.

    There is one bank for each set of ends that a partial route may have passed so far. Such a set, called `passed`, is
    a sum of the bits START and END. `_banks` maps each set to the byte offset of its bank, and `_spare` holds the
    offsets of the unused banks. Arguments named `prices`, `price`, `constants`, `edges`, `source` and `target` are byte
    offsets into the kernel's memory too.
    """

    def __init__(self, request: Request, geometry: Geometry, variant: Variant) -> None:
        self._request, self._geometry, self._variant = request, geometry, variant
        self._blocks, self._bytes = len(geometry.lengths), variant.width * np.dtype(variant.kind).itemsize
        names = [] if variant.blocks == ANY_BLOCKS else unrolled(self._blocks)
        self._names = {name: number for number, name in enumerate(names)}
        self._itinerary = Itinerary(request.floor.cross, request.ends)
        self._phases = self._itinerary.phases
        # The scratch space holds the move costs of one subaisle, then those of up to three stretches, and then the
        # banks.
        bank_vectors = max(bank_size(self._blocks, phase) for phase in self._phases.values())
        self._spare = [(4 * MOVES + number * bank_vectors) * self._bytes for number in range(_MOST_BANKS)][::-1]
        self._scratch = 4 * MOVES + _MOST_BANKS * bank_vectors
        self._banks: dict[int, int] = {}
        self._constants: list[float] = []
        self._places: dict[tuple[float, ...], int] = {}
        self._steps: list[tuple[int, ...]] = []
        # The masks that select the cells of a stretch. The first selects all cells, for whole subaisles.
        self._kept = [np.full(MAX_WORDS, 2**CELLS_PER_WORD - 1, np.uint32)]
        self._stretches: list[tuple[int, float, float]] = []

    def write(self) -> Script:
        """Return the script.

        At each aisle, the script first lets a free end lie at the aisle's head, then serves the subaisles from front to
        rear, and then crosses to the next aisle. Edges beyond the last aisle cost infinity. The result is the cost of
        the state FINISHED in the bank that has passed both ends.
        """
        geometry, links = self._geometry, self._request.floor.links[LINK_AISLE]
        widths = np.diff(geometry.x, append=np.inf).tolist()
        prices = {bit: geometry.to_heads(kind, 0).tolist() for bit, kind in self._itinerary.free.items()}
        blocks = [self._constant(*values) for values in self._geometry.blocks.tolist()]
        self._banks[0] = self._spare.pop()
        self._stage(Name(BEGIN), self._constant(0), self._banks[0], self._constant(0))
        # An end at the depot is offered only at the heads where a link arrives. The sweep itself finds the walk along
        # the front cross aisle to any other head.
        for aisle, choices, banks, fixed in self._itinerary.halts(range(len(widths)), set(links.astype(int).tolist())):
            for passed, bit in choices:
                self._end_here(passed, bit, self._constant(prices[bit][aisle]))
            self._spare += [self._banks.pop(passed) for passed in list(self._banks) if passed not in banks]
            edges = self._constant(0, *(widths[aisle] * count for count in range(1, 2 * self._blocks + 3)))
            if self._names and not fixed:
                self._pass_aisle(aisle, blocks, edges)
                continue
            for block, constants in enumerate(blocks):
                cuts = [self._cut(block, end) for end in fixed[block]] if fixed else []
                self._serve(aisle * self._blocks + block, constants, cuts)
            for passed, bank in self._banks.items():
                self._stage(Name(CROSS, self._phases[passed]), bank, bank, edges)
        self._steps.append((STOP, self._banks[BOTH] + FINISHED * self._bytes))
        steps = np.array([(*step, *[0] * (STEP - len(step))) for step in self._steps], np.int64)
        # The masks are stored after the steps, whose size is known only now.
        steps[steps[:, 0] == READ, 5] += steps.nbytes
        numbers = np.concatenate([steps.ravel(), np.concatenate(self._kept).view(np.int64)])
        return Script(np.array(self._constants), self._scratch, numbers, np.array(self._stretches).reshape(-1, 3))

    def _cut(self, block: int, end: Fixed) -> _Cut:
        """Return the boundary that a fixed end makes in its subaisle of this block."""
        lengths, depth = self._geometry.lengths, self._geometry.depths[int(end.bit != START)]
        return _Cut(min(max(depth - lengths[:block].sum(), 0), lengths[block]), *end)

    def _end_here(self, passed: int, bit: int, price: int) -> None:
        """Add the steps by which routes in the bank `passed` may place the free end `bit` at this aisle's head."""
        bank = self._banks[passed]
        if passed | bit not in self._banks:
            self._banks[passed | bit] = self._spare.pop()
            self._stage(Name(CLEAR, self._phases[passed | bit]), bank, self._banks[passed | bit], price)
        self._stage(Name(END_HERE, self._phases[passed]), bank, self._banks[passed | bit], price)

    def _pass_aisle(self, aisle: int, blocks: list[int], edges: int) -> None:
        """Add the steps for an aisle without fixed ends: a READ per subaisle, and one unrolled operation per bank."""
        prices = [block * MOVES * self._bytes for block in range(self._blocks)]
        for block, constants in enumerate(blocks):
            self._read(prices[block], aisle * self._blocks + block, constants)
        for passed, bank in self._banks.items():
            phase = self._phases[passed]
            names = (*(Name(MOVE, phase, block) for block in range(self._blocks)), Name(CROSS, phase))
            self._steps.append((UNROLLED + self._names[names], bank, bank, *prices, edges))

    def _read(self, prices: int, subaisle: int, constants: int, low: _Cut = _FRONT, high: _Cut = _REAR) -> None:
        """Add a READ step for the stretch between `low` and `high`, which by default is the whole subaisle."""
        picks, kept = self._stretch(subaisle, low, high) if low.bit or high.bit else (subaisle, 0)
        length = min(high.depth, self._geometry.lengths[subaisle % self._blocks]) - low.depth
        picks, listed = picks * subaisle_bytes(self._variant), self._geometry.cells.shape[1]
        self._steps.append((READ, prices, picks, constants, listed, kept, self._constant(low.depth, length)))

    def _serve(self, subaisle: int, constants: int, ends: list[_Cut]) -> None:
        """Add the steps that take every bank through one subaisle, which holds these `ends` in order from the front.

        The subaisle's move costs go to offset 0. If the subaisle holds ends, they are combined from its stretches'
        costs.
        """
        block, stretch_prices = subaisle % self._blocks, MOVES * self._bytes
        for number, (low, high) in enumerate(pairwise([_FRONT, *ends, _REAR]), bool(ends)):
            self._read(number * stretch_prices, subaisle, constants, low, high)
        if ends:
            self._steps.append((ONE_END if len(ends) == 1 else TWO_ENDS, 0, stretch_prices))
        before, self._banks = self._banks, {}
        for passed, bank in before.items():
            self._banks[passed | sum(end.bit for end in ends)] = target = self._spare.pop()
            self._stage(Name(PASS_END if len(ends) == 1 else MOVE, self._phases[passed], block), bank, target, 0)
            self._spare.append(bank)

    def _stretch(self, subaisle: int, low: _Cut, high: _Cut) -> tuple[int, int]:
        """Register a stretch, and return the index of the subaisle to read and the byte offset of the stretch's mask.

        On a lattice, the kernel reads the whole subaisle and keeps only the bits of the stretch's cells. The offset
        counts from the first mask. Without a lattice, the stretch has separate extents, which are indexed like a
        further subaisle.
        """
        if not self._variant.words:
            self._stretches.append((subaisle, low.y, high.y))
            return len(self._geometry.x) * self._blocks + len(self._stretches) - 1, 0
        cells = self._geometry.cells[subaisle % self._blocks]
        if not self._variant.listed:
            cells = cells[0] + cells[1] * np.arange(self._variant.words * CELLS_PER_WORD)
        inside = ((cells > low.depth) | (not low.bit)) & (cells <= high.depth)
        self._kept.append(as_words(np.pad(inside, (0, MAX_CELLS - len(inside)))))
        return subaisle, (len(self._kept) - 1) * self._kept[0].nbytes

    def _stage(self, name: Name, source: int, target: int, prices: int) -> None:
        """Add the step that applies one stage, as a loop over its table or as unrolled code."""
        if self._variant.blocks == ANY_BLOCKS:
            table = _packed_stage(self._blocks, name, self._bytes)
            self._steps.append((LOOP, source, target, prices, table.ctypes.data))
        else:
            self._steps.append((UNROLLED + self._names[name,], source, target, prices))

    def _constant(self, *values: float) -> int:
        """Return the byte offset of consecutive vectors with these values, and add them if they are new."""
        if values not in self._places:
            self._places[values] = (self._scratch + len(self._constants)) * self._bytes
            self._constants += values
        return self._places[values]


# Scripts hold the addresses of these tables, so the tables must never be freed.
_packed_stages: dict[tuple[int, Name, int], Masks] = {}


def _packed_stage(blocks: int, name: Name, vector_bytes: int) -> Masks:
    key = blocks, name, vector_bytes
    if key not in _packed_stages:
        # If two threads pack the same stage at once, `setdefault` makes both use the table that is kept.
        _packed_stages.setdefault(key, packed(stage(blocks, False, name), vector_bytes))
    return _packed_stages[key]
