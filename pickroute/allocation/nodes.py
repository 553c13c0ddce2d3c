"""A node of the branch and bound, in which each place is taken, barred or still open.

The route must pass the taken places, and must not pass the barred ones. A route that passes a place may as well pick
from it, so a branch that rules out a place also forbids passing it. A route that does not traverse a stretch (a
subaisle, or a part of one) leaves one gap in it. That gap holds all the stretch's barred places and no taken place.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickroute.jit import helper
from pickroute.model.checks import Floats, Ints

OPEN, TAKEN, BARRED = range(3)
# A node is stored as a list of entries. An entry is 4 * place + kind, where the kind is OPEN, TAKEN or BARRED.
KIND_BITS, KIND_MASK = 2, 3

Entries = NDArray[np.int32]


class Places(NamedTuple):
    """The candidate places, sorted by stretch and then by depth, the distance from the stretch's front."""

    stretch: Ints
    depth: Floats
    article: Ints
    share: Floats  # its quantity as a share of its article's demand, at most 1


class Node(NamedTuple):
    """The current node, unpacked into arrays. Its entries are its open places and the places that limit the gaps."""

    first: Ints  # [stretch + 1]: the stretch's first entry
    open_stretches: Ints  # the stretches with an open place, followed by -1
    kind: Ints  # [entry]
    article: Ints  # [entry]
    depth: Floats  # [entry]
    share: Floats  # [entry]: its share of the article's remaining need, at most 1; 0 unless the entry is open
    # [entry]: the share that the entry adds when its stretch is entered from the front, or from the rear. An article's
    # shares within one stretch are capped at a sum of 1.
    from_front: Floats
    from_rear: Floats
    supply: Floats  # [article]: the sum of its entries' shares


def new_node(places: int, stretches: int, articles: int) -> Node:
    numbers, reals = np.zeros((2, places), np.int64), np.zeros((4, places))
    return Node(*np.zeros((2, stretches + 1), np.int64), *numbers, *reals, np.zeros(articles))  # type: ignore[call-arg]


@helper
def unpack(places: Places, entries: Entries, count: int, needs: Floats, node: Node) -> int:
    """Fill `node` from `entries[:count]`, and return how many entries are left after dropping the irrelevant ones.

    `entries` is compacted in place. `needs` [article] is the share of each demand that is still unmet. Two kinds of
    entry are dropped: the open places of articles whose need is met, and the places between a stretch's outermost
    barred places, which no route can reach.
    """
    kept, at, supply, open_count = 0, 0, node.supply, 0
    for stretch in range(len(node.first) - 1):
        node.first[stretch], first_barred, has_open = kept, -1, False
        while at < count and places.stretch[entries[at] >> KIND_BITS] == stretch:
            entry = entries[at]
            place, kind, at = np.uint64(entry >> KIND_BITS), entry & KIND_MASK, at + 1
            if kind == OPEN and needs[places.article[place]] <= 0:
                continue
            if kind == BARRED and first_barred >= 0:
                # A taken place in between stays, so that the node is found to have no route.
                while kept > first_barred + 1 and entries[kept - 1] & KIND_MASK != TAKEN:
                    kept -= 1
            elif kind == BARRED:
                first_barred = kept
            entries[kept] = entry
            kept += 1
        low = np.uint64(node.first[stretch])
        for index in range(low, np.uint64(kept)):
            place, kind = np.uint64(entries[index] >> KIND_BITS), entries[index] & KIND_MASK
            article = places.article[place]
            node.kind[index], node.article[index], node.depth[index] = kind, article, places.depth[place]
            node.share[index] = min(places.share[place] / needs[article], 1.0) if kind == OPEN else 0.0
            has_open |= kind == OPEN
            supply[article] = 0.0
        for index in range(low, np.uint64(kept)):
            node.from_front[index] = min(node.share[index], 1 - supply[node.article[index]])
            supply[node.article[index]] += node.from_front[index]
        for index in range(low, np.uint64(kept)):
            supply[node.article[index]] = 0.0
        for back in range(kept - 1, node.first[stretch] - 1, -1):
            node.from_rear[back] = min(node.share[back], 1 - supply[node.article[back]])
            supply[node.article[back]] += node.from_rear[back]
        node.open_stretches[open_count] = stretch
        open_count += has_open
    node.first[-1], node.open_stretches[open_count] = kept, -1
    for article in range(len(supply)):
        supply[article] = 0.0
    for index in range(np.uint64(kept)):
        supply[node.article[index]] += node.share[index]
    return kept
