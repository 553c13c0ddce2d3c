"""Choose the lane program that serves a request, and compile it into a lane kernel."""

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

# The `Variant.module` of the kernel that interprets a script. Every other variant names a policy's module.
SCRIPTED = "lanes.machine"
# The interpreter's stages are unrolled for up to `UNROLLED_BLOCKS` blocks. For more, `Variant.blocks` is `ANY_BLOCKS`:
# a single kernel that loops over tables serves any number of blocks.
UNROLLED_BLOCKS, ANY_BLOCKS = 2, 0
# Most warehouses have at most this many blocks, and at most this many mask words per subaisle. The kernels for these
# sizes can be compiled in advance.
USUAL_BLOCKS, _USUAL_WORDS = 2, 2


class Variant(NamedTuple):
    """Everything that a lane kernel is specialised for at compile time."""

    module: str
    blocks: int
    closed_at_rear: bool
    is_open: bool  # for a policy's lane program: the route is not a tour from a corner
    words: int = 0  # mask words per subaisle; 0 for a kernel that reads extents
    listed: bool = False  # whether the bits stand for listed cells
    kind: str = FLOAT64  # the number type of a lane
    width: int = 0  # lanes per vector


class Inputs(NamedTuple):
    """The addresses that a kernel works on, for one vector of lanes."""

    memory: Any  # an array of vectors: a script's scratch space, if any, and then the constants
    numbers: Any  # an array of int64: a script's steps, or the counts that a lane program reads
    picks: Any  # [subaisle, word, lane] of uint32, or [subaisle, extent, lane] of float64


def lane_variant(request: Request) -> Variant | None:
    """Return the variant for this request, or None if no lane kernel serves it.

    The fields from `words` on keep their defaults. They depend on the picks and the geometry, and `selection` sets
    them.
    """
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
    """Return the variants of a policy's lane program that are worth compiling in advance.

    They serve tours from a corner, in aisles that are open at the rear. The picks are on even cells or on no lattice.
    """
    picks = [(0, FLOAT64), *product(range(1, _USUAL_WORDS + 1), (UINT16, FLOAT32, FLOAT64))]
    return [
        Variant(f"policies.{module}", blocks, False, False, words, False, kind, lanes_per_vector(kind))
        for words, kind in picks
    ]


@cache
def lane_address(variant: Variant, run: Callable[[Unit, Variant, Inputs], Vector]) -> int:
    """Compile the lane kernel whose body `run` emits, and return its address.

    The kernel is `kernel(memory, numbers, picks, count, lengths)`, and evaluates the first `count` of `LANES` routes.
    It repeats the body once for each `variant.width` routes, so it may also compute lanes beyond `count`. `lengths` is
    the address of `LANES` float64 values, to which the kernel writes the results in the geometry's unit. `Inputs`
    describes the first three arguments.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        memory, numbers, picks, count, lengths = arguments
        unit = Unit(builder, variant.kind, variant.width)
        if unit.narrow:
            # Without this attribute the masks would be decoded in 512-bit vectors. On Intel processors that disables an
            # execution port which the 256-bit sweep needs. `set.add` is called directly, because llvmlite's `add`
            # accepts only the attributes that it knows.
            set.add(builder.function.attributes, '"min-legal-vector-width"="256"')
        reals, vectors = (
            unit.of(ir.DoubleType()),
            builder.udiv(unit.offset(count, (1, unit.width - 1)), index(unit.width)),
        )
        with unit.repeat(vectors) as part:
            part_picks = unit.offset(picks, (part, unit.width * (4 if variant.words else 8)))
            length = run(unit, variant, Inputs(memory, numbers, part_picks)).value
            if variant.kind != FLOAT64:
                length = (builder.uitofp if unit.narrow else builder.fpext)(length, reals)
            builder.store(length, unit.pointer(reals, lengths, unit.offset(0, (part, 8 * unit.width))), align=1)
        return index(0)

    @intrinsic
    def body(typing_context: Any, memory: Any, numbers: Any, picks: Any, count: Any, lengths: Any) -> Any:
        return types.int64(*[types.int64] * 5), generate

    # A closure over `body` would never be found in Numba's cache. So each variant gets a copy of `_template` with a
    # distinct name, and with separate globals in which `_body` is this variant's intrinsic.
    name = "lanes_" + "_".join(map(str, variant)).partition(".")[2]
    function = FunctionType(_template.__code__, {"__name__": __name__, "_body": body}, name)
    function.__qualname__ = name
    kernels.append(standalone(helper(function)))
    return address(kernels[-1], 0, 0, 0, 0, 0)


# The compiled kernels are kept here, because their machine code must live as long as their addresses are in use.
kernels: list[Any] = []
_body: Any


def _template(memory: int, numbers: int, picks: int, count: int, lengths: int) -> Any:
    return _body(memory, numbers, picks, count, lengths)  # noqa: F821
