"""Draw routes on the floor plan with Matplotlib: racks, depot, numbered picks, and the path with its direction."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from pickroute.formats.atomic import PathLike
from pickroute.model import Route
from pickroute.picking.layout import Layout
from pickroute.picking.scenes import DEPOT, PATH, PICK, RACK, Scene, Spot, depth_signs, marks, scene_of, thinned
from pickroute.picking.signs import LEFT, RIGHT
from pickroute.plots.saving import check_picture_path, printable, save, style

MOST_PANELS, MOST_PAGES = 24, 1000

_MOST_SIGNS = 30
# In typographic points: the font size of a stop's number, and the margin that a panel needs for titles and labels.
_LABEL, _FRAME = 7, 70
_ARROWS = {(0, 1): ">", (0, -1): "<", (1, 1): "^", (1, -1): "v"}


class Panel(NamedTuple):
    """One map in a figure. Without a route, it shows the bins of the layout's location table."""

    title: str
    route: Route | None
    stops: dict[Spot, str]  # each spot with picks, and its label
    subtitle: str = ""


def most_panels(path: PathLike) -> int:
    """Return the largest number of panels for a file of this type."""
    return MOST_PAGES if check_picture_path(path) == ".pdf" else MOST_PANELS


def plot_panels(
    layout: Layout, restarts: bool, pages: Sequence[Sequence[Panel]], path: PathLike, together: int
) -> None:
    """Draw pages of panels. Each run of `together` consecutive panels belongs side by side."""
    titles = [panel.title + panel.subtitle for page in pages for panel in page]
    with style([*titles, *layout.aisle_names, *layout.cells], path):
        save((_figure(layout, restarts, page, together) for page in pages), path)


def _figure(layout: Layout, restarts: bool, panels: Sequence[Panel], together: int) -> Figure:
    columns = together if 1 < together < 5 else min(len(panels), 2 if len(panels) == 4 else 3)
    rows, height = math.ceil(len(panels) / columns), 6.2 if len(panels) == 1 else 4.6
    width = min(max(2.2 + 0.42 * layout.warehouse.aisles, 4.0), 14.0) * (1.35 if len(panels) == 1 else 1)
    figure = Figure(figsize=(columns * width, rows * height), layout="constrained")
    for index, panel in enumerate(panels):
        axes, scene = (
            figure.add_subplot(rows, columns, index + 1),
            scene_of(layout.warehouse, panel.route, bool(panel.stops)),
        )
        point = (scene.y_limits[1] - scene.y_limits[0]) / (72 * height - _FRAME)
        _draw_scene(axes, scene)
        _draw_stops(
            axes, layout, scene, panel.stops, (scene.x_limits[1] - scene.x_limits[0]) / (72 * width - _FRAME), point
        )
        if panel.route is None:
            _draw_bins(axes, layout)
        _draw_signs(axes, layout, restarts, point)
        axes.set_title(printable(panel.title) + f"\n{printable(panel.subtitle, 60)}" * bool(panel.subtitle))
    return figure


def _draw_scene(axes: Axes, scene: Scene) -> None:
    racks = [[(x0, y0), (x1, y0), (x1, y1), (x0, y1)] for x0, x1, y0, y1 in scene.racks]
    axes.add_collection(PolyCollection(racks, facecolors=RACK, edgecolors="none"))
    axes.add_collection(LineCollection(scene.links, colors=DEPOT, linewidths=0.6, linestyles=":"))
    for walk in scene.walks:
        axes.plot(*walk.T, color=PATH, linewidth=1.2, solid_joinstyle="round", zorder=3)
    for heading, marker in _ARROWS.items():
        arrows = [arrow[:2] for arrow in scene.arrows if arrow[2:] == heading]
        axes.plot([x for x, _ in arrows], [y for _, y in arrows], marker, color=PATH, markersize=4.5, mew=0, zorder=3)
    axes.plot(*scene.depot, "s", color=DEPOT, markersize=8, zorder=4)
    offset = (0, 8 if scene.is_depot_behind else -13)
    axes.annotate("depot", tuple(scene.depot), offset, textcoords="offset points", ha="center", color=DEPOT)
    for label, point in scene.ends.items():
        axes.plot(*point, "D", color=DEPOT, markersize=5, zorder=5)
        axes.annotate(label, tuple(point), (-6, -9), textcoords="offset points", ha="right", color=DEPOT)
    axes.set(xlim=scene.x_limits, ylim=scene.y_limits)


