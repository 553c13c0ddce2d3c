"""One allocation problem with its search, which can pause and start again under another cutoff."""

import numpy as np

from pickroute.allocation.branching import (
    ABANDONED,
    BEST,
    BOUND,
    BRANCHES,
    CUTOFF,
    LEVEL,
    SCRATCH_ROWS,
    SWEEPS,
    Rules,
    Stack,
    search,
)
from pickroute.allocation.nodes import KIND_BITS, TAKEN, Places, new_node
from pickroute.allocation.relaxation import new_relaxed
from pickroute.model.checks import Floats, Ints
from pickroute.model.stock import MET
from pickroute.routing.network import Terrain

# 256 MB over all levels. A node that lies deeper takes the place of its parent, and then the search proves nothing.
_MOST_ENTRIES = 1 << 26
# Costs this close, as a share of the largest that is added up, differ only by rounding.
_ROUNDING = 1e-11
# The tolerance is too coarse for a route that costs less than this share of that largest cost.
_LEAST_SHARE_OF_SCALE = 1e-3


class Tree:
    """`article` counts from 0, and `share` is of its demand. Costs are without the terrain's offset.

    `scale` is the size of the costs and rewards that the search adds up, by default that of all stretches together.
    """

    def __init__(self, terrain: Terrain, article: Ints, share: Floats, scale: float | None = None) -> None:
        self._ranking = ranking = np.lexsort((terrain.depth, terrain.stretch))
        places, articles, network = len(ranking), int(article.max()) + 1, terrain.network
        self._places = Places(terrain.stretch[ranking], terrain.depth[ranking], article[ranking], share[ranking])
        self._scale = terrain.extent if scale is None else scale
        self.noise = _ROUNDING * self._scale
        self.unit = terrain.unit if terrain.unit > 100 * self.noise else 0.0
        self.step, self._given = max(self.unit - self.noise, self.noise), (terrain, article, share)
        levels = max(min(places + 1, _MOST_ENTRIES // max(places, 4 * articles)), 1)
        self._stack = Stack(
            np.empty((levels, places), np.int32),
            np.empty(levels, np.int64),
            np.empty(levels, np.int64),
            np.empty((levels, articles)),
            np.empty((levels, articles)),
            np.zeros(5, np.int64),
            np.array([np.inf, np.inf, 0.0]),
            np.zeros(places),
            self.step,
            np.zeros((SCRATCH_ROWS, articles)),
        )
        self._stack.rewards[0] = 0
        self._arguments = (
            network,
            self._places,
            new_node(places, len(network.lengths), articles),
            new_relaxed(places, articles),
            self._stack,
        )
        # What a sweep costs, in arcs and entries. A node has about three arcs.
        self.sweep_work = 3 * len(network.after) + 4 * places

    def start(self, cutoff: float = np.inf, taken: Ints | None = None) -> None:
        """Begin to look for routes that cost at most `cutoff`, beat the best, and pass the `taken` places."""
        stack, places = self._stack, self._places
        stack.entries[0], stack.counts[0], stack.needs[0] = np.arange(len(stack.best)) << KIND_BITS, len(stack.best), 1
        stack.needs[0] -= MET / 2
        if taken is not None:
            own = np.isin(self._ranking, taken)
            stack.entries[0, own] += TAKEN
            stack.needs[0] -= np.bincount(places.article[own], places.share[own], stack.needs.shape[1])
        stack.cursor[LEVEL] = stack.cursor[ABANDONED] = stack.cursor[BRANCHES] = stack.costs[BOUND] = 0
        stack.costs[CUTOFF] = min(cutoff + self.noise, stack.costs[BEST] - stack.step)

    def twin(self) -> "Tree":
        """Another search of the same problem, for the same thread."""
        return Tree(*self._given, self._scale)

    def refined(self) -> "Tree":
        """A new search whose tolerance suits the best route. No better route has a dearer part or a higher reward."""
        return Tree(*self._given, self.cost + self.noise)

    @property
    def is_too_coarse(self) -> bool:
        """Whether the tolerance could hide a better route, because of long stretches that the best one avoids."""
        return 0 < self.cost < _LEAST_SHARE_OF_SCALE * self._scale

    def adopt(self, cost: float, passed: Ints) -> None:
        """Make this the best route. A search that is under way goes on under it."""
        stack = self._stack
        stack.best[:], stack.costs[BEST] = np.isin(self._ranking, passed), cost
        stack.costs[CUTOFF] = min(stack.costs[CUTOFF], cost - stack.step)

    def stretches(self, places: Ints) -> Ints:
        return self._given[0].stretch[places]

    def advance(self, rules: Rules, sweeps: int) -> bool:
        """Search for about that many sweeps. True once the search has ended."""
        search(*self._arguments, rules, sweeps)
        return bool(self._stack.cursor[LEVEL] < 0)

    @property
    def is_exhausted(self) -> bool:
        """Whether no route is left within the cutoff."""
        return bool(self._stack.cursor[LEVEL] < 0 and not self._stack.cursor[ABANDONED])

    @property
    def sweeps(self) -> int:
        return int(self._stack.cursor[SWEEPS])

    @property
    def root_bound(self) -> float:
        return float(self._stack.costs[BOUND])

    @property
    def cost(self) -> float:
        """Of the best route."""
        return float(self._stack.costs[BEST])

    @property
    def passed(self) -> Ints:
        """The places that it passes and could pick from."""
        return self._ranking[self._stack.best > 0]
