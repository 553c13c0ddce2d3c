"""Which lane program serves a request, and how it becomes a kernel."""

from collections.abc import Callable
from functools import cache
from itertools import product
from types import FunctionType
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from pickroute.jit import address, helper, standalone
from pickroute.routing.lanes.vectors import FLOAT32, FLOAT64, UINT16, Unit, Vector, index, lanes_per_vector
from pickroute.routing.registry import POLICIES
from pickroute.routing.request import Request

# The module of the program that runs a script; the others are policies' modules.
SCRIPTED = "lanes.machine"
# Up to these blocks the machine's stages are unrolled. Beyond, one kernel loops over the tables of any number.
UNROLLED_BLOCKS, ANY_BLOCKS = 2, 0
# Most warehouses have no more blocks than this, and no more words of cells in a subaisle.
USUAL_BLOCKS, _USUAL_WORDS = 2, 2


class Variant(NamedTuple):
    """All that a lane kernel is specialised for."""

    module: str
    blocks: int
    closed_at_rear: bool
    is_open: bool  # for a policy's program: the ends are not one corner
    words: int = 0  # of bit masks per subaisle; 0 for a kernel that reads extents
    listed: bool = False  # whether the bits stand for listed cells
    kind: str = FLOAT64
    width: int = 0  # lanes per vector


class Inputs(NamedTuple):
    """The addresses that a kernel works on, for one vector of lanes."""

    memory: Any  # vectors: constants, and for a script its scratch space
    numbers: Any  # int64
    picks: Any  # [subaisle, word, lane] of uint32, or [subaisle, extent, lane] of float64


def lane_variant(request: Request) -> Variant | None:
    """The lane program for this request, if there is one. The picks and the geometry decide the rest of the variant."""
    policy, warehouse, floor = request.policy, request.warehouse, request.floor
    blocks, closed = warehouse.blocks, warehouse.closed_at_rear
    from_corner = request.points[0][1] in warehouse.cross_aisle_y
    # From a corner there is no aisle to clear first, so all exact policies agree.
    if policy.exact and (from_corner or request.policy_name == "optimal"):
        policy = POLICIES["optimal"]
        if not request.is_corner_tour or blocks > policy.lane_blocks:
            return Variant(SCRIPTED, blocks if blocks <= UNROLLED_BLOCKS else ANY_BLOCKS, closed, False)
    is_served = request.is_corner_tour if policy.sweeps else request.ends.start_y == floor.cross[0]
    if not is_served or blocks > policy.lane_blocks:
        return None
    return Variant(f"policies.{policy.module}", blocks, closed, not request.is_corner_tour)


def usual_variants(module: str, blocks: int) -> list[Variant]:
    """Those of a policy's program for tours from a corner through open aisles, past even cells or picks anywhere."""
    picks = [(0, FLOAT64), *product(range(1, _USUAL_WORDS + 1), (UINT16, FLOAT32, FLOAT64))]
    return [
        Variant(f"policies.{module}", blocks, False, False, words, False, kind, lanes_per_vector(kind))
        for words, kind in picks
    ]


@cache
def lane_address(variant: Variant, run: Callable[[Unit, Variant, Inputs], Vector]) -> int:
    """Of `kernel(memory, numbers, picks, count, lengths)`, which is `run` for the first `count` of `LANES` routes.

    `lengths` is the address of a float64 for each lane; for the others see `Inputs`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        memory, numbers, picks, count, lengths = arguments
        unit = Unit(builder, variant.kind, variant.width)
        if unit.narrow:
            # The masks would be decoded in 512 bits, which on Intel closes a port that the 256-bit sweep needs.
            # llvmlite's own `add` takes only the attributes that it knows.
            set.add(builder.function.attributes, '"min-legal-vector-width"="256"')
        reals, vectors = (
            unit.of(ir.DoubleType()),
            builder.udiv(unit.offset(count, (1, unit.width - 1)), index(unit.width)),
        )
        with unit.repeat(vectors) as part:
            own_picks = unit.offset(picks, (part, unit.width * (4 if variant.words else 8)))
            length = run(unit, variant, Inputs(memory, numbers, own_picks)).value
            if variant.kind != FLOAT64:
                length = (builder.uitofp if unit.narrow else builder.fpext)(length, reals)
            builder.store(length, unit.pointer(reals, lengths, unit.offset(0, (part, 8 * unit.width))), align=1)
        return index(0)

    @intrinsic
    def body(typing_context: Any, memory: Any, numbers: Any, picks: Any, count: Any, lengths: Any) -> Any:
        return types.int64(*[types.int64] * 5), generate

    # A closure over `body` would never hit Numba's cache, so each variant gets a function with globals of its own.
    name = "lanes_" + "_".join(map(str, variant)).partition(".")[2]
    function = FunctionType(_template.__code__, {"__name__": __name__, "_body": body}, name)
    function.__qualname__ = name
    kernels.append(standalone(helper(function)))
    return address(kernels[-1], 0, 0, 0, 0, 0)


# Their machine code must outlive the addresses.
kernels: list[Any] = []
_body: Any


def _template(memory: int, numbers: int, picks: int, count: int, lengths: int) -> Any:
    return _body(memory, numbers, picks, count, lengths)  # noqa: F821
