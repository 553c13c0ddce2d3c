"""What a map shows, in the warehouse's own coordinates. Pictures and the picker's sheets both draw from this."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pickroute.model import Route, Warehouse
from pickroute.model.checks import Floats
from pickroute.picking.layout import Layout

# The position of a stop: its aisle, its y, and its side (LEFT, RIGHT or 0).
Spot = tuple[int, float, int]
Signs = list[tuple[float, str]]

RACK, PATH, PICK, DEPOT = "#dfe3e8", "#1f6fb5", "#d9480f", "#2b8a3e"

# From an aisle's centre line to its racks, as a share of the distance between aisles.
_FACE = 0.2
# A label in the aisle has a box that hides the route behind it. This is the box's height relative to the text's.
_BOXED = 1.25


class Scene(NamedTuple):
    """The geometry of a map of one route, or of the empty floor."""

    spacing: float  # the smallest distance between two aisles
    racks: list[tuple[float, float, float, float]]  # left, right, front and rear
    depot: Floats
    is_depot_behind: bool
    links: list[Floats]  # each from the depot to an aisle's head
    walks: list[Floats]  # the path, and the links that it takes
    arrows: list[tuple[float, float, int, int]]  # x, y, axis (0 for x, 1 for y) and direction (1 or -1)
    ends: dict[str, Floats]  # the start and the end, unless they are the depot
    x_limits: tuple[float, float]
    y_limits: tuple[float, float]


class Mark(NamedTuple):
    """A stop's dot and label. The label runs left (`way` -1) or right (1) from `label_at`, or is centred (0)."""

    at: tuple[float, float]
    label: str
    label_at: tuple[float, float]
    way: int


def scene_of(warehouse: Warehouse, route: Route | None, has_stops: bool = True) -> Scene:
    xs, depot = np.array(warehouse.aisle_x), np.array(warehouse.depot_xy)
    path, cross = np.array(route.path if route else [depot]), list(warehouse.cross_aisle_y)
    if warehouse.closed_at_rear:
        cross.append(warehouse.rear_y if warehouse.aisle_length else max(path[:, 1].max(), cross[0]) + 1)
    depth = cross[-1] - cross[0]
    spacing = float(np.diff(xs).min(initial=np.inf if len(xs) > 1 else depth / 4))
    margin = min(0.03 * depth, 0.2 * float(np.diff(cross).min()))
    # A distant depot is drawn close by, so that it does not squeeze the racks.
    reach = np.array([spacing, 3.5 * margin])
    shown = np.clip(depot, np.array([xs[0], cross[0]]) - reach, np.array([xs[-1], cross[-1]]) + reach)
    if warehouse.depot_links:
        # Clear of the cross aisle, so that the links can be told apart.
        shown[1] = cross[0] - reach[1]
    is_idle = len(path) == 1 and (path == depot).all() and not has_stops
    if is_idle or not warehouse.depot_links:
        path[(path == depot).all(axis=1)] = shown
    links = {
        (warehouse.aisle_x[aisle], cross[0]): link_length
        for aisle, link_length in (warehouse.depot_links or {}).items()
    }
    linked = _linked_ends(links, path, route.length if route else 0.0)
    start, end = (shown if i in linked else path[i] for i in (0, -1))
    ends = {"start": start} | ({"end": end} if (end != start).any() else {})
    walk = _drawn_apart(path, np.array([0.08 * spacing, 0.4 * margin]))
    return Scene(
        spacing,
        _racks(xs, cross, spacing, margin),
        shown,
        bool(shown[1] >= cross[-1]),
        [np.array([shown, head]) for head in links],
        [walk, *(np.array([shown, path[i]]) for i in linked)],
        _arrows(walk, np.array([xs[-1] - xs[0] + 2 * spacing, depth])),
        {label: point for label, point in ends.items() if (point != shown).any()},
        (min(xs[0], shown[0]) - 0.7 * spacing, xs[-1] + 0.7 * spacing),
        (min(cross[0], shown[1]) - 2.4 * margin, max(cross[-1] + margin, shown[1] + 2.4 * margin)),
    )


def marks(warehouse: Warehouse, spacing: float, stops: dict[Spot, str], label: tuple[float, float]) -> list[Mark]:
    """Place the stops' dots and labels, and move the labels apart so that they do not overlap.

    A dot and its label are on the rack that the pick is from, or on the centre line if the side is unknown. `label` is
    the width and the height of a label of one character.
    """
    xs, (width, height) = warehouse.aisle_x, label
    by_rack: dict[int, list[Mark]] = defaultdict(list)
    by_aisle: dict[int, list[Mark]] = defaultdict(list)
    for (aisle, y, side), text in sorted(stops.items()):
        at = xs[aisle] + side * _FACE * spacing, y
        (by_rack[aisle + (side > 0)] if side else by_aisle[aisle]).append(Mark(at, text, at, side))
    found = [mark for in_aisle in by_aisle.values() for mark in _spread(in_aisle, _BOXED * height)]
    for on_rack in by_rack.values():
        faces = [[mark for mark in on_rack if mark.way == way] for way in (1, -1)]
        needed = width * sum(1 + max((len(mark.label) for mark in face), default=0) for face in faces)
        is_narrow = all(faces) and needed > faces[1][0].label_at[0] - faces[0][0].label_at[0]
        for column in [on_rack] if is_narrow else faces:
            found += _spread(sorted(column, key=lambda mark: mark.at[1]), height)
    return found


