"""Validate a routing request, and convert it to the coordinates and arrays that kernels work in.

Travel time is a length in a stretched warehouse: positions are divided by the speeds, and both ends of each subaisle
are lengthened by the entry time. So the same kernels minimise either length or duration. The heuristics are defined
from the depot's side, so for them the warehouse is also turned upside down if the depot is nearer the rear than the
front.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from importlib import import_module
from typing import Any, Literal, NamedTuple

import numpy as np

from pickroute.jit import address
from pickroute.model import InputError, Point, Warehouse
from pickroute.model.checks import Floats, Ints, one_of
from pickroute.model.links import best_links
from pickroute.model.picks import checked_warehouse
from pickroute.model.warehouse import checked_point
from pickroute.routing.exact.states import free_end_tables, state_tables
from pickroute.routing.problem import ANY_FRONT_HEAD, ANY_LINK, LINK_COST, Ends, Floor, Problem, Tables
from pickroute.routing.registry import POLICIES, Policy, checked_policy

Minimise = Literal["length", "duration"]
End = Point | Literal["front"] | None

# `Floor.slack` is _TIE times the warehouse's extent plus _ROUNDING times its largest absolute coordinates.
_TIE, _ROUNDING = 1e-11, 5e-14
_MOST_DECISIONS = 2**31  # bytes that the exact sweep may keep for one route


class Router(NamedTuple):
    """A policy with the work arrays for one thread."""

    policy: int  # the address of the `walk` kernel to call
    problem: Problem
    path: Floats
    lines: Ints  # the index of each of `problem.y` in the caller's arrays


@dataclass(frozen=True, eq=False)
class Frame:
    """A warehouse in the kernels' coordinates. `sign` is -1 where it is turned upside down."""

    warehouse: Warehouse
    minimise: str
    sign: float
    rear_y: float

    @cached_property
    def cross_y(self) -> Floats:
        """The y of each entry of `floor.cross` in the warehouse's original coordinates."""
        cross = self.warehouse.cross_aisle_y
        return np.array((*cross, self.rear_y) if self.warehouse.closed_at_rear else cross[:: int(self.sign)])

    @cached_property
    def floor(self) -> Floor:
        warehouse = self.warehouse
        x, cross = np.array(warehouse.aisle_x) / self._cross_speed, self.stretch(self.cross_y)
        # The slack ignores the end of closed aisles, because that end may depend on the picks of other lists.
        walked = cross[: len(warehouse.cross_aisle_y)]
        slack = _TIE * (np.ptp(walked) + np.ptp(x)) + _ROUNDING * (np.abs(walked).max() + np.abs(x).max())
        links = np.zeros((2, 0))
        if warehouse.depot_links:
            distance, link = best_links(warehouse.aisle_x, warehouse.depot_links)
            links = np.array([(distance - distance.min()) / self._cross_speed, link])
        return Floor(x, cross, len(walked), float(slack), links)

    @property
    def depot_leg(self) -> float:
        """The cost between the depot and its corner, or of its shortest link."""
        links = self.warehouse.depot_links
        return (links[self.warehouse.depot[0]] if links else self.warehouse.depot_distance) / self._cross_speed

    @cached_property
    def stretches(self) -> bool:
        """Whether the kernels' y differs from the warehouse's original y."""
        return self.stretch(self.cross_y) is not self.cross_y

    @property
    def _cross_speed(self) -> float:
        return self.warehouse.cross_aisle_speed if self.minimise == "duration" else 1.0

    def stretch(self, y: Floats) -> Floats:
        """Convert original y to the kernels' y. If the conversion is the identity, return the same array object."""
        warehouse = self.warehouse
        if self.minimise == "duration" and (warehouse.aisle_speed != 1 or warehouse.aisle_entry_time):
            stretched = y / warehouse.aisle_speed
            if warehouse.aisle_entry_time:
                cross = np.array(warehouse.cross_aisle_y)
                # The number of subaisle ends between the front cross aisle and each y.
                crossed = np.searchsorted(cross, y, side="left") + np.searchsorted(cross, y, side="right") - 1
                stretched += warehouse.aisle_entry_time * crossed
            y = stretched
        return y if self.sign > 0 else -y


