"""Pictures of a user's routes and plans, with the stop numbers of the pick lists."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pickroute.formats.atomic import PathLike
from pickroute.formats.tables.summaries import counted, plain
from pickroute.model import InputError, Instance, Plan, Route, ScatteredInstance
from pickroute.model.instance import order_label
from pickroute.picking.groups import group_text
from pickroute.picking.layout import Layout
from pickroute.picking.layout_file import checked_layout
from pickroute.picking.maps import Panel, most_panels, plot_panels
from pickroute.picking.orders import Orders, instance_orders
from pickroute.picking.placing import Result, with_places
from pickroute.picking.stops import number_stops, stop_labels, tours
from pickroute.picking.timeline import plot_timelines
from pickroute.plots.saving import check_picture_path, printable


def plot(
    orders: Orders | Instance | ScatteredInstance,
    result: Result | Mapping[str, Result],
    path: PathLike,
    *,
    timeline: bool = False,
) -> int:
    """Draw a plan, or one route or allocation per order, to a .png, .svg or .pdf file.

    Return the number of tours shown. A mapping from names to several results draws them side by side. A PDF has a page
    per tour, up to 1,000; the other files have up to 24 panels. With `timeline`, a crew's whole schedule is drawn
    instead of the maps.
    """
    if not isinstance(orders, Orders | Instance | ScatteredInstance):
        raise InputError(f"orders must be an instance or what read_orders returns, not {type(orders).__name__}")
    orders = orders if isinstance(orders, Orders) else instance_orders(orders)
    paged = check_picture_path(path, orders._sources) == ".pdf"
    results = result if isinstance(result, Mapping) else {"": result}
    if not results or not orders._plain.orders:
        raise InputError("there is no route to draw")
    if timeline:
        plans = {name: plan for name, plan in results.items() if isinstance(plan, Plan) and plan.schedule}
        if len(plans) < len(results):
            raise InputError("a timeline needs a plan with a schedule, which an instance with a crew gets")
        shown = max(len(tours(*with_places(orders, plan))[0]) for plan in plans.values())
        plot_timelines(orders._plain, orders._clock, plans, path)
        return shown
    most = most_panels(path) if paged else max(most_panels(path) // len(results), 1)
    variants = [_panels(*with_places(orders, variant), name, most) for name, variant in results.items()]
    groups = [[panels[i] for panels in variants if i < len(panels)] for i in range(max(map(len, variants)))]
    pages = groups if paged else [[panel for group in groups for panel in group]]
    layout = replace(orders.layout, warehouse=orders._plain.warehouse)
    plot_panels(layout, orders._restarts, pages, path, len(results))
    return len(groups)


def plot_layout(layout: Layout | PathLike, path: PathLike) -> None:
    """Draw a layout to a .png, .svg or .pdf file, with its signs and the bins of its location table."""
    layout = checked_layout(layout)
    check_picture_path(path, layout._sources)
    plot_panels(layout, layout._numbering.restarts, [[Panel(layout_summary(layout), None, {})]], path, 1)


def layout_summary(layout: Layout) -> str:
    facts = [counted(layout.warehouse.aisles, "aisle"), counted(len(layout.warehouse.cross_aisle_y), "cross aisle")]
    return ", ".join(facts + ([counted(len(layout._bins.places), "location")] if layout._bins else []))


def _panels(orders: Orders, result: Plan | Sequence[Route], name: str, most: int) -> list[Panel]:
    instance, (batches, routes) = orders._plain, tours(orders, result)
    stops, panels = number_stops(orders, batches, routes), []
    for index, (batch, route) in enumerate(zip(batches[:most], routes, strict=False)):
        if isinstance(result, Plan):
            subject = f"batch {index + 1} ({counted(len(batch), 'order')})"
        else:
            subject = f"order {order_label(instance, index)}"
        title = f"{subject}{', ' * bool(name)}{name}: length {plain(route.length)}"
        panels.append(
            Panel(title, route, stop_labels(orders, stops.of_batch(index)), _subtitle(orders, result, index, batch))
        )
    return panels


def _subtitle(orders: Orders, result: Result, index: int, batch: list[int]) -> str:
    groups, clock = orders._plain.groups, orders._clock
    facts = [] if groups is None else [printable(group_text(groups[batch[0]]), 24)]
    if isinstance(result, Plan) and result.schedule:
        scheduled = result.schedule[index]
        facts.append(
            f"picker {scheduled.picker + 1}, {clock.brief(scheduled.start)} to {clock.brief(scheduled.finish)}"
        )
        facts += ["late"] * (not set(batch).isdisjoint(result.late_orders))
    return ", ".join(facts)