def _spread(column: list[Mark], height: float) -> list[Mark]:
    """Move labels that are sorted by y at least `height` apart.

    The result is the mean of two solutions: pushing the labels only upwards, and only downwards.
    """
    steps = height * np.arange(len(column))
    ys = np.array([mark.at[1] for mark in column]) - steps
    apart = (np.maximum.accumulate(ys) + np.minimum.accumulate(ys[::-1])[::-1]) / 2 + steps
    return [mark._replace(label_at=(mark.label_at[0], y)) for mark, y in zip(column, apart.tolist(), strict=True)]


def depth_signs(layout: Layout, restarts: bool, from_rear: bool = False) -> Signs:
    """Return (y, cell label) pairs for the aisles numbered from the front, or with `from_rear` for the others."""
    cross, names = layout.warehouse.cross_aisle_y, defaultdict(list)
    for name, y in layout.cells.items():
        if not restarts or y <= cross[1]:
            names[y].append(name)
    ys = sorted(names)
    labels = ["/".join(names[y]) if len(names[y]) < 3 else f"{names[y][0]}–{names[y][-1]}" for y in ys]
    shifts = [front - cross[0] for front in cross[:-1]] if restarts else [0.0]
    signs = list(zip(ys, labels[::-1] if from_rear else labels, strict=True))
    return [(y + shift, label) for shift in shifts for y, label in signs if y + shift <= layout.warehouse.rear_y]


def thinned(signs: Iterable[tuple[float, str]], room: float) -> Signs:
    """Select greedily from labels in ascending position, so that the selected ones are at least `room` apart."""
    kept: Signs = []
    for at, label in signs:
        if not kept or at - kept[-1][0] >= room:
            kept.append((at, label))
    return kept


def _linked_ends(links: dict[tuple[float, float], float], path: Floats, length: float) -> tuple[int, ...]:
    """Return the ends of the path (0, -1, both or neither) that are joined to the depot by a link.

    The route does not record this. It is deduced from the route's length, which includes the links.
    """
    rest = length - np.abs(np.diff(path, axis=0)).sum()
    for ends in ((0, -1), (0,), (-1,)):
        if math.isclose(sum(links.get(tuple(path[i]), math.inf) for i in ends), rest, abs_tol=1e-9 * (1 + length)):
            return ends
    return ()


def _racks(xs: Floats, cross: list[float], spacing: float, margin: float) -> list[tuple[float, float, float, float]]:
    face = _FACE * spacing
    sides = [(left + face, right - face) for left, right in pairwise(xs)]
    sides += [(xs[0] - 0.5 * spacing, xs[0] - face), (xs[-1] + face, xs[-1] + 0.5 * spacing)]
    return [(*side, front + 0.8 * margin, rear - 0.8 * margin) for side in sides for front, rear in pairwise(cross)]


def _drawn_apart(path: Floats, offset: Floats) -> Floats:
    """Return the path with each step shifted to the picker's right, and further for each earlier pass that way."""
    walked: dict[tuple[int, float, float], list[tuple[float, float]]] = defaultdict(list)
    points: list[Floats] = []
    last_axis = None
    for start, stop in pairwise(path):
        axis = int(start[0] == stop[0])
        way, (low, high) = float(np.sign(stop[axis] - start[axis])), sorted((start[axis], stop[axis]))
        before = walked[axis, start[1 - axis], way]
        lane = 1 + 0.9 * sum(low < other_high and other_low < high for other_low, other_high in before)
        before.append((low, high))
        shift = lane * offset * ((way, 0) if axis else (0, -way))
        if last_axis == 1 - axis:
            # Around a corner, the two moved steps meet.
            points[-1][1 - axis] = (start + shift)[1 - axis]
        else:
            points.append(start + shift)
        points.append(stop + shift)
        last_axis = axis
    return np.array([path[0], *points, path[-1]])


def _arrows(points: Floats, extent: Floats) -> list[tuple[float, float, int, int]]:
    """Return an arrow for the middle of each long step."""
    steps, middles = np.diff(points, axis=0) / extent, (points[1:] + points[:-1]) / 2
    return [
        (x, y, int(axis), int(np.sign(step[axis])))
        for step, (x, y), axis in zip(steps, middles.tolist(), np.abs(steps).argmax(axis=1), strict=True)
        if abs(step[axis]) > 0.07
    ]
