"""The branch-and-bound tree of one allocation problem. Its search can pause, and restart under another cutoff."""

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

# The most entries over all levels of the stack, 256 MB. A deeper node overwrites its parent, and the search then proves
# nothing.
_MOST_ENTRIES = 1 << 26
# Costs that differ by less than this share of the tree's scale differ only by rounding.
_ROUNDING = 1e-11
# The tolerance is too coarse for a route that costs less than this share of the scale.
_LEAST_SHARE_OF_SCALE = 1e-3


class Tree:
    """The arrays and the state of one branch-and-bound search. All costs leave out the terrain's offset.

    For each point of the terrain, `article` is its article's number from 0, and `share` is its quantity as a share of
    that article's demand. `scale` is the magnitude of the costs and rewards that the search adds up, by default the
    terrain's extent.

    Attributes:
        noise: the tolerance for rounding in costs.
        unit: every cost is a multiple of this, or it is 0 if no usable unit is known.
        step: the least improvement that counts.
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
        # The work of one sweep, counted in arcs and entries. A node of the network has about three arcs.
        self.sweep_work = 3 * len(network.after) + 4 * places

    def start(self, cutoff: float = np.inf, taken: Ints | None = None) -> None:
        """Start a search for routes that cost at most `cutoff`, beat the incumbent and pass the `taken` places."""
        stack, places = self._stack, self._places
        stack.entries[0], stack.counts[0], stack.needs[0] = np.arange(len(stack.best)) << KIND_BITS, len(stack.best), 1
        stack.needs[0] -= MET / 2
        if taken is not None:
            is_taken = np.isin(self._ranking, taken)
            stack.entries[0, is_taken] += TAKEN
            stack.needs[0] -= np.bincount(places.article[is_taken], places.share[is_taken], stack.needs.shape[1])
        stack.cursor[LEVEL] = stack.cursor[ABANDONED] = stack.cursor[BRANCHES] = stack.costs[BOUND] = 0
        stack.costs[CUTOFF] = min(cutoff + self.noise, stack.costs[BEST] - stack.step)

    def twin(self) -> "Tree":
        """Return a new tree for the same problem. The two share a network, so they must run on the same thread."""
        return Tree(*self._given, self._scale)

    def refined(self) -> "Tree":
        """Return a new tree whose tolerance is scaled to the incumbent's cost.

        That scale is enough, because no part of a better route costs more, and no reward is higher.
        """
        return Tree(*self._given, self.cost + self.noise)

    @property
    def is_too_coarse(self) -> bool:
        """Whether the tolerance could hide a better route, because of long stretches that the incumbent avoids."""
        return 0 < self.cost < _LEAST_SHARE_OF_SCALE * self._scale

    def adopt(self, cost: float, passed: Ints) -> None:
        """Make the route with this cost and these places the incumbent. A running search then has to beat it."""
        stack = self._stack
        stack.best[:], stack.costs[BEST] = np.isin(self._ranking, passed), cost
        stack.costs[CUTOFF] = min(stack.costs[CUTOFF], cost - stack.step)

    def stretches(self, places: Ints) -> Ints:
        return self._given[0].stretch[places]

    def advance(self, rules: Rules, sweeps: int) -> bool:
        """Continue the search for about `sweeps` sweeps, and return whether it has ended."""
        search(*self._arguments, rules, sweeps)
        return bool(self._stack.cursor[LEVEL] < 0)

    @property
    def is_exhausted(self) -> bool:
        """Whether the search has ended without abandoning a node, so that no route is left within the cutoff."""
        return bool(self._stack.cursor[LEVEL] < 0 and not self._stack.cursor[ABANDONED])

    @property
    def sweeps(self) -> int:
        return int(self._stack.cursor[SWEEPS])

    @property
    def root_bound(self) -> float:
        return float(self._stack.costs[BOUND])

    @property
    def cost(self) -> float:
        """The incumbent's cost, or infinity if there is no incumbent yet."""
        return float(self._stack.costs[BEST])

    @property
    def passed(self) -> Ints:
        """The places that the incumbent passes and could pick from."""
        return self._ranking[self._stack.best > 0]
