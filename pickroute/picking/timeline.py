"""A schedule as a picture: a row for each picker, a bar for each batch, and the due times."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from pickroute.formats.atomic import PathLike
from pickroute.formats.tables.summaries import counted
from pickroute.formats.tables.times import DAY, Clock
from pickroute.model import Instance, Plan
from pickroute.model.checks import Floats
from pickroute.model.instance import order_label
from pickroute.picking.groups import group_text
from pickroute.plots.saving import printable, save, style

_ON_TIME, _LATE, _DUE = "#a9cbe8", "#f08c6c", "#343a40"
_OVERDUE = "#a61e0d"
_WIDTH, _CHARACTERS_ACROSS = 12.0, 165  # in inches, and in the bars' labels
_MOST_ROWS_LABELLED, _MOST_ROWS_DETAILED, _MOST_NAMED = 40, 12, 40
# The time axis extends to due times up to this multiple of the makespan. Later ones would squeeze the bars.
_REACH = 1.5
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)


def plot_timelines(instance: Instance, clock: Clock, plans: Mapping[str, Plan], path: PathLike) -> None:
    """Draw the plans' schedules one below the other, on one time scale."""
    end = max(tour.finish for plan in plans.values() for tour in plan.schedule or ()) or 1.0
    if instance.due is not None:
        end = float(instance.due[instance.due <= _REACH * end].max(initial=end))
    busy = 1 + max(tour.picker for plan in plans.values() for tour in plan.schedule or ())
    rows = max(busy, min(instance.crew.pickers if instance.crew else 0, _MOST_ROWS_DETAILED))
    with style([*plans, *map(str, set(instance.groups or ()))], path):
        figure = Figure(figsize=(_WIDTH, len(plans) * (2 + min(0.6 * rows, 10))), layout="constrained")
        for index, (name, plan) in enumerate(plans.items(), 1):
            axes = figure.add_subplot(len(plans), 1, index)
            _draw_batches(axes, instance, plan, end, rows)
            _draw_frame(axes, clock, end, rows)
            _describe(axes, instance, clock, plan, name)
        save([figure], path)


def _draw_batches(axes: Axes, instance: Instance, plan: Plan, end: float, rows: int) -> None:
    row, start, finish = np.array([(tour.picker + 1, tour.start, tour.finish) for tour in plan.schedule or ()]).T
    late_orders = set(plan.late_orders)
    late = np.array([not late_orders.isdisjoint(batch) for batch in plan.batches])
    room = (finish - start) / end * _CHARACTERS_ACROSS
    look: dict[str, Any] = {"height": 0.56, "edgecolor": "white", "linewidth": min(float(np.median(room)) / 3, 1)}
    for selected, colour, label in ((~late, _ON_TIME, "batch"), (late, _LATE, "batch with a late order")):
        if selected.any():
            axes.barh(
                row[selected], (finish - start)[selected], left=start[selected], color=colour, label=label, **look
            )
    # The batch numbers are rotated if the median bar is too narrow for them.
    digits = len(str(len(room)))
    turned = np.median(room) < digits + 0.5 and rows <= _MOST_ROWS_DETAILED
    for index in np.flatnonzero(room >= (1.2 if turned else digits + 0.5)) if rows <= _MOST_ROWS_LABELLED else ():
        lines, batch = str(index + 1), plan.batches[index]
        if room[index] >= 10 and rows <= _MOST_ROWS_DETAILED and not turned:
            group = "" if instance.groups is None else f"{group_text(instance.groups[batch[0]])}, "
            lines += "\n" + printable(group + counted(len(batch), "order"), int(room[index]) - 1)
        middle = (start[index] + finish[index]) / 2
        axes.text(middle, row[index], lines, fontsize=7 - int(turned), rotation=90 * turned, ha="center", va="center")
    if instance.due is not None:
        due = np.array([instance.due[batch].min() for batch in plan.batches])
        _draw_due_times(axes, row - 0.37, due, finish, late, end, rows)


