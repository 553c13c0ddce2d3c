"""Build the network for one warehouse and one pair of ends."""

import numpy as np

from pickroute.model import Point, Warehouse
from pickroute.model.checks import Floats, Ints
from pickroute.routing.exact.itinerary import START
from pickroute.routing.exact.states import (
    MOVES,
)
from pickroute.routing.network.paths import Network
from pickroute.routing.network.steps import Steps, network_steps
from pickroute.routing.problem import LINK_COST, Ends
from pickroute.routing.request import End, Minimise, make_request


class Terrain:
    """The network for routes that may pass the given points, and the position of each point in that network.

    Attributes:
        network: the network, in which the caller has yet to set the prices of the stretches' moves.
        stretch, depth: each point's stretch, and its distance from the front of that stretch.
        offset: the cost that every route has in addition to its path in the network.
        unit: a number of which the costs of all paths are multiples, or 0 if none was found.
        extent: the magnitude of the costs that are added up, which bounds their rounding error.
    """

    def __init__(
        self, warehouse: Warehouse, aisle: Ints, y: Floats, start: Point | None, end: End, minimise: Minimise
    ) -> None:
        request = make_request(warehouse, "optimal", minimise, start, end, y)
        floor, ends, blocks = request.floor, request.ends, warehouse.blocks
        fixed = [terminal for terminal in (ends.start_aisle, ends.end_aisle) if terminal >= 0]
        aisles = range(min([int(aisle.min()), *fixed]), max([int(aisle.max()), *fixed]) + 1)
        end_blocks = floor.cross[1:-1].searchsorted([ends.start_y, ends.end_y], "right").tolist()
        start_aisle, end_aisle = (
            terminal - aisles.start if terminal >= 0 else terminal for terminal in (ends.start_aisle, ends.end_aisle)
        )
        # The structure depends only on the ends' subaisles and on which end is nearer the front.
        scaled_ends = Ends(
            start_aisle, end_blocks[0] + 0.5 * (ends.start_y > ends.end_y), end_aisle, end_blocks[1] + 0.25
        )
        steps = network_steps(len(aisles), blocks, warehouse.closed_at_rear, scaled_ends)
        cuts = [(subaisle, ends.start_y if bit == START else ends.end_y) for subaisle, bit in steps.cuts]
        fronts, rears = floor.cross[:-1].tolist() * len(aisles), floor.cross[1:].tolist() * len(aisles)
        for cut_subaisle, cut in reversed(cuts):
            fronts.insert(cut_subaisle + 1, cut)
            rears.insert(cut_subaisle, cut)
        (front, rear), y = np.array([fronts, rears]), request.frame.stretch(y)
        self.stretch = subaisle = (aisle - aisles.start) * blocks + floor.cross[1:-1].searchsorted(y, "right")
        for cut_subaisle, cut in cuts:
            self.stretch = self.stretch + (subaisle + (y > cut) > cut_subaisle)
        self.depth, self.offset = y - front[self.stretch], request.depot_legs
        x, links = floor.x[aisles.start : aisles.stop], floor.links[LINK_COST, aisles.start : aisles.stop]
        self.network = _priced(steps, rear - front, x, links)
        distances = np.concatenate([self.depth, self.network.lengths, x - x[0], links])
        self.extent = float(distances[len(y) :].sum())
        # A closed walk goes as far in each direction as it comes back.
        self.unit = _unit(distances) * (2 if ends[:2] == ends[2:] and fixed else 1)


def _priced(steps: Steps, lengths: Floats, x: Floats, links: Floats) -> Network:
    """Return the `Network` with the prices of cross aisles and depot links set, and all other prices infinite."""
    prices = np.empty(steps.first_constant + len(x) * steps.constants)
    prices.fill(np.inf)
    constants = prices[steps.first_constant :].reshape(len(x), -1)
    constants[:-1, :-1], constants[-1, 0] = (x[1:] - x[:-1])[:, None] * np.arange(steps.constants - 1), 0
    constants[:, -1] = links if len(links) else 0
    scratch = np.empty(len(prices)), np.empty(steps.nodes), np.empty(steps.nodes)
    return Network(*steps[:3], lengths, prices, *scratch, np.zeros(len(prices) // MOVES + 1, np.int64), steps.last)


def _unit(distances: Floats) -> float:
    """Return the greatest common divisor of the distances if all are whole thousandths, and otherwise 0.

    Looking no further than thousandths keeps the test quick.
    """
    thousandths = np.rint(distances * 1000)
    is_whole = np.abs(thousandths - distances * 1000).max() < 1e-7 and thousandths.max() < 2**40
    return int(np.gcd.reduce(thousandths.astype(np.int64))) / 1000 if is_whole else 0.0
