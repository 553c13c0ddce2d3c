"""Instances with scattered storage, whose orders name articles and leave open which places they are picked from."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pickroute.model.checks import LARGEST_NUMBER, Floats, InputError, Ints, floats, frozen, labels, number
from pickroute.model.crew import Crew
from pickroute.model.instance import Instance
from pickroute.model.picks import checked_warehouse
from pickroute.model.results import Allocation, Picks, Plan
from pickroute.model.stock import MET, Stock, article_numbers, checked_demand, checked_stock, place_articles
from pickroute.model.warehouse import Warehouse

_SHARED = ("offsets", "capacity", "sizes", "name", "order_names", "groups", "due", "crew")


@dataclass(frozen=True, eq=False, repr=False)
class ScatteredInstance:
    """Orders for articles that may each be stored at several places.

    Order i has the lines `offsets[i]:offsets[i + 1]`, and a line asks for `quantity[line]` of `article[line]`.
    The stock must cover all orders together. The other attributes are those of `Instance`.
    """

    warehouse: Warehouse
    stock: Stock
    offsets: Ints
    article: tuple[Hashable, ...]
    quantity: Floats
    capacity: float | tuple[float, ...] | None
    sizes: Floats
    _: KW_ONLY
    name: str
    order_names: tuple[str, ...] | None
    groups: tuple[Hashable, ...] | None
    due: Floats | None
    crew: Crew | None

    def __init__(
        self,
        warehouse: Warehouse,
        stock: Stock,
        offsets: ArrayLike,
        article: Iterable[Hashable],
        quantity: ArrayLike,
        capacity: float | Sequence[float] | None = None,
        sizes: ArrayLike | None = None,
        *,
        name: str = "",
        order_names: Sequence[str] | None = None,
        groups: Iterable[Hashable] | None = None,
        due: ArrayLike | None = None,
        crew: Crew | None = None,
    ) -> None:
        state = self.__dict__
        state["warehouse"], state["stock"] = warehouse, checked_stock(checked_warehouse(warehouse), stock)
        state["article"], state["quantity"] = labels(article, "article", "line"), frozen(floats(quantity, "quantity"))
        if len(self.article) != len(self.quantity):
            raise InputError(f"quantity has {len(self.quantity):,} values for {len(self.article):,} lines")
        for line in np.flatnonzero(~((self.quantity > 0) & (self.quantity <= LARGEST_NUMBER)))[:1]:
            number(self.quantity[line], f"the quantity of line {line}", above=0)
        # An `Instance` of the same orders, with every line at the depot, validates the remaining arguments.
        at_depot = (np.full(len(self.article), coordinate) for coordinate in warehouse.depot)
        settings: dict[str, Any] = {
            "name": name,
            "order_names": order_names,
            "groups": groups,
            "due": due,
            "crew": crew,
        }
        state["_unplaced"] = unplaced = Instance(warehouse, offsets, *at_depot, capacity, sizes, **settings)  # type: ignore[arg-type,call-arg]
        state.update({key: getattr(unplaced, key) for key in _SHARED})
        checked_demand(self.stock, self.demand(range(self.orders)))

    @property
    def orders(self) -> int:
        """The number of orders."""
        return len(self.offsets) - 1

    def demand(self, orders: Iterable[int]) -> dict[Hashable, float]:
        """Return the total demand of these orders for each article, in the form that `allocate` takes."""
        wanted: dict[Hashable, float] = {}
        lines = unplaced(self).lines(orders)
        for line, quantity in zip(lines.tolist(), self.quantity[lines].tolist(), strict=True):
            wanted[self.article[line]] = wanted.get(self.article[line], 0.0) + quantity
        return wanted

    def placed(self, chosen: Plan | Picks | Sequence[Allocation]) -> Instance:
        """Return an `Instance` of the same orders, with a pick for each place that a line is served from.

        `chosen` is a plan of this instance, its picks, or an allocation for each order.
        """
        picks, stock = picks_of(self, chosen), self.stock
        offsets = np.searchsorted(picks.line, self.offsets)
        return replace(unplaced(self), offsets=offsets, aisle=stock.aisle[picks.place], y=stock.y[picks.place])

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, ({field.name: getattr(self, field.name) for field in fields(self)},)

    def __repr__(self) -> str:
        return (
            f"ScatteredInstance(name={self.name!r}, orders={self.orders}, lines={len(self.article)}, "
            f"places={len(self.stock)}, capacity={self.capacity})"
        )


def _rebuilt(settings: dict[str, Any]) -> ScatteredInstance:
    return ScatteredInstance(**settings)


def unplaced(instance: ScatteredInstance) -> Instance:
    """Return an `Instance` of the same orders with every line at the depot. Only its routes are meaningless."""
    return instance.__dict__["_unplaced"]


def as_scattered(instance: object) -> ScatteredInstance:
    """Return `instance` as a `ScatteredInstance`. Each line of a plain instance becomes an article with one place."""
    if isinstance(instance, ScatteredInstance):
        return instance
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be a pickroute.ScatteredInstance, not {type(instance).__name__}")
    lines, ones = range(len(instance.y)), np.ones(len(instance.y))
    stock, shared = Stock(lines, instance.aisle, instance.y, ones), {key: getattr(instance, key) for key in _SHARED}
    return ScatteredInstance(instance.warehouse, stock, article=lines, quantity=ones, **shared)


def line_articles(instance: ScatteredInstance) -> Ints:
    """Return the number that each line's article has in the stock."""
    numbers = article_numbers(instance.stock)
    return np.array([numbers[label] for label in instance.article], np.int64)


