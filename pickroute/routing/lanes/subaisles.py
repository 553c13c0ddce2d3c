"""Read the summary of one subaisle's picks inside a lane kernel, and derive the costs of the moves from it."""

from typing import Any, NamedTuple

from llvmlite import ir

from pickroute.routing.exact.states import BOTH_RETURNS, DOUBLE_TRAVERSAL, FRONT_RETURN, REAR_RETURN, SKIP, TRAVERSAL
from pickroute.routing.lanes import EXTENTS, LANES
from pickroute.routing.lanes.decode import decode_even, decode_listed
from pickroute.routing.lanes.variants import Variant
from pickroute.routing.lanes.vectors import Flags, Unit, Vector, least, splat


class Subaisle(NamedTuple):
    """The summary of one subaisle's picks in each lane. Distances count from the block's front.

    In a lane without picks, `near` is the length, and `far` and `gap` are 0. All returns then cost 0.
    """

    length: Vector
    near: Vector  # the pick nearest to the front
    far: Vector  # the pick farthest from the front
    gap: Vector  # the largest distance between two neighbouring picks
    occupied: Flags

    def returns(self) -> tuple[Vector, Vector, Vector]:
        """Return the costs of three ways to collect the picks without traversing the subaisle.

        They are a return from the front, a return from the rear, and the cheapest return of any kind. The last is the
        minimum of the first two and of returns from both sides that leave out the largest gap.
        """
        front, rear = self.far.twice(), (self.length - self.near).twice()
        return front, rear, least(front, rear, (self.length - self.gap).twice())


def subaisle_bytes(variant: Variant) -> int:
    """Return the size in bytes of one subaisle's masks or extents for all `LANES` lanes."""
    return LANES * (4 * variant.words or 8 * EXTENTS)


def read_subaisle(unit: Unit, variant: Variant, picks: Any, block: Any, cells: Any, kept: Any = None) -> Subaisle:
    """Emit the code that summarises the subaisle whose masks or extents are at the address `picks`.

    `block` is the address of the block's row of `Geometry.blocks`, and `cells` is the number of listed cells. `kept`,
    if given, is the address of one uint32 per word of the mask. Only picks whose bits are set there are counted.
    """
    length, zero, builder = unit.load(block, 0), unit.constant(0), unit.builder
    if not variant.words:
        near, far, gap, flag = (unit.load(picks, 8 * LANES * extent) for extent in range(EXTENTS))
        return Subaisle(length, near, far, gap, zero < flag)
    words = []
    for word in range(variant.words):
        bits = builder.load(unit.pointer(unit.of(ir.IntType(32)), picks, 4 * LANES * word), align=1)
        if kept is not None:
            mask = builder.load(unit.pointer(ir.IntType(32), kept, 4 * word))
            bits = builder.and_(bits, splat(builder, mask, unit.width))
        words.append(bits)
    if variant.listed:
        near, far, gap, occupied = decode_listed(unit, words, unit.offset(block, (1, unit.bytes)), cells)
    else:
        near, far, gap, occupied = decode_even(unit, words)
        first_cell, step = unit.load(block, unit.bytes), unit.load(block, 2 * unit.bytes)
        near, far, gap = first_cell + near * step, first_cell + far * step, gap * step
    return Subaisle(length, occupied.choose(near, length), occupied.choose(far, zero), gap, occupied)


def move_prices(unit: Unit, subaisle: Subaisle) -> dict[int, Vector]:
    """Return the cost of each move of a tour in this subaisle.

    A return costs 0 in an empty subaisle, and BOTH_RETURNS costs as much as the cheapest return of any kind. This is
    valid because such a move marks its corners as used, which obliges the rest of the tour to reach them.

    As a result, if several moves lead from one state to the same next state, the first of them in this dictionary is
    never more expensive than the others. The sweep therefore needs to try only that one.
    """
    front, rear, both = subaisle.returns()
    return {
        BOTH_RETURNS: both,
        FRONT_RETURN: front,
        REAR_RETURN: rear,
        SKIP: subaisle.occupied.choose(unit.infinity, unit.constant(0)),
        TRAVERSAL: subaisle.length,
        DOUBLE_TRAVERSAL: subaisle.length.twice(),
    }