def _draw_due_times(
    axes: Axes, y: Floats, due: Floats, finish: Floats, late: np.ndarray, end: float, rows: int
) -> None:
    """Mark each batch's earliest due time above its picker's row.

    A due time outside the picture is drawn at the edge, as an arrow that points outwards.
    """
    x, is_sparse = np.clip(due, 0, end), len(due) <= 12 * rows and rows <= _MOST_ROWS_DETAILED
    for selected, marker, colour, label in (
        (~late & (due <= end), "v", _DUE, "a batch's first due time"),
        (due > end, ">", _DUE, "due later"),
        (late & (due >= 0), "v", _OVERDUE, "missed due time"),
        (due < 0, "<", _OVERDUE, "due before the start"),
    ):
        if selected.any():
            axes.plot(
                x[selected], y[selected], marker, color=colour, markersize=5 if is_sparse else 3, label=label, zorder=4
            )
    axes.hlines(y[late], x[late], finish[late], color=_OVERDUE, linewidth=0.8)
    axes.vlines(finish[late], y[late], y[late] + 0.09, color=_OVERDUE, linewidth=0.8)
    if is_sparse:
        # Marks too close for their numbers share one label.
        labels: dict[tuple[float, int], list[int]] = {}
        for batch in range(len(due)):
            labels.setdefault((y[batch], round(x[batch] / end * 20)), []).append(batch)
        for batches in labels.values():
            text = printable(", ".join(str(batch + 1) for batch in sorted(batches, key=x.__getitem__)), 12)
            place = (float(x[batches].mean()), float(y[batches[0]]))
            axes.annotate(text, place, (0, 5), textcoords="offset points", fontsize=6, ha="center", color=_DUE)


def _draw_frame(axes: Axes, clock: Clock, end: float, rows: int) -> None:
    axes.set(xlim=(-0.01 * end, 1.02 * end), ylim=(rows + 0.45, 0.3), ylabel="picker")
    axes.set_yticks(range(1, rows + 1, math.ceil(rows / _MOST_ROWS_LABELLED)))
    if clock.start is None:
        axes.xaxis.set_major_locator(MaxNLocator(10))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:,.10g}"))
    else:
        steps = [10, *(60 * minutes for minutes in _TICK_MINUTES), DAY * math.ceil(end / DAY / 12)]
        step = next(step for step in steps if end / step <= 12)
        axes.xaxis.set_major_locator(MultipleLocator(step, -clock.since_midnight % step))

        def tick(seconds: float, _: object) -> str:
            words = clock.brief(seconds).split()
            return "\n".join(word[:5] if ":" in word and step >= 60 else word for word in words)

        axes.xaxis.set_major_formatter(FuncFormatter(tick))
    axes.grid(axis="x", color="#e9ecef")
    axes.set_axisbelow(True)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, colors="#555555")


def _describe(axes: Axes, instance: Instance, clock: Clock, plan: Plan, name: str) -> None:
    finish, late = max(tour.finish for tour in plan.schedule or ()), plan.late_orders
    title = f"{name}{': ' * bool(name)}{len(plan.batches):,} {'batch' if len(plan.batches) == 1 else 'batches'}, "
    title += f"done at {clock.brief(finish)}"
    if instance.due is not None:
        title += f"; {counted(len(late), 'order')} late" if late else "; no order is late"
    axes.set_title(printable(title), loc="left", pad=20)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, fontsize=8, borderaxespad=0)
    caption = "time from the start" if clock.start is None else f"the shift starts at {clock.full(0)}"
    if late:
        named = ", ".join(printable(order_label(instance, order), 40) for order in late[:_MOST_NAMED])
        rest = f" and {len(late) - _MOST_NAMED:,} more" * (len(late) > _MOST_NAMED)
        caption += "\n" + textwrap.fill(f"Late orders: {named}{rest}", 140, max_lines=4)
    axes.set_xlabel(caption)
