"""Scattered storage: articles that lie at several places."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pickroute.model.checks import LARGEST_NUMBER, Floats, InputError, Ints, floats, frozen, integers, labels, number
from pickroute.model.picks import inside, strictly_inside
from pickroute.model.warehouse import Warehouse

# A remainder below MET times a quantity is a rounding error, so the quantity counts as met. Since
# MET * MOST_DEMAND < 1, such a remainder is never a whole item.
MET, MOST_DEMAND = 1e-12, 1e11

# Maps an article's number in a stock to the quantity that is wanted.
Demand = dict[int, float]


@dataclass(frozen=True, eq=False, repr=False)
class Stock:
    """The storage places. Each has an article, which may be any label, a point `(aisle, y)` and a quantity."""

    article: tuple[Hashable, ...]
    aisle: Ints
    y: Floats
    quantity: Floats

    def __init__(self, article: Iterable[Hashable], aisle: ArrayLike, y: ArrayLike, quantity: ArrayLike) -> None:
        fields = self.__dict__
        fields["article"], fields["aisle"] = labels(article, "article", "place"), frozen(integers(aisle, "aisle"))
        fields["y"], fields["quantity"] = frozen(floats(y, "y")), frozen(floats(quantity, "quantity"))
        for name in ("aisle", "y", "quantity"):
            if len(fields[name]) != len(self.article):
                raise InputError(f"{name} has {len(fields[name]):,} values for {len(self.article):,} places")
        for place in np.flatnonzero(~((self.quantity >= 0) & (self.quantity <= LARGEST_NUMBER)))[:1]:
            number(self.quantity[place], f"the quantity at place {place}", at_least=0)
        numbers: dict[Hashable, int] = {}
        place_article = np.array([numbers.setdefault(label, len(numbers)) for label in self.article], np.int64)
        by_article = np.argsort(place_article, kind="stable")
        fields["_index"] = numbers, place_article, np.split(by_article, np.cumsum(np.bincount(place_article))[:-1])

    def __reduce__(self) -> tuple[Any, ...]:
        return Stock, (self.article, self.aisle, self.y, self.quantity)

    def __len__(self) -> int:
        return len(self.article)

    def __repr__(self) -> str:
        return f"Stock(places={len(self)}, articles={len(article_numbers(self))})"


def article_numbers(stock: Stock) -> dict[Hashable, int]:
    """Return a map from each article's label to its number, counted from 0 in order of first appearance."""
    return stock.__dict__["_index"][0]


def place_articles(stock: Stock) -> Ints:
    """Return the number of each place's article."""
    return stock.__dict__["_index"][1]


def places_of(stock: Stock, article: int) -> Ints:
    """Return the indices of the places that hold the article with this number, in increasing order."""
    return stock.__dict__["_index"][2][article]


def checked_stock(warehouse: Warehouse, stock: object) -> Stock:
    """Validate and return the stock. A place that misses an end of its aisle only by rounding is moved onto it."""
    if not isinstance(stock, Stock):
        raise InputError(f"stock must be a pickroute.Stock, not {type(stock).__name__}")
    if strictly_inside(warehouse, stock.aisle, stock.y):
        return stock
    y = inside(warehouse, np.array([0, len(stock)]), stock.aisle, stock.y, "place")
    return Stock(stock.article, stock.aisle, y, stock.quantity)


def checked_demand(stock: Stock, demand: object) -> Demand:
    """Return the demand by article number, without zero quantities. Raise unless the stock covers the demand."""
    if not isinstance(demand, Mapping):
        raise InputError(f'demand must map articles to quantities, as in {{"A": 2}}, not {type(demand).__name__}')
    numbers, checked = article_numbers(stock), {}
    supplies = np.bincount(place_articles(stock), stock.quantity)
    for label, given in demand.items():
        is_plain = type(given) in (int, float) and 0 <= given <= LARGEST_NUMBER
        wanted = float(given) if is_plain else number(given, f"the demand for article {label!r}", at_least=0)
        if wanted > MOST_DEMAND:
            raise InputError(f"the demand for article {label!r} is {wanted:g}, and may be up to {MOST_DEMAND:g}")
        supply = supplies[numbers[label]] if label in numbers else 0.0
        if supply < wanted * (1 - MET / 2):
            absent = "" if label in numbers else ": no place has it"
            raise InputError(
                f"article {label!r} is short: the demand is {wanted:.14g}, and the stock {supply:.14g}{absent}"
            )
        if wanted:
            checked[numbers[label]] = wanted
    return checked


def check_taken(stock: Stock, demand: Demand, taken: object) -> Floats:
    """Return `taken` as an array [place]. Raise unless it meets the demand exactly and overdraws no place."""
    amounts = floats(taken, "taken")
    if len(amounts) != len(stock):
        raise InputError(f"taken has {len(amounts):,} values for {len(stock):,} places")
    for place in np.flatnonzero(~((amounts >= 0) & (amounts <= stock.quantity * (1 + MET))))[:1]:
        raise InputError(
            f"{amounts[place]:.12g} cannot be taken from place {place}, which has {stock.quantity[place]:.12g}"
        )
    totals = np.bincount(place_articles(stock), amounts)
    wanted = np.zeros(len(totals))
    wanted[list(demand)] = list(demand.values())
    for article in np.flatnonzero(np.abs(totals - wanted) > 4 * MET * wanted)[:1]:
        label = stock.article[places_of(stock, article)[0]]
        raise InputError(
            f"{totals[article]:.12g} of article {label!r} is taken, and the demand is {wanted[article]:.12g}"
        )
    return amounts
