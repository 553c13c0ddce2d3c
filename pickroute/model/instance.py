"""A warehouse with its orders."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pickroute.model.checks import (
    LARGEST_NUMBER,
    Floats,
    InputError,
    Ints,
    floats,
    frozen,
    labels,
    number,
    several,
    whole_number,
)
from pickroute.model.crew import Crew
from pickroute.model.picks import checked_picks
from pickroute.model.warehouse import Point, Warehouse


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Orders in a warehouse: order i has the picks `aisle[offsets[i]:offsets[i + 1]]`, and `y` likewise.

    Attributes:
        capacity: what one cart holds, in the unit of `sizes`, or a tuple of limits that all apply. It is None if
            the orders are only routed.
        sizes: each order's size, by default its number of lines; for several limits, [order, limit].
        name: what tables and messages call the instance.
        order_names: what messages call the orders; by default their indices.
        groups: a label for each order. Only orders with equal labels share a batch.
        due: the time by which each order's batch must be finished. Due times require a `crew`, which starts at time 0.
        crew: the pickers who carry out the batches. A plan then has a schedule, and its total time is minimised.
    """

    warehouse: Warehouse
    offsets: Ints
    aisle: Ints
    y: Floats
    capacity: float | tuple[float, ...] | None
    sizes: Floats
    _: KW_ONLY
    name: str
    order_names: tuple[str, ...] | None
    groups: tuple[Hashable, ...] | None = None
    due: Floats | None = None
    crew: Crew | None = None

    def __init__(
        self,
        warehouse: Warehouse,
        offsets: ArrayLike,
        aisle: ArrayLike,
        y: ArrayLike,
        capacity: float | Sequence[float] | None = None,
        sizes: ArrayLike | None = None,
        *,
        name: str = "",
        order_names: Sequence[str] | None = None,
        groups: Iterable[Hashable] | None = None,
        due: ArrayLike | None = None,
        crew: Crew | None = None,
    ) -> None:
        fields = self.__dict__
        fields["warehouse"] = warehouse
        fields["offsets"], fields["aisle"], fields["y"] = map(frozen, checked_picks(warehouse, offsets, aisle, y))
        fields["capacity"], fields["sizes"] = _limits(capacity, np.diff(self.offsets) if sizes is None else sizes)
        fields["name"] = str(name)
        if order_names is not None and not np.iterable(order_names):
            raise InputError(f"order_names must be a sequence of names, not {order_names!r}")
        fields["order_names"] = None if order_names is None else tuple(map(str, order_names))
        fields["groups"] = None if groups is None else labels(groups, "groups", "order")
        fields["due"], fields["crew"] = None if due is None else frozen(_due_times(due)), crew
        for label in ("sizes", "order_names", "groups", "due"):
            if fields[label] is not None and len(fields[label]) != self.orders:
                raise InputError(f"{label} has {len(fields[label]):,} values for {self.orders:,} orders")
        self._check_orders()
        if crew is not None and not isinstance(crew, Crew):
            raise InputError(f"crew must be a pickroute.Crew, not {crew!r}")
        if due is not None and crew is None:
            raise InputError("due times need a crew, such as crew=pickroute.Crew(pickers=1)")

    def _check_orders(self) -> None:
        """Raise an InputError for the first order with an invalid size, or else with an invalid due time."""
        for order, *limit in np.argwhere(~((self.sizes >= 0) & (self.sizes <= LARGEST_NUMBER)))[:1].tolist():
            number(self.sizes[order, *limit], f"the size of order {order_name(self, order)}", at_least=0)
        if self.due is not None:
            for order in np.flatnonzero(~(np.abs(self.due) <= LARGEST_NUMBER))[:1].tolist():
                if np.isnan(self.due[order]):
                    raise InputError(f"order {order_name(self, order)} has no due time")
                number(self.due[order], f"the due time of order {order_name(self, order)}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copying and unpickling make arrays writable, and kernels trust these to be as they were validated.
        self.__dict__.update({key: frozen(v) if isinstance(v, np.ndarray) else v for key, v in state.items()})

    @property
    def orders(self) -> int:
        """The number of orders."""
        return len(self.offsets) - 1

    def lines(self, orders: Iterable[int]) -> Ints:
        """Return the pick list of a batch of these orders, as indices into `aisle` and `y`, order by order."""
        chosen = [whole_number(order, "an order's index", at_most=self.orders - 1) for order in several(orders)]
        return line_indices(self.offsets, np.array(chosen, np.int64))

    def picks(self, orders: Iterable[int]) -> list[Point]:
        """Return the points `(aisle, y)` of `lines(orders)`, in the form that `route` takes."""
        lines = self.lines(orders)
        return list(zip(self.aisle[lines].tolist(), self.y[lines].tolist(), strict=True))

    def __repr__(self) -> str:
        return f"Instance(name={self.name!r}, orders={self.orders}, picks={len(self.y)}, capacity={self.capacity})"


def _limits(capacity: Any, sizes: Any) -> tuple[float | tuple[float, ...] | None, Floats]:
    """Validate the capacity and the sizes, and return both in a normal form.

    A single limit becomes a number with sizes [order], however it was given. Several limits become a tuple with sizes
    [order, limit].
    """
    given = [] if capacity is None else several(capacity)
    limits = tuple(number(limit, "capacity", above=0) for limit in given)
    try:
        table = np.asarray(sizes)
    except (TypeError, ValueError):
        raise InputError("sizes must be a number for each order, or for each order a row of equal length") from None
    is_table = table.ndim == 2 and not np.ma.is_masked(sizes)
    columns = table.shape[1] if is_table else len(limits) if not table.size and limits else 1
    if not columns or (capacity is not None and columns != len(limits)):
        raise InputError(
            f"capacity has {len(limits)} limit{'s' * (len(limits) != 1)}, but sizes has {columns} for each order"
        )
    flat = floats(table.ravel() if is_table else sizes, "sizes")
    return limits if len(limits) > 1 else next(iter(limits), None), frozen(
        flat.reshape(-1, columns) if columns > 1 else flat
    )


def _due_times(due: Any) -> Floats:
    """Return the due times as a float array, with NaN in place of None."""
    return floats([np.nan if time is None else time for time in due] if isinstance(due, list | tuple) else due, "due")


def group_numbers(instance: Instance) -> Ints:
    """Return each order's group as a number. Groups are numbered from 0 in order of first appearance."""
    numbers: dict[Hashable, int] = {}
    order_labels = instance.groups or [None] * instance.orders
    return np.array([numbers.setdefault(label, len(numbers)) for label in order_labels], np.int64)


def of_orders(instance: Instance, orders: Ints) -> Instance:
    """Return the instance restricted to these orders, which keep their names or former indices as names."""
    lines, chosen = line_indices(instance.offsets, orders), orders.tolist()
    return replace(
        instance,
        offsets=np.append(0, np.cumsum(instance.offsets[orders + 1] - instance.offsets[orders])),
        aisle=instance.aisle[lines],
        y=instance.y[lines],
        sizes=instance.sizes[orders],
        order_names=tuple(order_label(instance, order) for order in chosen),
        groups=None if instance.groups is None else tuple(instance.groups[order] for order in chosen),
        due=None if instance.due is None else instance.due[orders],
    )


def check_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be a pickroute.Instance, not {type(instance).__name__}")


def order_label(instance: Instance, order: int) -> str:
    """Return the order's name, or its index if the orders have no names."""
    return str(order) if instance.order_names is None else instance.order_names[order]


def order_name(instance: Instance, order: int) -> str:
    """Return what a message calls the order: its name in quotes, or else its index."""
    return str(order) if instance.order_names is None else repr(instance.order_names[order])


def line_indices(offsets: Ints, orders: Ints) -> Ints:
    """Return the indices of the lines of `orders`, order by order."""
    counts = offsets[orders + 1] - offsets[orders]
    return np.repeat(offsets[orders] - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