def _draw_stops(axes: Axes, layout: Layout, scene: Scene, stops: dict[Spot, str], across: float, point: float) -> None:
    """Draw the stops and their labels.

    One typographic point covers the distance `across` in x and the distance `point` in y.
    """
    stop_marks = marks(layout.warehouse, scene.spacing, stops, (0.7 * _LABEL * across, _LABEL * point))
    axes.plot(
        [mark.at[0] for mark in stop_marks],
        [mark.at[1] for mark in stop_marks],
        "o",
        color=PICK,
        markersize=4,
        zorder=4,
    )
    for mark in stop_marks:
        axes.annotate(
            mark.label,
            mark.label_at,
            (3 * mark.way, 0),
            textcoords="offset points",
            ha={LEFT: "right", RIGHT: "left"}.get(mark.way, "center"),
            bbox=None if mark.way else {"boxstyle": "round,pad=0.12", "fc": "white", "ec": PICK, "lw": 0.4},
            va="center_baseline",
            color=PICK,
            fontsize=_LABEL,
            zorder=5,
        ).set_in_layout(False)


def _draw_bins(axes: Axes, layout: Layout) -> None:
    """Draw the centre lines of the aisles and cross aisles, and each bin at its x, joined to its aisle."""
    warehouse = layout.warehouse
    for y in warehouse.cross_aisle_y:
        axes.plot([warehouse.aisle_x[0], warehouse.aisle_x[-1]], [y, y], color=PATH, linewidth=0.8)
    rear = min(warehouse.rear_y, axes.get_ylim()[1])
    axes.vlines(warehouse.aisle_x, warehouse.cross_aisle_y[0], rear, color=PATH, linewidth=0.8)
    if layout._bins is None:
        return
    bins = layout._bins.places.select("aisle", "x", "y").unique(maintain_order=True)
    ties = [[(warehouse.aisle_x[int(aisle)], y), (x, y)] for aisle, x, y in bins.iter_rows()]
    # A table may use another origin than the layout. Its bins are then drawn on the centre lines of their aisles.
    if all(
        abs(x - centre) < (axes.get_xlim()[1] - axes.get_xlim()[0]) / warehouse.aisles for (centre, _), (x, _) in ties
    ):
        axes.add_collection(LineCollection(ties, colors=PICK, linewidths=0.5))
    else:
        ties = [[centre, centre] for centre, _ in ties]
    axes.plot(*zip(*(bin_point for _, bin_point in ties), strict=True), "s", color=PICK, markersize=2.5, zorder=4)


def _draw_signs(axes: Axes, layout: Layout, restarts: bool, point: float) -> None:
    """Label the axes with the aisles and the cells. Aisles that are numbered from the rear get a second scale."""
    xs, from_rear = layout.warehouse.aisle_x, layout._numbering.from_rear
    every = math.ceil(len(xs) / _MOST_SIGNS)
    labels = [printable(sign, 12) + " ↓" * (aisle in from_rear) for aisle, sign in enumerate(layout.aisle_names)][
        ::every
    ]
    axes.set_xticks(xs[::every], labels, rotation=90 if max(map(len, labels)) > 5 else 0)
    axes.set(xlabel="aisle", ylabel="cell" if layout.cells else "")
    scales = [(axes, False)] + ([(axes.twinx(), True)] if from_rear else [])
    for scale, is_turned in scales:
        if signs := thinned(depth_signs(layout, restarts, is_turned), 10 * point):
            scale.set_yticks([y for y, _ in signs], [printable(label, 12) for _, label in signs], fontsize=8)
        if is_turned:
            scale.set(ylim=axes.get_ylim(), ylabel="cell in the aisles marked ↓")
        scale.spines[:].set_visible(False)
        scale.tick_params(length=0, colors="#555555")
