"""Derive a warehouse from the intersections in a G-SCOP file's graph, and check it against the arcs and paths."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pickroute.formats.instances.sections import Row, Sections
from pickroute.model import InputError, Point, Warehouse
from pickroute.model.checks import Floats
from pickroute.model.links import best_links

_REFUSED = "the graph is no parallel-aisle warehouse"
# The files round distances to two decimals.
_TOLERANCE = 0.0051


class _Vertex(NamedTuple):
    row: Row
    x: float
    y: float
    label: str

    @property
    def aisle_name(self) -> str | None:
        found = re.search(r"\baisle\s+(\S+)", self.label)
        return found[1] if found else None


class _Way(NamedTuple):
    """An arc or a shortest path that the file lists, between two vertices."""

    row: Row
    start: int
    end: int
    length: float


def read_graph(sections: Sections) -> tuple[Warehouse, dict[int, Point]]:
    """Return the warehouse, and the point (aisle, y) of each vertex except the depot's vertices."""
    vertices = _vertices(sections.rows("Loc x y" if sections.has("Loc x y") else "coordinates"))
    depots = sections.count("DepartingDepot"), sections.count("ArrivalDepot")
    inner = {number: vertex for number, vertex in vertices.items() if number not in depots}
    xs, cross, points = _grid(inner)
    known = {*points, *depots}
    arcs, paths = (_ways(sections.rows(word), known) for word in ("Start End Distance", "ShortestPath"))
    warehouse = _with_depot(xs, cross, points, arcs, depots)
    _check_arcs(warehouse, points, [arc for arc in arcs if arc.start in points and arc.end in points])
    for way, length in zip(paths, _lengths(warehouse, points, paths).tolist(), strict=True):
        if abs(way.length - length) > _TOLERANCE:
            raise way.row.fault(
                f"{_REFUSED}: its shortest path from vertex {way.start} to {way.end} is {way.length:g}, "
                f"and that along aisles and cross aisles is {length:g}"
            )
    return warehouse, points


def _vertices(rows: list[Row]) -> dict[int, _Vertex]:
    vertices: dict[int, _Vertex] = {}
    for row in rows:
        number, x, y = row.numbers(3, 'a vertex as: number x y "label"')
        if row.text.count('"') != 2:
            raise row.fault(f"expected a label in quotes, not {row.text[:60]!r}; the file may be cut off")
        vertex = _Vertex(row, row.real(x, "x"), row.real(y, "y"), row.text.split('"')[1].lower())
        if vertices.setdefault(row.whole(number, "a vertex's number"), vertex) is not vertex:
            raise row.fault(f"vertex {number:g} is listed twice")
    return vertices


def _ways(rows: list[Row], known: set[int]) -> list[_Way]:
    ways = []
    for row in rows:
        start, end, length = row.numbers(3, "two vertices and a distance")
        for vertex in (start, end):
            if vertex not in known:
                raise row.fault(f"vertex {vertex:g} has no coordinates; the file may be cut off")
        ways.append(_Way(row, int(start), int(end), length))
    return ways


def _grid(vertices: dict[int, _Vertex]) -> tuple[list[float], list[float], dict[int, Point]]:
    """Return the x of each aisle, the y of each cross aisle, and the point of each vertex."""
    corners = [vertex for vertex in vertices.values() if vertex.label.startswith("intersection")]
    if not corners:
        raise InputError(f"{_REFUSED}: no vertex is labelled as an intersection")
    xs, cross = sorted({corner.x for corner in corners}), sorted({corner.y for corner in corners})
    present = {(corner.x, corner.y) for corner in corners}
    if len(present) < len(xs) * len(cross):
        x, y = next((x, y) for x in xs for y in cross if (x, y) not in present)
        raise InputError(f"{_REFUSED}: its intersections form no full grid, as there is none at ({x:g}, {y:g})")
    by_x = {x: aisle for aisle, x in enumerate(xs)}
    by_name = {corner.aisle_name: by_x[corner.x] for corner in corners if corner.aisle_name}
    points = {}
    for number, vertex in vertices.items():
        # A product may have the x of its rack, so the aisle named in its label takes precedence.
        aisle = by_name.get(vertex.aisle_name or "", by_x.get(vertex.x))
        if aisle is None or vertex.y < cross[0] or (vertex.y > cross[-1] and len(cross) > 1):
            raise vertex.row.fault(f"{_REFUSED}: vertex {number} at ({vertex.x:g}, {vertex.y:g}) is in no aisle")
        points[number] = aisle, vertex.y
    return xs, cross, points


