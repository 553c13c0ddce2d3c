"""Share a stock out among kinds of lines that can each be served from some of its places.

A line that names its lot can use only that lot, and a line that names none can use all. Whether the stock serves
them all is a maximum flow problem, which is solved by augmenting paths. Quantities are decimals, so that 0.1 + 0.2
covers 0.3 and no crumb is left to pick.
"""

from collections import Counter, defaultdict
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from pickroute.model.checks import Floats


class Claim(NamedTuple):
    """The demand of one kind of line for the lots of one date, and how much it may take from each place."""

    kind: int
    demand: Decimal
    shares: dict[int, Decimal]


@lru_cache(maxsize=4096)
def exact(quantity: float) -> Decimal:
    """Return the quantity as a decimal of 15 significant digits, which recovers the number as it was written."""
    return Decimal(f"{quantity:.15g}")


class Reservations:
    """A flow from kinds of lines to places, in which each place is limited by its quantity.

    `places[kind]` lists the places that can serve a kind, the most preferred first.
    """

    def __init__(self, quantities: Floats, places: list[list[int]]) -> None:
        self._quantities, self._places = list(map(exact, quantities.tolist())), places
        self._free = list(self._quantities)
        self._reserved: dict[int, dict[int, Decimal]] = defaultdict(lambda: defaultdict(Decimal))  # [place][kind]
        self._emptied = Counter[int]()  # for each kind, how many of its first places are known to have nothing free

    def reserve(self, kind: int, quantity: Decimal) -> Decimal:
        """Reserve the whole quantity or nothing, and return how much of the quantity was available.

        Other kinds keep the amounts that they have reserved, but may be moved to other places.
        """
        need, taken = quantity, []
        while need and (path := self._augmenting_path(kind)):
            # Each kind on the path reserves more at its place, and the next kind releases the same amount there.
            yielding = [(other, place) for (_, place), (other, _) in pairwise(path)]
            amount = min(need, self._free[path[-1][1]], *(self._reserved[place][other] for other, place in yielding))
            for gaining, place in path:
                self._reserved[place][gaining] += amount
            for other, place in yielding:
                self._reserved[place][other] -= amount
            self._free[path[-1][1]] -= amount
            taken.append((path[0][1], amount))
            need -= amount
        if need and taken:
            for place, amount in taken:
                self._reserved[place][kind] -= amount
                self._free[place] += amount
            self._emptied.clear()
        return quantity - need

    def claims(self, days: Floats) -> tuple[list[Claim], bool]:
        """Return each kind's claims, the oldest first, and whether their shares restrict the choice of places.

        The unreserved stock is added to the shares. The shares are no restriction if every claim has, at each of its
        places, either its whole demand or all that is left there by the claims with only one place.
        """
        claims = []
        for kind, places in enumerate(self._places):
            by_day: dict[float, dict[int, Decimal]] = {}
            for place in places:
                by_day.setdefault(days[place], {})[place] = self._reserved[place][kind]
            claims += [Claim(kind, demand, shares) for shares in by_day.values() if (demand := sum(shares.values()))]
        free, forced, is_restricted = list(self._free), defaultdict[int, Decimal](Decimal), False
        widest: dict[int, Claim] = {}
        for claim in sorted(claims, key=lambda claim: len(claim.shares)):
            for place, share in claim.shares.items():
                extra = min(free[place], claim.demand - share)
                claim.shares[place] += extra
                free[place] -= extra
                widest[place] = claim
                if len(claim.shares) == 1:
                    forced[place] += claim.demand
                elif share + extra < min(claim.demand, self._quantities[place] - forced[place]):
                    is_restricted = True
        for place, claim in widest.items():
            claim.shares[place] += free[place]
        return claims, is_restricted

    def _augmenting_path(self, kind: int) -> list[tuple[int, int]]:
        """Return a shortest path of (kind, place) pairs from `kind` to a place with free stock, or an empty list.

        The search is breadth-first. Each kind after the first has a reservation at the place of the pair before it.
        """
        paths: dict[int, list[tuple[int, int]]] = {kind: []}
        for current in (queue := [kind]):
            places = self._places[current]
            while self._emptied[current] < len(places):
                if self._free[place := places[self._emptied[current]]]:
                    return [*paths[current], (current, place)]
                self._emptied[current] += 1
            for place in places:
                for other, amount in self._reserved[place].items():
                    if amount and other not in paths:
                        paths[other] = [*paths[current], (current, place)]
                        queue.append(other)
        return []
