"""A warehouse with its orders."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pickroute.model.checks import LARGEST_NUMBER, Floats, InputError, Ints, floats, number, several, whole_number
from pickroute.model.picks import checked_picks
from pickroute.model.warehouse import Point, Warehouse


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Orders in a warehouse: order i has the picks `aisle[offsets[i]:offsets[i + 1]]`, and `y` likewise.

    Attributes:
        capacity: what one cart holds, in the unit of `sizes`; None where the orders are only routed.
        sizes: each order's size; by default its number of lines.
        name: what tables and messages call the instance.
        order_names: what messages call the orders; by default their indices.
    """

    warehouse: Warehouse
    offsets: Ints
    aisle: Ints
    y: Floats
    capacity: float | None
    sizes: Floats
    _: KW_ONLY
    name: str
    order_names: tuple[str, ...] | None

    def __init__(
        self,
        warehouse: Warehouse,
        offsets: ArrayLike,
        aisle: ArrayLike,
        y: ArrayLike,
        capacity: float | None = None,
        sizes: ArrayLike | None = None,
        *,
        name: str = "",
        order_names: Sequence[str] | None = None,
    ) -> None:
        fields = self.__dict__
        fields["warehouse"] = warehouse
        fields["offsets"], fields["aisle"], fields["y"] = map(_frozen, checked_picks(warehouse, offsets, aisle, y))
        fields["capacity"] = None if capacity is None else number(capacity, "capacity", above=0)
        fields["sizes"] = _frozen(floats(np.diff(self.offsets) if sizes is None else sizes, "sizes"))
        fields["name"] = str(name)
        if order_names is not None and not np.iterable(order_names):
            raise InputError(f"order_names must be a sequence of names, not {order_names!r}")
        fields["order_names"] = None if order_names is None else tuple(map(str, order_names))
        for label, values in (("sizes", self.sizes), ("order_names", self.order_names)):
            if values is not None and len(values) != self.orders:
                raise InputError(f"{label} has {len(values):,} values for {self.orders:,} orders")
        broken = ~((self.sizes >= 0) & (self.sizes <= LARGEST_NUMBER))
        if broken.any():
            order = int(broken.argmax())
            number(self.sizes[order], f"the size of order {order_name(self, order)}", at_least=0)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copying and unpickling make arrays writable, and kernels trust these to be as they were validated.
        self.__dict__.update({key: _frozen(v) if isinstance(v, np.ndarray) else v for key, v in state.items()})

    @property
    def orders(self) -> int:
        """The number of orders."""
        return len(self.offsets) - 1

    def lines(self, orders: Iterable[int]) -> Ints:
        """Indices into `aisle` and `y` of the picks of these orders, order by order: a batch's pick list."""
        chosen = [whole_number(order, "an order's index", at_most=self.orders - 1) for order in several(orders)]
        return line_indices(self.offsets, np.array(chosen, np.int64))

    def picks(self, orders: Iterable[int]) -> list[Point]:
        """The points `(aisle, y)` of `lines(orders)`, as `route` takes them."""
        lines = self.lines(orders)
        return list(zip(self.aisle[lines].tolist(), self.y[lines].tolist(), strict=True))

    def __repr__(self) -> str:
        return f"Instance(name={self.name!r}, orders={self.orders}, picks={len(self.y)}, capacity={self.capacity})"


def check_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be a pickroute.Instance, not {type(instance).__name__}")


def order_label(instance: Instance, order: int) -> str:
    """The order's name, or else its index."""
    return str(order) if instance.order_names is None else instance.order_names[order]


def order_name(instance: Instance, order: int) -> str:
    """What a message calls the order."""
    return str(order) if instance.order_names is None else repr(instance.order_names[order])


def line_indices(offsets: Ints, orders: Ints) -> Ints:
    """The indices of the lines of `orders`, order by order."""
    counts = offsets[orders + 1] - offsets[orders]
    return np.repeat(offsets[orders] - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A copy in `bytes`, whose flag cannot be set to writable again."""
    return np.frombuffer(array.tobytes(), array.dtype)
