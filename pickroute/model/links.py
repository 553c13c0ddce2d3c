"""Depot links, which join the depot directly to the front heads of several aisles."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from pickroute.model.checks import Floats, InputError, Ints, number, whole_number


class DepotLinks(dict[int, float]):
    """The distance from the depot to the front head of each linked aisle. It cannot be changed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return DepotLinks, (dict(self),)

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("a warehouse's depot_links cannot be changed")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


def checked_links(links: object, aisles: int) -> DepotLinks:
    """Validate a mapping from aisles to distances, and return it as `DepotLinks` sorted by aisle."""
    if not isinstance(links, Mapping) or not links:
        raise InputError(f"depot_links must map one or more aisles to distances, as in {{0: 2.5}}, not {links!r}")
    checked = [
        (
            whole_number(aisle, "depot_links: an aisle", at_most=aisles - 1),
            number(distance, f"depot_links: the distance to aisle {aisle}", at_least=0),
        )
        for aisle, distance in links.items()
    ]
    return DepotLinks(sorted(checked))


def best_links(aisle_x: tuple[float, ...], links: Mapping[int, float]) -> tuple[Floats, Ints]:
    """Return two arrays [aisle]: the shortest distance from the depot to the front head, and the link that it takes.

    A link is named by its aisle. One pass to the right and one to the left offer each aisle its neighbour's best link.
    An aisle keeps the link that it has unless the offer is strictly shorter.
    """
    distance = [links.get(aisle, np.inf) for aisle in range(len(aisle_x))]
    link, ascending = list(range(len(aisle_x))), range(1, len(aisle_x))
    for aisle, beside in [(a, a - 1) for a in ascending] + [(a - 1, a) for a in reversed(ascending)]:
        through = link[beside]
        way = links.get(through, np.inf) + abs(aisle_x[aisle] - aisle_x[through])
        if way < distance[aisle]:
            distance[aisle], link[aisle] = way, through
    return np.array(distance), np.array(link)
