"""The cost of candidate batches, many at a time so that the lanes are full."""

from typing import NamedTuple

import numpy as np

from pickroute.jit import address, call, helper, kernel, read_only
from pickroute.model import Instance
from pickroute.model.checks import Floats, Ints
from pickroute.routing.frame import Frame
from pickroute.routing.lanes import LANES
from pickroute.routing.lanes.lattice import NO_LATTICE, Masks
from pickroute.routing.measuring import encode_lists, measure_mask_unions, measure_pick_unions
from pickroute.routing.meter import Meter, exact_lattice, make_meter

_MOST_MASK_WORDS = 1 << 26


class Pricer(NamedTuple):
    entry: int  # the address of `_from_masks` or `_from_picks`
    meter: Meter
    rows: Masks
    offsets: Ints
    aisle: Ints
    y: Floats


class Candidates(NamedTuple):
    """Batches waiting for a price: candidate i has the orders `members[starts[i]:starts[i + 1]]`."""

    starts: Ints
    members: Ints
    costs: Floats


def make_pricer(frame: Frame, instance: Instance) -> Pricer:
    offsets, aisle = read_only(instance.offsets), read_only(instance.aisle)
    lattice = exact_lattice(frame, instance.y)
    width = -(-frame.warehouse.aisles * frame.warehouse.blocks * lattice.words // LANES) * LANES
    rows = np.zeros((instance.orders + 1, width if width * instance.orders <= _MOST_MASK_WORDS else 0), np.uint32)
    if not rows.size or not encode_lists(lattice, offsets, aisle, read_only(instance.y), rows[:-1]):
        lattice = NO_LATTICE
    meter = make_meter(frame, lattice, len(instance.y))
    pricer = Pricer(0, meter, rows, offsets, aisle, read_only(frame.stretch(instance.y)))
    return pricer._replace(entry=address(_from_masks if lattice.words else _from_picks, pricer, *new_candidates(1, 1)))


def new_candidates(count: int, most_members: int) -> Candidates:
    return Candidates(np.zeros(count + 1, np.int64), np.zeros(count * most_members, np.int64), np.zeros(count))


@kernel
def price(pricer: Pricer, candidates: Candidates, count: int) -> None:
    """Set the first `count` of `candidates.costs`."""
    call(pricer.entry, (pricer, candidates.starts, candidates.members, candidates.costs[:count]))


@helper
def _from_masks(pricer: Pricer, starts: Ints, members: Ints, costs: Floats) -> int:
    measure_mask_unions(pricer.meter, pricer.rows, pricer.offsets, starts, members, costs)
    return len(costs)


@helper
def _from_picks(pricer: Pricer, starts: Ints, members: Ints, costs: Floats) -> int:
    measure_pick_unions(pricer.meter, pricer.offsets, pricer.aisle, pricer.y, starts, members, costs)
    return len(costs)
