"""Line and point charts with error bars."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from pickroute.formats.atomic import PathLike
from pickroute.plots.saving import printable, save, style

# Eleven markers cycle against Matplotlib's ten colours, so that no two series look alike.
_MARKERS = "os^Dv<>PX*h"
# A legend with more entries would cover the data, so it goes beside the chart.
_MOST_INSIDE = 8


class Series(NamedTuple):
    label: str
    x: Sequence[float]
    y: Sequence[float]
    error: Sequence[float | None] | None = None
    joined: bool = True


class Chart(NamedTuple):
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False


def plot_charts(charts: Sequence[Chart], path: PathLike) -> None:
    """Draw the charts side by side in one figure, and save it."""
    with style():
        width = 1 + sum(5 + 2 * (len(chart.series) > _MOST_INSIDE) for chart in charts)
        figure = Figure(figsize=(width, 4.2), layout="constrained")
        for index, chart in enumerate(charts):
            axes = figure.add_subplot(1, len(charts), index + 1)
            drawn = [
                axes.errorbar(
                    series.x,
                    series.y,
                    None if series.error is None else [error or 0 for error in series.error],
                    marker=_MARKERS[number % len(_MARKERS)],
                    markersize=3 if series.joined else 7,
                    linestyle="-" if series.joined else "none",
                    linewidth=1.2,
                )
                for number, series in enumerate(chart.series)
            ]
            if chart.log_x:
                axes.set_xscale("log")
                axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                axes.xaxis.set_minor_formatter(NullFormatter())
            axes.set(title=printable(chart.title), xlabel=chart.x_label, ylabel=chart.y_label)
            axes.grid(alpha=0.3)
            placement: dict[str, Any] = (
                {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(drawn) > _MOST_INSIDE else {}
            )
            axes.legend(drawn, [printable(series.label, 50) for series in chart.series], frameon=False, **placement)
        save([figure], path)
