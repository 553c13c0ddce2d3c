"""Choose the places for one route, from what is left of a stock."""

import math
import threading
import time
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from pickroute.allocation.rules import RULES, Rule, draw, fewest, from_depot
from pickroute.allocation.solving import Solver
from pickroute.allocation.tree import Tree
from pickroute.model import InputError, Point, Warehouse
from pickroute.model.checks import Floats, Ints
from pickroute.model.results import Stop
from pickroute.model.stock import MET, Demand, Stock, place_articles, places_of
from pickroute.routing.network import Terrain
from pickroute.routing.registry import MAX_EXACT_BLOCKS
from pickroute.routing.routes import End, Minimise

OPTIMAL = "optimal"


class Trip(NamedTuple):
    """The arguments `start`, `end` and `minimise` of `route`."""

    start: Point | None
    end: End
    minimise: Minimise


@dataclass
class Limits:
    """When a search must stop. `work` is counted in arcs and entries, and unlike time is the same in every run."""

    seconds: float = math.inf
    work: float = math.inf
    interrupt: threading.Event = field(default_factory=threading.Event)


def check_blocks(warehouse: Warehouse) -> None:
    if warehouse.blocks > MAX_EXACT_BLOCKS:
        raise InputError(
            f"places are chosen by the shortest routes, whatever the policy, and those are known for up to "
            f"{MAX_EXACT_BLOCKS} blocks; this warehouse has {warehouse.blocks}"
        )


class Choice(NamedTuple):
    places: Ints
    quantities: Floats
    lower_bound: float | None
    stopped: Stop
    work: float = 0.0


def choose(
    warehouse: Warehouse,
    stock: Stock,
    left: Floats,
    demand: Demand,
    rule: str,
    trip: Trip,
    limits: Limits,
    first: Ints | None = None,
) -> Choice:
    """Choose the places and quantities that meet the demand, by a simple rule or optimally.

    `left` is the quantity at each place of the stock, and must cover the demand. The search for the optimum starts from
    the places `first`, if they are given.
    """
    if not demand:
        return Choice(np.zeros(0, np.int64), np.zeros(0), None, "proof" if rule == OPTIMAL else "finished")
    by_article, wanted = [places_of(stock, article) for article in demand], np.array(list(demand.values()))
    article = np.repeat(np.arange(len(wanted)), [len(its_places) for its_places in by_article])
    places = np.concatenate(by_article)
    supply = np.bincount(article, np.maximum(left[places], 0))
    if (supply < wanted).any():
        # Through rounding, earlier orders have taken slightly too much. Reduce the demand to what is left.
        rest = {key: amount for key, amount in zip(demand, np.minimum(wanted, supply).tolist(), strict=True) if amount}
        return choose(warehouse, stock, left, rest, rule, trip, limits, first)
    share = np.minimum(left[places] / wanted[article], 1)
    if share.min() <= MET / len(places) / 4:
        places, article, share = (array[share > MET / len(places) / 4] for array in (places, article, share))

    def by_rule(subset: Ints, chooser: Rule) -> tuple[Ints, Floats]:
        return _drawn(chooser, subset, place_articles(stock)[subset].tolist(), left[subset].tolist(), demand)

    def nearest_first(subset: Ints) -> Ints:
        return subset[np.argsort(from_depot(warehouse, stock.aisle[subset], stock.y[subset]), kind="stable")]

    if rule != OPTIMAL:
        return Choice(*by_rule(nearest_first(places), RULES[rule]), None, "finished")
    compile_search()
    terrain = Terrain(warehouse, stock.aisle[places], stock.y[places], *trip)
    began = time.perf_counter()
    solver = Solver(
        Tree(terrain, article, share),
        lambda indices: np.flatnonzero(np.isin(places, by_rule(places[indices], fewest)[0])),
    )
    stopped: Stop = "finished"
    for _ in solver.steps(None if first is None else np.flatnonzero(np.isin(places, first))):
        if solver.is_proven:
            break
        if limits.interrupt.is_set() or solver.work >= limits.work or time.perf_counter() - began >= limits.seconds:
            stopped = (
                "interrupt" if limits.interrupt.is_set() else "iterations" if solver.work >= limits.work else "time"
            )
            break
    tree, stopped = solver.tree, "proof" if solver.is_proven else stopped
    # Of the places that the route passes, the picker stops at as few as possible.
    passed = places[tree.passed] if tree.cost < math.inf else nearest_first(places) if first is None else first
    return Choice(*by_rule(passed, fewest), solver.bound + terrain.offset, stopped, solver.work)


def _drawn(rule: Rule, places: Ints, articles: list[int], left: list[float], demand: Demand) -> tuple[Ints, Floats]:
    """Apply the rule to each article, and return the chosen places in ascending order, with their quantities."""
    offered: dict[int, tuple[list[int], list[float]]] = {article: ([], []) for article in demand}
    for place, article, quantity in zip(places.tolist(), articles, left, strict=True):
        offered[article][0].append(place)
        offered[article][1].append(quantity)
    taken = []
    for article, (its_places, quantities) in offered.items():
        wanted = demand[article]
        # Every rule takes the first place if that is enough.
        if quantities[0] >= wanted:
            taken.append((its_places[0], wanted))
        else:
            taken += [(its_places[chosen], quantity) for chosen, quantity in draw(rule, quantities, wanted)]
    taken.sort()
    return np.array([place for place, _ in taken], np.int64), np.array([quantity for _, quantity in taken])


@cache
def compile_search() -> None:
    """Compile the search by solving a tiny problem, so that compilation counts against no time limit."""
    one = np.zeros(1, np.int64)
    terrain = Terrain(Warehouse.grid(1), one, np.ones(1), None, None, "length")
    list(Solver(Tree(terrain, one, np.ones(1)), lambda places: places).steps())
