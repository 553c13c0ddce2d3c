"""Draw an instance from its name and a seed, as docs/datasets.md describes.

All sampling uses integer arithmetic on the output of a hash function. Unlike a library's sampling methods, that gives
the same result on every platform and in every version.
"""

import hashlib
import struct
from collections.abc import Callable, Iterator
from itertools import chain, count

import numpy as np

from pickroute.datasets.contents import Contents, Places, Supply, as_instance
from pickroute.datasets.design import Design
from pickroute.datasets.due_times import due_times
from pickroute.datasets.solutions import AnyInstance
from pickroute.model.checks import Ints

# The cumulative percentages of the locations and of the demand for classes A, B and C. Locations are counted aisle by
# aisle from the depot.
_ABC = ((10, 52), (40, 88), (100, 100))
_MOST_WANTED = 3
_WHOLE = 1 << 64


def draw_instance(design: Design, name: str, seed: int) -> AnyInstance:
    contents = draw_contents(design, name, seed)
    return as_instance(contents, design.warehouse, name, design.capacity, design.capacity_unit, design.crew)


def draw_contents(design: Design, name: str, seed: int) -> Contents:
    """Draw the arrays of the instance with this name and seed.

    Orders, places, stock and due times each use a separate random stream, so that drawing one part does not shift the
    random numbers of another.
    """
    key = f"{seed}:{name}"
    orders = _draw_orders(design, _stream(key, 16 + design.orders * (design.order_sizes[1] + 2)))
    offsets, wanted = np.cumsum([0, *map(len, orders)]), np.fromiter(chain.from_iterable(orders), np.int64)
    if design.places == 1 and design.skew is None:
        contents = Contents(offsets, _locate(design, wanted))
    else:
        articles, article_index = np.unique(wanted, return_inverse=True)
        locations = _store(design, articles.tolist(), _stream(f"{key}:places"))
        if design.places == 1:
            contents = Contents(offsets, _locate(design, locations[article_index]))
        else:
            supply = _draw_supply(design, articles, article_index, _stream(f"{key}:stock"))
            contents = Contents(offsets, _locate(design, locations), supply)
    if design.deadlines is None:
        return contents
    return contents._replace(due=due_times(design, contents, _stream(f"{key}:due")))


def _draw_orders(design: Design, numbers: Iterator[int]) -> list[list[int]]:
    """Draw each order's articles, sorted and without repeats."""
    (fewest, most), draw, orders = design.order_sizes, _demand(design, numbers), []
    for _ in range(design.orders):
        is_single = design.one_line > 0 and next(numbers) % 100 < design.one_line
        size = 1 if is_single else fewest + next(numbers) % (most - fewest + 1)
        order: set[int] = set()
        while len(order) < size:
            order.add(draw())
        orders.append(sorted(order))
    return orders


def _demand(design: Design, numbers: Iterator[int]) -> Callable[[], int]:
    """Return a function that draws one article. Articles are numbered from the most popular."""
    articles, skew, classes = design.articles, design.skew, _classes(design.articles)

    def uniform() -> int:
        return next(numbers) % articles

    def by_class() -> int:
        percentile = next(numbers) % 100
        low, high = next(((low, high) for low, high, demand in classes if percentile < demand), (0, articles))
        return low + next(numbers) % (high - low)

    def skewed() -> int:
        # Inverse transform sampling: the first share x of the articles gets the share F(x) = (1 + s) x / (s + x) of the
        # demand. With s = above / below, F(0.2) = skew / 100. The uniform number is share / 2**64.
        assert skew is not None
        above, below, share = 100 - skew, 5 * (skew - 20), next(numbers)
        return articles * above * share // ((above + below) * _WHOLE - below * share)

    return skewed if skew else by_class if design.storage == "abc" else uniform


def _classes(count: int) -> list[tuple[int, int, int]]:
    """Split `count` articles or locations into ABC classes.

    Returns (start, end, cumulative percentage of the demand) for each class that is not empty.
    """
    ends = [-(-count * share // 100) for share, _ in _ABC]
    return [(low, high, shares[1]) for low, high, shares in zip([0, *ends], ends, _ABC, strict=False) if low < high]


def _store(design: Design, articles: list[int], numbers: Iterator[int]) -> Ints:
    """Draw `design.places` locations for each article, and return them all, article by article.

    Each location is drawn from the free locations of its storage zone. This is a partial Fisher-Yates shuffle of each
    zone. It stores only the entries that have moved, since few locations may be needed.
    """
    total, locations = design.aisles * design.locations_per_aisle, []
    zones = [[low, high] for low, high, _ in _classes(total)] if design.storage == "abc" else [[0, total]]
    moved: dict[int, int] = {}
    for article in articles:
        for rank in range(article * design.places, (article + 1) * design.places):
            free, end = zone = next(zone for zone in zones if rank < zone[1])
            chosen = free + next(numbers) % (end - free)
            locations.append(moved.get(chosen, chosen))
            moved[chosen], zone[0] = moved.get(free, free), free + 1
    return np.array(locations, np.int64)


def _draw_supply(design: Design, articles: Ints, article_index: Ints, numbers: Iterator[int]) -> Supply:
    """Draw the quantity that each line wants and that each place holds.

    `article_index` is each line's index into `articles`. An article's stock is about twice its demand, and never less
    than the demand.
    """
    wanted = np.array([1 + next(numbers) % _MOST_WANTED for _ in article_index], np.int64)
    held = []
    for demand in np.bincount(article_index, wanted).astype(np.int64).tolist():
        most = max(-(-4 * demand // design.places), _MOST_WANTED)
        quantities = [1 + next(numbers) % most for _ in range(design.places)]
        held += [*quantities[:-1], max(quantities[-1], demand - sum(quantities[:-1]))]
    return Supply(articles[article_index], wanted, np.repeat(articles, design.places), np.array(held, np.int64))


def _locate(design: Design, locations: Ints) -> Places:
    """Convert location numbers into places. Locations are numbered by aisle, then cell, then side."""
    aisle, within = np.divmod(locations, design.locations_per_aisle)
    cell, side = np.divmod(within, 2)
    return Places(aisle, cell, side, (cell + cell // design.cells + 1).astype(np.float64))


def _stream(key: str, expected: int = 1024) -> Iterator[int]:
    """Yield the SHAKE-256 stream of the key as little-endian 64-bit integers.

    `expected` is the number of integers computed at first. It does not affect their values.
    """
    source, used = hashlib.shake_256(key.encode()), 0
    for doubling in count():
        size = expected << doubling
        yield from struct.unpack_from(f"<{size - used}Q", source.digest(8 * size), 8 * used)
        used = size