def _with_depot(
    xs: list[float], cross: list[float], points: dict[int, Point], arcs: list[_Way], depots: tuple[int, int]
) -> Warehouse:
    """Build the warehouse, with the depot linked as its arcs say. `depots` are the departure and arrival vertices."""
    leaving = [arc for arc in arcs if arc.start == depots[0] and arc.end in points]
    links = {points[arc.end]: arc.row.real(arc.length, "a distance", at_least=0) for arc in leaving}
    if links != {points[arc.start]: arc.length for arc in arcs if arc.end == depots[1] and arc.start in points}:
        raise InputError(f"{_REFUSED}: the arcs from the depot and those back to it are not the same")
    if not links:
        raise InputError(f"{_REFUSED}: no arc leaves the depot")
    for arc in leaving:
        if points[arc.end][1] not in (cross if len(links) == 1 else cross[:1]):
            place = "an intersection" if len(links) == 1 else "the front cross aisle"
            raise arc.row.fault(f"{_REFUSED}: the depot's arc to vertex {arc.end} does not lead to {place}")
    if len(links) == 1:
        ((corner, distance),) = links.items()
        return Warehouse(xs, cross, corner, depot_distance=distance)
    return Warehouse(xs, cross, depot_links={aisle: distance for (aisle, _), distance in links.items()})


def _check_arcs(warehouse: Warehouse, points: dict[int, Point], arcs: list[_Way]) -> None:
    """Check that no arc is a shortcut, and that neighbouring points are joined both ways at their distance."""
    joined = set()
    for arc, length in zip(arcs, _lengths(warehouse, points, arcs).tolist(), strict=True):
        if arc.length < length - _TOLERANCE:
            raise arc.row.fault(
                f"{_REFUSED}: the arc from vertex {arc.start} to {arc.end} is {arc.length:g} long, "
                f"and the way along aisles and cross aisles is {length:g}"
            )
        if arc.length <= length + _TOLERANCE:
            joined.add((points[arc.start], points[arc.end]))
    names = {point: number for number, point in points.items()}
    neighbours = [(one, other) for one, other in pairwise(sorted(names)) if one[0] == other[0]]
    neighbours += [((a - 1, y), (a, y)) for a in range(1, warehouse.aisles) for y in warehouse.cross_aisle_y]
    for pair in neighbours:
        for start, end in (pair, pair[::-1]):
            if (start, end) not in joined:
                raise InputError(
                    f"{_REFUSED}: no straight arc leads from vertex {names.get(start)} to {names.get(end)}"
                )


def _lengths(warehouse: Warehouse, points: dict[int, Point], ways: list[_Way]) -> Floats:
    """Return the shortest distance in the warehouse between the two ends of each way.

    A vertex that is not in `points` is the depot.
    """
    depot = (-1, warehouse.depot[1])
    ends = np.array([(*points.get(way.start, depot), *points.get(way.end, depot)) for way in ways]).reshape(-1, 2, 2)
    aisle, y, x = ends[:, :, 0].astype(np.int64), ends[:, :, 1], np.array(warehouse.aisle_x)
    around = np.abs(y[:, :, None] - warehouse.cross_aisle_y).sum(axis=1).min(axis=1) + np.abs(np.diff(x[aisle]))[:, 0]
    along = np.abs(y[:, 0] - y[:, 1])
    links = warehouse.depot_links or {warehouse.depot[0]: warehouse.depot_distance}
    by_depot = np.where(aisle.max(axis=1) < 0, 0, best_links(warehouse.aisle_x, links)[0][aisle.max(axis=1)] + along)
    return np.where(aisle.min(axis=1) < 0, by_depot, np.where(aisle[:, 0] == aisle[:, 1], along, around))
