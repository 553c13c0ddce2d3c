"""Charts as SVG text to embed in a web page. The page supplies the legend, so no series' name is in a chart."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from numpy.typing import ArrayLike

from pickroute.plots.saving import style

# The first seven colours follow Okabe and Ito's palette, which colour-blind readers can tell apart. Dashes and markers
# distinguish the series in print.
_COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#333333",
    "#7b52ab",
    "#8c6d31",
    "#999999",
)
_DASHES = ((), (5, 2), (1.2, 1.6), (6, 1.6, 1.2, 1.6))
_MARKERS = (("o", "●"), ("s", "■"), ("^", "▲"), ("D", "◆"), ("v", "▼"), ("X", "✖"), ("P", "✚"))
# Values that differ by less than this factor are clear enough on a linear axis.
_WIDE = 30
_INK, _GRID = "#3d4450", "#e3e6ea"


class Look(NamedTuple):
    """How a series is drawn. `marker` is Matplotlib's code, and `sign` is the same shape as a character."""

    colour: str
    dashes: tuple[float, ...]
    marker: str
    sign: str


class Axis(NamedTuple):
    """The label, scale and limits of an axis.

    The scale `seconds` is logarithmic. The scale `magnitudes` allows zero and negative values. If those values differ
    widely, it is logarithmic except for a linear piece around zero.
    """

    label: str
    scale: Literal["linear", "seconds", "magnitudes"] = "linear"
    limits: tuple[float, float] | None = None


class Line(NamedTuple):
    """A step function that keeps each y until the next x; or, if `error` is given, a point with an error bar."""

    x: ArrayLike
    y: ArrayLike
    error: float | None = None


def look(series: int) -> Look:
    return Look(_COLOURS[series % len(_COLOURS)], _DASHES[series % len(_DASHES)], *_MARKERS[series % len(_MARKERS)])


def svg_chart(name: str, lines: Mapping[int, Line], x: Axis, y: Axis) -> str:
    """Return a chart of the lines as an `<svg>` element.

    `name` is prefixed to all ids, to make them unique in the page. The elements of each line carry the line's key in
    the attribute `data-series`.
    """
    with style():
        figure = Figure(figsize=(4.0, 3.3))
        axes = figure.add_axes((0.185, 0.14, 0.78, 0.84))
        for series, line in lines.items():
            colour, dashes, marker, _ = look(series)
            line_style: dict[str, Any] = {"color": colour, "gid": f"series-{series}"}
            if line.error is None:
                axes.step(line.x, line.y, where="post", linewidth=1.6, dashes=dashes or (None, None), **line_style)
                if x.scale == "seconds":
                    # Mark the first point, since a line that begins at the last moment would not show.
                    axes.plot(np.ravel(line.x)[0], np.ravel(line.y)[0], marker="o", markersize=4, **line_style)
                continue
            axes.plot(line.x, line.y, marker=marker, markersize=7, markeredgewidth=0, **line_style)
            if line.error:
                axes.plot(np.repeat(line.x, 2), np.add(line.y, [-line.error, line.error]), linewidth=1.2, **line_style)
        _set_up(axes, "x", x, [line.x for line in lines.values()])
        _set_up(axes, "y", y, [np.add.outer(line.y, [0, line.error or 0]) for line in lines.values()])
        axes.grid(color=_GRID, linewidth=0.7)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_color(_INK)
        axes.tick_params(colors=_INK, which="both")
        no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        figure.savefig(text := io.StringIO(), format="svg", metadata=no_metadata, transparent=True)
    svg = text.getvalue()
    svg = re.sub(r"(?s)^.*?<svg [^>]*?(viewBox=\"[^\"]*\")[^>]*>", r"<svg \1>", svg)
    # Remove the style sheet, which would apply to the whole page, and the font, so that the page's font applies.
    svg = re.sub(r"(?s)<style.*?</style>|font-family:[^;\"]*;? ?", "", svg)
    svg = re.sub(r'id="series-(\d+)"', r'data-series="\1"', svg).replace("xlink:href", "href")
    return re.sub(r'( id="|href="#|url\(#)', rf"\1{name}-", svg)


def _set_up(axes: Any, side: str, axis: Axis, values: Sequence[ArrayLike]) -> None:
    """Set the label, scale, ticks and limits of the axis on `side`, "x" or "y", to suit the plotted `values`."""
    drawn_axis, set_scale, set_limits = (
        getattr(axes, f"{side}axis"),
        getattr(axes, f"set_{side}scale"),
        getattr(axes, f"set_{side}lim"),
    )
    drawn_axis.set_label_text(axis.label, color=_INK)
    drawn_axis.set_major_formatter(plain := FuncFormatter(lambda value, _: f"{value:,g}".replace("-", "−")))
    all_values = np.concatenate([np.ravel(part) for part in values])
    if axis.scale == "seconds":
        set_scale("log")
        # With fewer than two of its ticks in range, Matplotlib falls back to linear ones, which overlap.
        margin = 1.6 if all_values.max() > 2 * all_values.min() else 2.3
        low, high = all_values.min() / margin, all_values.max() * margin
        set_limits(low, high)
        drawn_axis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if high < 30 * low else (1, 3) if high < 300 * low else (1,), numticks=6)
        )
        drawn_axis.set_major_formatter(FuncFormatter(lambda value, _: _seconds(value)))
        drawn_axis.set_minor_locator(NullLocator())
    elif axis.scale == "magnitudes" and (sizes := np.abs(all_values[all_values != 0])).max(initial=0) > max(
        1, _WIDE * sizes.min(initial=np.inf)
    ):
        linear_limit = 0.1 if sizes.min() < 0.5 else 1.0
        drawn_axis.set_label_text(f"{axis.label}, log scale from {linear_limit:g}", color=_INK)
        set_scale("symlog", linthresh=linear_limit, linscale=0.6)
        top = all_values.max() * 1.3
        steps = (1,) if top > 300 * linear_limit else (1, 3)
        ticks = [step * linear_limit * 10**power for power in range(12) for step in steps]
        drawn_axis.set_ticks([*(-tick for tick in reversed(ticks)), 0, *ticks])
        drawn_axis.set_major_formatter(plain)
        drawn_axis.set_minor_locator(NullLocator())
        set_limits(min(all_values.min() * 1.3, -0.15 * linear_limit), max(top, linear_limit))
    if axis.limits is not None:
        set_limits(*axis.limits)


def _seconds(value: float) -> str:
    scale, unit = next((pair for pair in ((1, "s"), (1e3, "ms"), (1e6, "µs")) if value * pair[0] >= 0.999), (1e9, "ns"))
    return f"{value * scale:,g} {unit}"