@dataclass(frozen=True, eq=False)
class Request:
    """A validated request: the frame, the policy, the start and the end. None stands for the depot.

    Recent requests and frames are cached, so that other caches can use their identity as a key.
    """

    frame: Frame
    policy_name: str
    start: Point | None
    end: End

    @property
    def warehouse(self) -> Warehouse:
        return self.frame.warehouse

    @property
    def floor(self) -> Floor:
        return self.frame.floor

    @property
    def policy(self) -> Policy:
        return POLICIES[self.policy_name]

    @property
    def is_depot_tour(self) -> bool:
        return self.start is None and self.end is None

    @cached_property
    def is_corner_tour(self) -> bool:
        """Whether the route leaves from a corner and returns to it."""
        start, end = self.points
        return start == end and start[0] >= 0 and start[1] in self.warehouse.cross_aisle_y

    @cached_property
    def points(self) -> tuple[Point, Point]:
        """The start and the end in original coordinates. A free end has a negative aisle, as in `Ends`."""
        warehouse = self.warehouse
        front = warehouse.cross_aisle_y[0]
        depot = (ANY_LINK, front) if warehouse.depot_links else warehouse.depot
        return self.start or depot, (ANY_FRONT_HEAD, front) if isinstance(self.end, str) else self.end or depot

    @cached_property
    def ends(self) -> Ends:
        start, end = self.points
        start_y, end_y = self.frame.stretch(np.array([start[1], end[1]])).tolist()
        return Ends(start[0], start_y, end[0], end_y)

    @cached_property
    def ends_table(self) -> Floats:
        """The start and the end as an array [start or end, (aisle, the kernels' y, the original y)]."""
        (start, end), ends = self.points, self.ends
        return np.array([(start[0], ends.start_y, start[1]), (end[0], ends.end_y, end[1])])

    @property
    def depot_legs(self) -> float:
        """The cost that a route with picks has in addition to its path and to `floor.links`."""
        return self.frame.depot_leg * ((self.start is None) + (self.end is None))

    @cached_property
    def empty_cost(self) -> float:
        """The cost of the shortest route without picks. It is 0 for a tour from the depot, which never leaves."""
        floor, (start, start_y, end, end_y) = self.floor, self.ends
        if self.is_depot_tour:
            return 0.0
        if start < 0 or end < 0:
            (free, _), (fixed, y) = sorted([(start, start_y), (end, end_y)])
            link = floor.links[LINK_COST, fixed] if free == ANY_LINK and fixed >= 0 else 0.0
            return float(self.depot_legs + y - floor.cross[0] + link)
        cross = floor.cross[: floor.crossings]
        around = abs(floor.x[start] - floor.x[end]) + (np.abs(cross - start_y) + np.abs(cross - end_y)).min()
        return float(self.depot_legs + (abs(start_y - end_y) if start == end else around))

    def router(self, most_picks: int, *, any_start: bool = False, walks: bool = True) -> Router:
        """Allocate a `Router` for lists of up to `most_picks` picks.

        Callers that change `problem.ends` must set `any_start`. If `walks` is false, the policy's kernel is not
        compiled.
        """
        aisles, blocks = self.warehouse.aisles, self.warehouse.blocks
        tables = self._tables(any_start)
        if aisles * 2 * (blocks + 1) * len(tables.components) > _MOST_DECISIONS:
            most = _MOST_DECISIONS // (2 * (blocks + 1) * len(tables.components))
            raise InputError(
                f"policy {self.policy_name!r} takes up to {most:,} aisles in {blocks} blocks, not {aisles:,}"
            )
        addresses = [walk_address(module) for module in walk_modules(self.policy_name)] if walks else [0]
        problem = Problem(
            self.floor,
            np.empty(aisles * blocks + 1, np.int64),
            np.empty(most_picks),
            self.ends,
            tables,
            np.zeros((aisles + 1, blocks + 1)),
            addresses[-1],
        )
        # An Euler walk passes each edge at most twice; a heuristic makes at most two visits of four waypoints each.
        waypoints = 2 * most_picks + 8 * aisles * (blocks + 1) + 32
        return Router(addresses[0], problem, np.empty((waypoints, 3)), np.empty(most_picks, np.int64))

    def _tables(self, any_start: bool) -> Tables:
        """Return the smallest state tables that suffice. A policy that does not sweep gets a placeholder."""
        if not self.policy.sweeps:
            return state_tables(1, False)
        if self.is_corner_tour and not any_start:
            return state_tables(self.warehouse.blocks, False)
        blocks = self.warehouse.blocks
        return free_end_tables(blocks) if self.warehouse.depot_links else state_tables(blocks, True)


def make_request(warehouse: Any, policy: object, minimise: object, start: object, end: object, y: Floats) -> Request:
    """Validate a request. `y` matters only for closed aisles of no given length, which reach as far as any pick."""
    name = checked_policy(policy, checked_warehouse(warehouse))
    objective = one_of(minimise, ("length", "duration"), "quantity to minimise")
    first = None if start is None else checked_point(warehouse, start, "start")
    last: End
    if isinstance(end, str):
        one_of(end, ("front",), "end")
        last = "front"
    else:
        last = None if end is None else checked_point(warehouse, end, "end")
    rear_y = warehouse.rear_y
    if rear_y == np.inf:
        points = [point[1] for point in (first, last) if isinstance(point, tuple)]
        rear_y = float(np.ceil(max([warehouse.cross_aisle_y[0], *points, y.max(initial=-np.inf)])) + 1)
    return _request(warehouse, name, objective, first, last, rear_y)


@lru_cache(maxsize=64)
def _request(warehouse: Warehouse, policy: str, minimise: str, start: Point | None, end: End, rear_y: float) -> Request:
    cross = warehouse.cross_aisle_y
    is_turned = warehouse.depot[1] > (cross[0] + cross[-1]) / 2 and not POLICIES[policy].sweeps and end != "front"
    return Request(_frame(warehouse, minimise, -1.0 if is_turned else 1.0, rear_y), policy, start, end)


_frame = lru_cache(maxsize=64)(Frame)


def example_request() -> Request:
    """Return a minimal request. Its arrays have the same types as any other's, so it serves for compiling."""
    return _request(Warehouse([0], [0, 1]), "optimal", "length", None, None, 1.0)


def example_problem() -> tuple[Problem, Floats]:
    """Return a problem and a path of the types that every policy takes, for compiling."""
    line, grid = np.zeros(1), np.zeros((2, 2))
    floor, ends = Floor(line, line, 0, 0.0, grid), Ends(0, 0.0, 0, 0.0)
    return Problem(floor, np.zeros(1, np.int64), line, ends, state_tables(1, False), grid, 0), grid


def walk_modules(policy_name: str) -> list[str]:
    """Return the modules whose `walk` a policy needs. The first is the entry point, and the last has the rule."""
    policy = POLICIES[policy_name]
    return [policy.module] if policy.sweeps else ["ends", policy.module]


@cache
def walk_address(module: str) -> int:
    """Compile the `walk` kernel of this module of `policies`, and return its address."""
    return address(import_module(f"pickroute.routing.policies.{module}").walk, *example_problem())
