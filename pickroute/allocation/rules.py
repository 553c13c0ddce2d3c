"""Rules that choose an article's places without regard to the route.

To add a rule, write a function and add it to `RULES`.
"""

from collections.abc import Callable

import numpy as np

from pickroute.model import Warehouse
from pickroute.model.checks import Floats, Ints
from pickroute.model.links import best_links
from pickroute.model.stock import MET

# A rule gets the quantities at an article's places, nearest to the depot first, and the demand. It returns the indices
# of the places to take from, in sequence.
Rule = Callable[[list[float], float], list[int]]


def nearest(quantities: list[float], demand: float) -> list[int]:
    """Take the places in the order of their distance from the depot."""
    return list(range(len(quantities)))


def fewest(quantities: list[float], demand: float) -> list[int]:
    """Take the fullest places until one place can supply all the rest, and then the nearest place that can."""
    chosen: list[int] = []
    for fullest in sorted(range(len(quantities)), key=lambda place: -quantities[place]):
        if quantities[fullest] >= demand * (1 - MET):
            enough = (
                place
                for place, quantity in enumerate(quantities)
                if quantity >= demand * (1 - MET) and place not in chosen
            )
            return [*chosen, next(enough)]
        chosen.append(fullest)
        demand -= quantities[fullest]
    return chosen


RULES: dict[str, Rule] = {"nearest": nearest, "fewest": fewest}


def from_depot(warehouse: Warehouse, aisle: Ints, y: Floats) -> Floats:
    """Return each point's distance from the depot, up to a constant that is the same for all points."""
    heads = best_links(warehouse.aisle_x, warehouse.depot_links or {warehouse.depot[0]: 0.0})[0]
    return heads[aisle] + np.abs(y - warehouse.depot[1])


def draw(rule: Rule, quantities: list[float], demand: float) -> list[tuple[int, float]]:
    """Follow the rule until the demand is met, and return each place used with the quantity taken from it."""
    taken, need = [], demand
    for place in rule(quantities, demand):
        if need <= MET * demand:
            break
        taken.append((place, min(need, quantities[place])))
        need -= quantities[place]
    return taken
