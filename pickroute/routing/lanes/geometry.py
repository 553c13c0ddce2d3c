"""Express a request's distances in the narrowest number type that holds them exactly.

Narrower types fit more lanes into a vector. If all distances are whole multiples of one unit, they are scaled to whole
numbers and stored as 16-bit integers or 32-bit floats. Otherwise they remain 64-bit floats.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pickroute.model.checks import Floats
from pickroute.model.units import common_unit
from pickroute.routing.lanes.lattice import Lattice
from pickroute.routing.lanes.vectors import FLOAT32, FLOAT64, NARROW_INFINITY, UINT16
from pickroute.routing.problem import ANY_FRONT_HEAD, ANY_LINK, LINK_COST, Floor
from pickroute.routing.request import Request

# Each type represents all whole numbers below its limit exactly.
_LIMITS = {UINT16: NARROW_INFINITY, FLOAT32: 2**24}


class Geometry(NamedTuple):
    """The distances of a request in multiples of `unit`. They are whole numbers unless `kind` is FLOAT64."""

    kind: str
    unit: Fraction
    x: Floats  # [aisle]: the distance from aisle 0
    lengths: Floats  # [block]
    # [block, cell]: the distance from the block's front. Evenly spaced cells have only two entries per block: the
    # distance of the first cell, and the spacing. Without a lattice there are no entries.
    cells: Floats
    links: Floats  # [aisle]: the cost from its head to the depot, as in `Floor.links`; empty if no end uses links
    depths: Floats  # [start or end]: the distance from the front cross aisle
    slack: float  # distances this close count as a tie; 0 for whole numbers

    @property
    def blocks(self) -> Floats:
        """The table [block, value] that `read_subaisle` reads: each block's length, followed by its `cells`."""
        return np.column_stack([self.lengths, self.cells])

    def to_heads(self, aisle: int, depth: float) -> Floats:
        """Return the distance from each aisle's head to one end of the route. `aisle` is given as in `Ends`."""
        if aisle == ANY_LINK:
            return self.links
        return np.zeros(len(self.x)) if aisle == ANY_FRONT_HEAD else np.abs(self.x - self.x[aisle]) + depth


def lane_geometry(request: Request, lattice: Lattice) -> Geometry:
    """Return the request's distances in the narrowest exact type. Without a lattice that is always FLOAT64."""
    floor, ends = request.floor, request.ends
    links = floor.links[LINK_COST] if ANY_LINK in (ends.start_aisle, ends.end_aisle) else np.zeros(0)
    depths = np.array([ends.start_y, ends.end_y]) - floor.cross[0]
    x, lengths, cells = floor.x - floor.x[0], np.diff(floor.cross), _cells(floor, lattice)
    unscaled = Geometry(FLOAT64, Fraction(1), x, lengths, cells, links, depths, floor.slack)
    distances = np.concatenate([np.diff(x), lengths, cells.ravel(), links, depths])
    if not lattice.words or (unit := common_unit(distances, floor.slack / 1000)) is None:
        return unscaled
    # No policy's route is longer than walking every aisle up and down and the warehouse's width eight times. A partial
    # sum above this bound cannot be part of the answer, so it may saturate or be rounded without harm.
    longest = (2 * (len(x) + 1) * lengths.sum() + 8 * x[-1] + 2 * links.max(initial=0)) / unit
    for kind, limit in _LIMITS.items():
        if longest < limit:
            whole = [np.round(values / float(unit)) for values in (x, lengths, cells, links, depths)]
            return Geometry(kind, unit, *whole, 0.0)  # type: ignore[arg-type,call-arg]
    return unscaled


def _cells(floor: Floor, lattice: Lattice) -> Floats:
    """Return `Geometry.cells` before scaling. Blocks with fewer listed cells than others are padded with zeros."""
    if not lattice.words:
        return np.zeros((len(floor.cross) - 1, 0))
    cells = np.maximum(lattice.y - floor.cross[:-1, None], 0)
    if lattice.step:
        return np.column_stack([cells[:, 0], np.full(len(cells), lattice.step)])
    return np.nan_to_num(cells[:, : (~np.isnan(cells)).sum(axis=1).max()])


def as_vectors(values: ArrayLike, kind: str, width: int) -> NDArray[np.uint8]:
    """Return the bytes of one vector per value, with that value in all `width` lanes. UINT16 values saturate."""
    typed = (np.minimum(values, NARROW_INFINITY) if kind == UINT16 else np.asarray(values)).astype(kind)
    return np.repeat(typed, width).view(np.uint8)
