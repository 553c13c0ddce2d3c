"""The map on a tour's sheet. It is drawn directly on the page, since thousands of Matplotlib figures are slow."""

from functools import partial
from itertools import pairwise

import numpy as np

from pickroute.model.checks import Floats
from pickroute.picking.layout import Layout
from pickroute.picking.printing.blocks import Block
from pickroute.picking.printing.content import Tour
from pickroute.picking.printing.lettering import Pen, Type
from pickroute.picking.scenes import DEPOT, PATH, RACK, Scene, depth_signs, marks, scene_of, thinned
from pickroute.plots.saving import printable

_SIGN, _STOP, _END = Type(7, colour="#444444"), Type(7, True), Type(7, colour=DEPOT)
# In points: the room for the cell labels beside the map and for the aisle labels below it, the greatest width of an
# aisle, and the width below which the map is cropped.
_BESIDE, _BELOW, _WIDEST_AISLE, _NARROW_AISLE = 44, 22, 75, 30
_MANY_STOPS = 25


def map_blocks(pen: Pen, layout: Layout, restarts: bool, tour: Tour, left: float, width: float) -> list[Block]:
    """Return alternative blocks for the tour's map, one for each legible height, the tallest first."""
    heights = (270, 230) if len(tour.spots) > _MANY_STOPS else (200, 175, 150)
    return [Block(height, partial(_draw, pen, layout, restarts, tour, left, width, height)) for height in heights]


def _draw(
    pen: Pen, layout: Layout, restarts: bool, tour: Tour, left: float, width: float, height: float, top: float
) -> None:
    scene, canvas = scene_of(layout.warehouse, tour.route, bool(tour.spots)), pen.canvas
    (low, high), room = scene.x_limits, width - 2 * _BESIDE
    if room * scene.spacing / (high - low) < _NARROW_AISLE:
        # In a wide building, show only the part that the route visits.
        walked = np.concatenate(scene.walks)[:, 0]
        low, high = max(low, walked.min() - 1.7 * scene.spacing), min(high, walked.max() + 1.7 * scene.spacing)
    x_scale = min(room / (high - low), _WIDEST_AISLE / scene.spacing)
    scale = np.array([x_scale, (height - _BELOW - 10) / (scene.y_limits[1] - scene.y_limits[0])])
    corner = np.array([left + (width - x_scale * (high - low)) / 2, top - height + _BELOW])
    # A point p of the warehouse is at p * scale + shift on the page.
    shift = corner - scale * (low, scene.y_limits[0])

    canvas.saveState()
    canvas.setFillColor(RACK)
    for x0, x1, y0, y1 in scene.racks:
        if max(x0, low) < min(x1, high):
            begin, end = np.array([(max(x0, low), y0), (min(x1, high), y1)]) * scale + shift
            canvas.rect(*begin, *(end - begin), stroke=False, fill=True)
    _draw_route(pen, scene, scale, shift)
    label = _STOP._replace(size=min(_STOP.size, max(x_scale * scene.spacing / 4, 4.5)))
    stops = marks(layout.warehouse, scene.spacing, tour.spots, (0.75 * label.size / x_scale, label.size / scale[1]))
    canvas.setFillGray(0)
    for mark in stops:
        canvas.circle(*(mark.at * scale + shift), label.size / 3.5, stroke=False, fill=True)
    canvas.setStrokeGray(0)
    canvas.setLineWidth(0.4)
    for mark in stops:
        x, y = mark.label_at * scale + shift
        if not mark.way:
            box_width, box_height = pen.width(mark.label, label) + 0.6 * label.size, 1.15 * label.size
            canvas.setFillGray(1)
            canvas.roundRect(x - box_width / 2, y - box_height / 2, box_width, box_height, box_height / 3, fill=True)
        pen.write(mark.label, x + 0.45 * label.size * mark.way, y - 0.36 * label.size, label, (1 - mark.way) / 2)
    _draw_signs(pen, layout, restarts, (low, high), scale, shift, corner[1])
    canvas.restoreState()


def _draw_route(pen: Pen, scene: Scene, scale: Floats, shift: Floats) -> None:
    """Draw the path with its arrows, and mark the depot, the start and the end."""
    canvas = pen.canvas
    canvas.setStrokeColor(PATH)
    canvas.setFillColor(PATH)
    canvas.setLineWidth(1)
    canvas.setLineCap(1)
    canvas.lines([(*one, *other) for walk in scene.walks for one, other in pairwise((walk * scale + shift).tolist())])
    for x, y, axis, direction in scene.arrows:
        corners = np.array([(3 * direction, 0), (-2.5 * direction, 2.3), (-2.5 * direction, -2.3)])[
            :, :: -1 if axis else 1
        ]
        tip, *others = (corners + (x, y) * scale + shift).tolist()
        arrow = canvas.beginPath()
        arrow.moveTo(*tip)
        for other in others:
            arrow.lineTo(*other)
        canvas.drawPath(arrow, stroke=False, fill=True)
    for name, point in {"depot": scene.depot, **scene.ends}.items():
        x, y = point * scale + shift
        canvas.setFillColor(DEPOT)
        canvas.rect(x - 3, y - 3, 6, 6, stroke=False, fill=True)
        pen.write(name, x, y + (6 if name == "depot" and scene.is_depot_behind else -10), _END, 0.5)


def _draw_signs(
    pen: Pen, layout: Layout, restarts: bool, limits: tuple[float, float], scale: Floats, shift: Floats, bottom: float
) -> None:
    """Label the aisles below the map and the cells on its left.

    If some aisles number their cells from the rear, those aisles get an arrow, and their cell labels go on the right.
    `restarts` says whether the cell numbers start again in each block.
    """
    warehouse, from_rear = layout.warehouse, layout._numbering.from_rear
    left, right = np.array(limits) * scale[0] + shift[0]
    aisles = [
        (x * scale[0] + shift[0], printable(name, 12) + " ↓" * (aisle in from_rear))
        for aisle, (x, name) in enumerate(zip(warehouse.aisle_x, layout.aisle_names, strict=True))
        if limits[0] <= x <= limits[1]
    ]
    bold = _SIGN._replace(size=8, bold=True)
    for x, name in thinned(aisles, 3 + max(pen.width(name, bold) for _, name in aisles)):
        pen.write(name, x, bottom - 10, bold, 0.5)
    pen.write("aisle", left - 3, bottom - 10, _SIGN, 1)
    for is_from_rear in (False, True)[: 1 + bool(from_rear)]:
        labels = thinned(depth_signs(layout, restarts, is_from_rear), _SIGN.size / scale[1])
        x, align = (right + 3, 0) if is_from_rear else (left - 3, 1)
        for y, name in labels:
            pen.write(printable(name, 9), x, y * scale[1] + shift[1] - 2.5, _SIGN, align)
        if labels:
            pen.write("cell ↓" if is_from_rear else "cell", x, labels[-1][0] * scale[1] + shift[1] + 8, _SIGN, align)
