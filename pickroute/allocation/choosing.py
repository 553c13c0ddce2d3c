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
    """The arguments of these names in `route`."""

    start: Point | None
    end: End
    minimise: Minimise


@dataclass
class Limits:
    """`work` is in arcs and entries, and unlike the clock repeats from run to run."""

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
    """`left` is each place's quantity, and must cover the demand. The optimum is sought from the places `first`."""
    if not demand:
        return Choice(np.zeros(0, np.int64), np.zeros(0), None, "proof" if rule == OPTIMAL else "finished")
    by_article, wanted = [places_of(stock, article) for article in demand], np.array(list(demand.values()))
    article = np.repeat(np.arange(len(wanted)), [len(own) for own in by_article])
    places = np.concatenate(by_article)
    supply = np.bincount(article, np.maximum(left[places], 0))
    if (supply < wanted).any():
        # Earlier orders have taken a little more through rounding.
        rest = {own: least for own, least in zip(demand, np.minimum(wanted, supply).tolist(), strict=True) if least}
        return choose(warehouse, stock, left, rest, rule, trip, limits, first)
    share = np.minimum(left[places] / wanted[article], 1)
    if share.min() <= MET / len(places) / 4:
        places, article, share = (own[share > MET / len(places) / 4] for own in (places, article, share))

    def by_rule(own: Ints, how: Rule) -> tuple[Ints, Floats]:
        return _drawn(how, own, place_articles(stock)[own].tolist(), left[own].tolist(), demand)

    def nearest_first(own: Ints) -> Ints:
        return own[np.argsort(from_depot(warehouse, stock.aisle[own], stock.y[own]), kind="stable")]

    if rule != OPTIMAL:
        return Choice(*by_rule(nearest_first(places), RULES[rule]), None, "finished")
    compile_search()
    terrain = Terrain(warehouse, stock.aisle[places], stock.y[places], *trip)
    began = time.perf_counter()
    solver = Solver(
        Tree(terrain, article, share), lambda own: np.flatnonzero(np.isin(places, by_rule(places[own], fewest)[0]))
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
    # Of the places that the route passes, the picker stops at as few as can be.
    passed = places[tree.passed] if tree.cost < math.inf else nearest_first(places) if first is None else first
    return Choice(*by_rule(passed, fewest), solver.bound + terrain.offset, stopped, solver.work)


def _drawn(rule: Rule, places: Ints, articles: list[int], left: list[float], demand: Demand) -> tuple[Ints, Floats]:
    """The places that the rule takes from, in increasing sequence, and their quantities."""
    offered: dict[int, tuple[list[int], list[float]]] = {article: ([], []) for article in demand}
    for place, article, quantity in zip(places.tolist(), articles, left, strict=True):
        offered[article][0].append(place)
        offered[article][1].append(quantity)
    taken = []
    for article, (own, quantities) in offered.items():
        wanted = demand[article]
        # Every rule takes the first place if that is enough.
        if quantities[0] >= wanted:
            taken.append((own[0], wanted))
        else:
            taken += [(own[chosen], quantity) for chosen, quantity in draw(rule, quantities, wanted)]
    taken.sort()
    return np.array([place for place, _ in taken], np.int64), np.array([quantity for _, quantity in taken])


@cache
def compile_search() -> None:
    """So that no time limit pays for it."""
    one = np.zeros(1, np.int64)
    terrain = Terrain(Warehouse.grid(1), one, np.ones(1), None, None, "length")
    list(Solver(Tree(terrain, one, np.ones(1)), lambda own: own).steps())
