"""Simulate shifts under several strategies, all with the same arrivals."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from pickroute.model import InputError, Instance, ScatteredInstance, Warehouse
from pickroute.model.batches import batch_picks
from pickroute.model.checks import Floats, check_progress, floats, number, one_of, several, whole_number
from pickroute.model.instance import order_label
from pickroute.model.picks import checked_warehouse
from pickroute.picking.layout import Layout
from pickroute.picking.orders import Orders
from pickroute.routing.registry import POLICIES, checked_policy
from pickroute.simulation.shift import Shift, run_shift
from pickroute.statistics import mean_and_margin

STRATEGIES = ("static", "optimal", "clear-aisle-first", "largest-gap")
SHIFT_LENGTH = 8 * 3600.0
MAX_ORDERS = 20_000_000

# Lu et al., section 5.2: 10 aisles 3 m apart, each 15 m long with 15 locations a side, and the depot at the fifth.
LU_LAYOUT = Layout(
    Warehouse.grid(10, 1, 15, 3, 1, 0.5, depot=(4, 0.0)),
    tuple(map(str, range(1, 11))),
    {str(cell + 1): cell + 0.5 for cell in range(15)},
)


@dataclass(frozen=True, eq=False)
class Simulation:
    """The result of `simulate`, with times in seconds.

    Means are taken over the delivered orders. A `_ci95` column is half the width of a 95% confidence interval over the
    shifts.

    Attributes:
        summary: per strategy: completion_time, travel_per_order, their `_ci95`, orders, delivered and backlog.
        shifts: per strategy and shift: orders, delivered, backlog, tours, completion_time and travel_per_order.
        orders: per strategy, shift and order: arrival, tour, delivered and completion_time. The last three are null for
            an order in the backlog.
    """

    summary: pl.DataFrame
    shifts: pl.DataFrame = field(repr=False)
    orders: pl.DataFrame = field(repr=False)


def simulate(
    source: Layout | Warehouse | Orders | Instance | None = None,
    *,
    rate: float | None = None,
    arrivals: ArrayLike | None = None,
    strategies: Iterable[str] | None = None,
    shifts: int = 31,
    shift_length: float | None = None,
    capacity: float | None = None,
    pick_time: float = 5.0,
    start_share: float = 0.25,
    static_share: float = 1.0,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
) -> Simulation:
    """Simulate one picker while orders keep arriving (Lu et al., 2016).

    Args:
        source: a layout or warehouse for random one-line orders, by default the paper's; or orders to replay once.
        rate: random orders per second, at a layout's cells or anywhere in a warehouse's aisles.
        arrivals: when each given order arrives, unless `read_orders` has read that.
        strategies: "static", or a policy that reroutes the picker when an order arrives; by default those of the paper.
        shifts: the number of shifts with random orders.
        shift_length: in seconds. By default 8 hours for random orders, and until all are delivered for given orders.
        capacity: the cart's capacity; by default that of the given orders, or else 20.
        pick_time: the seconds that it takes to pick one line.
        start_share, static_share: how much of the cart must be booked for a tour to start, with and without rerouting.
    """
    check_progress(progress)
    source = LU_LAYOUT if source is None else source
    if isinstance(source.instance if isinstance(source, Orders) else source, ScatteredInstance):
        raise InputError("a simulation needs each line's place; choose them first, as in placed(allocate_orders(...))")
    length = None if shift_length is None else number(shift_length, "shift_length", above=0)
    pick_time = number(pick_time, "pick_time", at_least=0)
    for name, share in (("start_share", start_share), ("static_share", static_share)):
        if number(share, name, at_least=0) > 1:
            raise InputError(f"{name} must be between 0 and 1, not {share}")
    if isinstance(source, Orders | Instance):
        if rate is not None:
            raise InputError("give either a rate or orders with arrival times, not both")
        days: Iterable[tuple[Instance, Floats]] = [_replayed(source, arrivals, capacity)]
        warehouse, shifts, length = (
            (source.instance if isinstance(source, Orders) else source).warehouse,
            1,
            length or math.inf,
        )
    else:
        if rate is None or arrivals is not None:
            raise InputError("give a rate of random orders, or orders with their arrival times")
        warehouse = checked_warehouse(source.warehouse if isinstance(source, Layout) else source)
        shifts, length = whole_number(shifts, "shifts", at_least=1, at_most=100_000), length or SHIFT_LENGTH
        cells = np.array(list(source.cells.values()) if isinstance(source, Layout) else [])
        days = _random(
            warehouse, cells, number(rate, "rate", above=0), length, shifts, capacity, whole_number(seed, "seed")
        )
    policies = _policies(strategies, warehouse)

    shift_rows, order_frames = [], []
    for index, (instance, arrival) in enumerate(days):
        for name, policy in policies.items():
            share = static_share if name == "static" else start_share
            shift = run_shift(instance, arrival, policy, name != "static", float(share), pick_time, length)
            shift_rows.append({"strategy": name, "shift": index + 1, **_shift_figures(shift, arrival)})
            order_frames.append(_order_rows(name, index + 1, instance, arrival, shift))
        if progress is not None:
            progress(index + 1, shifts)
    per_shift = pl.DataFrame(
        shift_rows, schema_overrides={"completion_time": pl.Float64, "travel_per_order": pl.Float64}
    )
    summary = [_strategy_figures(name, per_shift.filter(strategy=name)) for name in policies]
    return Simulation(pl.DataFrame(summary).cast({pl.Null: pl.Float64}), per_shift, pl.concat(order_frames))


def _policies(strategies: Iterable[str] | None, warehouse: Warehouse) -> dict[str, str]:
    """Return the routing policy of each strategy. The default is the paper's strategies that fit the warehouse."""
    if strategies is None:
        strategies = [name for name in STRATEGIES if POLICIES.get(name, POLICIES["optimal"]).fits(warehouse)]
    names = [one_of(name, ["static", *POLICIES], "strategy") for name in several(strategies)]
    if not names:
        raise InputError("give at least one strategy")
    return {name: checked_policy("optimal" if name == "static" else name, warehouse) for name in names}


