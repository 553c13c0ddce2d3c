"""Choose the fastest way to evaluate many routes without building them, and set up its work arrays."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickroute.jit import aligned
from pickroute.model.checks import Floats, Ints
from pickroute.routing.lanes import CELLS_PER_WORD, EXTENTS, LANES
from pickroute.routing.lanes.encoding import Marks, new_marks
from pickroute.routing.lanes.geometry import as_vectors, lane_geometry
from pickroute.routing.lanes.lattice import MAX_CELLS, NO_LATTICE, Lattice, Masks, find_lattice
from pickroute.routing.lanes.machine import run_script
from pickroute.routing.lanes.program import program_inputs, run_program
from pickroute.routing.lanes.script import MOST_STRETCHES, write_script
from pickroute.routing.lanes.variants import SCRIPTED, Variant, lane_address, lane_variant
from pickroute.routing.lanes.vectors import FLOAT64, lanes_per_vector
from pickroute.routing.request import Frame, Request, Router

# The work per kernel call, in the units of `relative_work`. A large input is cut into pieces of about this size, so
# that threads can share them and Ctrl-C is noticed between them.
WORK_PER_CALL = 1 << 19

# A lattice is guessed from about this many picks: enough to meet nearly every cell, and few enough to sort quickly.
_SAMPLE = 4096
# A listed lattice is used only if the sample meets each position this often on average. Otherwise the sample has
# probably missed many cells.
_REPEATS = 4


class LaneKernel(NamedTuple):
    """A compiled lane kernel and its inputs for one request. `variants.Inputs` describes `memory` and `numbers`."""

    address: int  # 0 if there is no lane kernel, so that the policy's `walk` must be used
    memory: NDArray[np.uint8]
    numbers: Ints
    stretches: Floats  # as in `Script`
    numerator: float  # the value 1 in a lane stands for the distance numerator / denominator
    denominator: float


class Evaluator(NamedTuple):
    """The kernels and work arrays with which one thread evaluates routes.

    Routes are evaluated from bit masks if `lattice.words` is not 0, and otherwise from sorted picks.
    """

    router: Router
    lattice: Lattice
    lanes: LaneKernel
    masks: Masks  # [subaisle, word, lane], flat, with a last word in which `encode_group` flags picks off the lattice
    marks: Marks
    extents: Floats  # [subaisle or stretch, extent, lane], flat
    lengths: Floats  # [lane]
    depot_legs: float  # added to every route's length; see `Request.depot_legs`
    empty_cost: float  # the cost of a route without picks; negative if the policy's `walk` computes that cost


_NO_LANES = LaneKernel(0, np.zeros(1, np.uint8), np.zeros(1, np.int64), np.zeros((0, 3)), 1.0, 1.0)


def make_evaluator(request: Request, lattice: Lattice, most_picks: int, *, compiles: bool = True) -> Evaluator:
    """Return an evaluator for routes of up to `most_picks` picks.

    With `compiles=False` no kernel is compiled. Such an evaluator cannot be run, and serves only as an example of the
    Numba types.
    """
    subaisles = request.warehouse.aisles * request.warehouse.blocks
    _, lanes, scratch = lane_kernel(request, lattice) if compiles else (None, _NO_LANES, 0)
    memory = aligned(scratch + len(lanes.memory), np.uint8)
    memory[scratch:] = lanes.memory
    if lattice.words:
        most_picks = min(most_picks, subaisles * lattice.words * CELLS_PER_WORD)
    reads_extents = lanes.address > 0 and not lattice.words
    return Evaluator(
        request.router(0 if lanes.address and lattice.words else most_picks, walks=compiles and not lanes.address),
        lattice,
        lanes._replace(memory=memory),
        aligned((mask_words(request, lattice) + 1) * LANES, np.uint32),
        new_marks(lattice, request.warehouse.aisles),
        aligned((subaisles + MOST_STRETCHES) * EXTENTS * LANES * reads_extents, np.float64),
        np.zeros(LANES),
        request.depot_legs,
        request.empty_cost if lanes.address or request.is_depot_tour else -1.0,
    )


def mask_words(request: Request, lattice: Lattice) -> int:
    """Return the number of words in one pick list's mask, rounded up to a multiple of `LANES`."""
    return -(-request.warehouse.aisles * request.warehouse.blocks * lattice.words // LANES) * LANES


def sample(y: Floats) -> Floats:
    """Return every k-th pick's y, for `guess_lattice`. The stride k is odd, to avoid following regular patterns."""
    return np.ascontiguousarray(y[:: len(y) // _SAMPLE | 1])


def guess_lattice(frame: Frame, y: Floats) -> Lattice:
    """Return the lattice of `y`, which is a sample of the picks. Callers must handle other picks that are not on it."""
    positions = np.unique(y)
    return _lattice(frame, positions.tobytes(), _REPEATS * len(positions) <= len(y))


def exact_lattice(frame: Frame, y: Floats) -> Lattice:
    """Return a lattice for all these picks, or `NO_LATTICE`."""
    positions = np.unique(y)
    return (
        NO_LATTICE
        if len(positions) > frame.warehouse.blocks * MAX_CELLS
        else _lattice(frame, positions.tobytes(), True)
    )


@lru_cache(maxsize=64)
def _lattice(frame: Frame, positions: bytes, may_list: bool) -> Lattice:
    """Cache `find_lattice`. The positions are passed as bytes, because an array cannot be hashed."""
    return find_lattice(frame, np.frombuffer(positions), may_list=may_list)


def relative_work(request: Request, lattice: Lattice | None = None) -> int:
    """Estimate the time to evaluate one route. The unit is the time for one subaisle of a tour in a lane kernel.

    The estimate is the same on every processor. Without a lane kernel, a heuristic takes about ten units per subaisle.
    The number of the sweep's states grows about fivefold per block, and beyond four blocks the states outgrow the
    caches. If `lattice` is given, the estimate also allows for listed cells and for 64-bit lanes.
    """
    variant, blocks = lane_variant(request), request.warehouse.blocks
    subaisles = request.warehouse.aisles * blocks
    if variant is None:
        return subaisles * ((4 if request.is_corner_tour else 12) * 5**blocks if request.policy.sweeps else 10)
    work = 1.0
    if variant.module == SCRIPTED:
        banks = 1 + (not request.is_corner_tour) + (request.ends.start_aisle < 0) + (request.ends.end_aisle < 0)
        work = max(banks * 6**blocks / 140, 1)
    if lattice is not None:
        geometry = lane_geometry(request, lattice)
        work += 0 if lattice.step else geometry.cells.shape[1] / 50
        work *= 2 if geometry.kind == FLOAT64 else 1
    return round(subaisles * work)


def lane_kernel(request: Request, lattice: Lattice) -> tuple[Variant | None, LaneKernel, int]:
    """Return the variant and the lane kernel for this request, and the number of bytes of scratch space that it needs.

    The caller must place the scratch space directly before a copy of the kernel's `memory`. If the request has no lane
    kernel, the variant is None and the kernel's address is 0.
    """
    return _lane_kernel(request, _Key(lattice))


class _Key:
    """A hashable wrapper under which two lattices are equal if they lead to the same lane kernel and inputs."""

    def __init__(self, lattice: Lattice) -> None:
        self.lattice, self._content = lattice, (lattice.words, lattice.step, lattice.y.tobytes())

    def __hash__(self) -> int:
        return hash(self._content)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and self._content == other._content


@lru_cache(maxsize=64)
def _lane_kernel(request: Request, key: _Key) -> tuple[Variant | None, LaneKernel, int]:
    if (variant := lane_variant(request)) is None:
        return None, _NO_LANES, 0
    lattice, geometry = key.lattice, lane_geometry(request, key.lattice)
    kind, width = geometry.kind, lanes_per_vector(geometry.kind)
    variant = variant._replace(
        words=lattice.words, listed=lattice.words > 0 and not lattice.step, kind=kind, width=width
    )
    if variant.module == SCRIPTED:
        address, (constants, scratch, numbers, stretches) = (
            lane_address(variant, run_script),
            write_script(request, geometry, variant),
        )
    else:
        address, (constants, numbers) = lane_address(variant, run_program), program_inputs(request, geometry)
        scratch, stretches = 0, _NO_LANES.stretches
    scale = float(geometry.unit.numerator), float(geometry.unit.denominator)
    kernel = LaneKernel(address, as_vectors(constants, kind, width), numbers, stretches, *scale)
    return variant, kernel, scratch * width * np.dtype(kind).itemsize