def share_out(
    instance: ScatteredInstance, lines: Ints, places: Ints, quantities: Floats
) -> list[tuple[int, int, float]]:
    """Distribute the `quantities` taken from `places` among `lines`, and return rows (line, place, quantity).

    The lines are served in the given sequence, and each article's places are used up in the given sequence.
    """
    supplies_by_article: dict[Hashable, list[list[Any]]] = {}
    for place, quantity in zip(places[::-1].tolist(), quantities[::-1].tolist(), strict=True):
        supplies_by_article.setdefault(instance.stock.article[place], []).append([place, quantity])
    rows = []
    for line, wanted in zip(lines.tolist(), instance.quantity[lines].tolist(), strict=True):
        supplies, need = supplies_by_article.get(instance.article[line], []), wanted
        while need > MET * wanted and supplies:
            place, left = supplies[-1]
            rows.append((line, place, amount := min(need, left)))
            need, supplies[-1][1] = need - amount, left - amount
            # Keep an article's last place: a later line may be so small that rounding has used up its share.
            if left - amount <= MET * amount and (len(supplies) > 1 or not amount):
                supplies.pop()
    return rows


def as_picks(rows: Iterable[tuple[int, int, float]]) -> Picks:
    """Convert rows (line, place, quantity) to `Picks`, sorted by line."""
    table = np.array(sorted(rows, key=lambda row: row[0]), np.float64).reshape(-1, 3)
    return Picks(frozen(table[:, 0].astype(np.int64)), frozen(table[:, 1].astype(np.int64)), frozen(table[:, 2]))


def picks_of(instance: ScatteredInstance, chosen: Any) -> Picks:
    """Convert any argument of `ScatteredInstance.placed` to `Picks`, and validate them."""
    chosen = chosen.picks if isinstance(chosen, Plan) else chosen
    if (
        isinstance(chosen, Sequence)
        and len(chosen) == instance.orders
        and all(isinstance(a, Allocation) for a in chosen)
    ):
        lines = np.split(np.arange(len(instance.article)), instance.offsets[1:-1])
        if all(len(allocation.taken) == len(instance.stock) for allocation in chosen[:1]):
            shares = (
                share_out(instance, order_lines, a.places, a.quantities)
                for order_lines, a in zip(lines, chosen, strict=False)
            )
            chosen = as_picks(row for rows in shares for row in rows)
    if not isinstance(chosen, Picks):
        raise InputError(
            "the places must come from a plan of this instance, or from an allocation for each of its orders"
        )
    _check_picks(instance, chosen)
    return chosen


def _check_picks(instance: ScatteredInstance, picks: Picks) -> None:
    """Raise unless every line is served in full from places of its article, and no place is overdrawn."""
    stock, lines = instance.stock, len(instance.article)
    for name, values, count in (("line", picks.line, lines), ("place", picks.place, len(stock))):
        for value in values[(values < 0) | (values >= count)][:1]:
            raise InputError(f"there is no {name} {value}; the instance has {count:,}, which count from 0")
    if (np.diff(picks.line) < 0).any() or not (picks.quantity > 0).all():
        raise InputError("picks must be in the sequence of their lines, with quantities above 0")
    for pick in np.flatnonzero(place_articles(stock)[picks.place] != line_articles(instance)[picks.line])[:1]:
        line, place = picks.line[pick], picks.place[pick]
        raise InputError(
            f"line {line} wants article {instance.article[line]!r}, and place {place} has {stock.article[place]!r}"
        )
    served, drawn = np.bincount(picks.line, picks.quantity, lines), np.bincount(picks.place, picks.quantity, len(stock))
    totals = np.bincount(line_articles(instance), instance.quantity)[line_articles(instance)]
    for line in np.flatnonzero(np.abs(served - instance.quantity) > 4 * MET * totals)[:1]:
        raise InputError(f"line {line} wants {instance.quantity[line]:.12g}, and gets {served[line]:.12g}")
    for place in np.flatnonzero(drawn > stock.quantity * (1 + MET))[:1]:
        raise InputError(f"{drawn[place]:.12g} is taken from place {place}, which has {stock.quantity[place]:.12g}")