def _replayed(source: Orders | Instance, arrivals: ArrayLike | None, capacity: float | None) -> tuple[Instance, Floats]:
    """Return the given orders as an instance sorted by arrival, and their arrival times."""
    instance = source._plain if isinstance(source, Orders) else source
    if instance.sizes.ndim > 1 or instance.groups is not None or instance.crew is not None:
        raise InputError("the simulation has one picker and one limit, and knows no groups or due times")
    given = source.arrivals if arrivals is None and isinstance(source, Orders) else arrivals
    if given is None:
        raise InputError("the orders have no arrival times; give `arrivals`, or read them with `arrivals=True`")
    times = floats(given, "arrivals")
    if len(times) != instance.orders or not (np.isfinite(times) & (times >= 0)).all():
        raise InputError(f"arrivals must give a time from 0 on for each of the {instance.orders:,} orders")
    ranking = np.argsort(times, kind="stable")
    names = [order_label(instance, order) for order in range(instance.orders)]
    offsets, aisle, y = batch_picks(instance, ranking[:, None].tolist())
    capacity = several(instance.capacity or 20)[0] if capacity is None else capacity
    in_sequence = {"sizes": instance.sizes[ranking], "order_names": tuple(names[order] for order in ranking)}
    return replace(instance, offsets=offsets, aisle=aisle, y=y, capacity=capacity, **in_sequence), times[ranking]  # type: ignore[arg-type]


def _random(
    warehouse: Warehouse, cells: Floats, rate: float, length: float, shifts: int, capacity: float | None, seed: int
) -> Iterator[tuple[Instance, Floats]]:
    """Yield each shift's random one-line orders as an instance, with their Poisson arrival times."""
    if rate * length * shifts > MAX_ORDERS:
        raise InputError(
            f"{rate:g} per second makes about {rate * length * shifts:,.0f} orders, and the limit is {MAX_ORDERS:,}"
        )
    if not len(cells) and math.isinf(warehouse.rear_y):
        raise InputError("random orders in closed aisles need the warehouse's aisle_length")
    for shift in range(shifts):
        rng = np.random.default_rng([seed, shift])
        # Given their number, the arrivals of a Poisson process are uniform.
        count = int(rng.poisson(rate * length))
        arrival, aisle = np.sort(rng.uniform(0, length, count)), rng.integers(0, warehouse.aisles, count)
        y = rng.choice(cells, count) if len(cells) else rng.uniform(warehouse.cross_aisle_y[0], warehouse.rear_y, count)
        yield Instance(warehouse, np.arange(count + 1), aisle, y, 20 if capacity is None else capacity), arrival


def _shift_figures(shift: Shift, arrival: Floats) -> dict[str, Any]:
    done = shift.tour >= 0
    delivered = int(done.sum())
    return {
        "orders": len(arrival),
        "delivered": delivered,
        "backlog": len(arrival) - delivered,
        "tours": int(shift.tour.max(initial=-1)) + 1,
        "completion_time": float((shift.delivered - arrival)[done].mean()) if delivered else None,
        "travel_per_order": shift.distance / delivered if delivered else None,
    }


def _order_rows(strategy: str, shift_number: int, instance: Instance, arrival: Floats, shift: Shift) -> pl.DataFrame:
    names = pl.Series(instance.order_names or np.arange(1, instance.orders + 1)).cast(pl.String)
    frame = pl.DataFrame(
        {"order": names, "arrival": arrival, "tour": shift.tour + 1, "delivered": shift.delivered}, nan_to_null=True
    )
    return frame.select(
        pl.lit(strategy).alias("strategy"),
        pl.lit(shift_number).alias("shift"),
        "order",
        "arrival",
        pl.col("tour").replace(0, None),
        "delivered",
        completion_time=pl.col("delivered") - pl.col("arrival"),
    )


def _strategy_figures(name: str, shifts: pl.DataFrame) -> dict[str, Any]:
    figures: dict[str, Any] = {"strategy": name}
    for measure in ("completion_time", "travel_per_order"):
        figures[measure], figures[f"{measure}_ci95"] = mean_and_margin(shifts[measure].drop_nulls().to_numpy())
    return figures | {count: int(shifts[count].sum()) for count in ("orders", "delivered", "backlog")}
