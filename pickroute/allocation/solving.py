"""The strategy that leads from a first route to a proof of optimality.

Dives find good routes, and searches under rising cutoffs raise the lower bound. On a hard problem, a large
neighbourhood search improves the incumbent meanwhile.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pickroute.allocation.branching import Rules
from pickroute.allocation.tree import Tree
from pickroute.model.checks import Ints

_GREEDY, _GUIDED, _EXACT = Rules(rounds=0, dives=True), Rules(rounds=4, first_rounds=40, dives=True), Rules()
# A tree grows steeply with its cutoff, and depth-first search gets stuck under a poor incumbent. The cutoff therefore
# rises from the lower bound in steps of this share.
_CUTOFF_STEP = 0.04
# The work between two checks of the clock, counted in arcs and entries. It takes some milliseconds.
_SLICE = 3_000_000
# Most problems are solved within this many sweeps with the first route as the cutoff, and need no further steps.
_FIRST_TRY = 300
# A proof that takes more sweeps than this shares its time with the large neighbourhood search.
_EASY_SWEEPS = 3000
# Each try of the neighbourhood search frees about `_FREED` of the route's places, in nearby stretches or at random. It
# keeps the other places, and searches for about `_SWEEPS_PER_TRY` sweeps at most.
_FREED, _SWEEPS_PER_TRY = 14, 400


class Solver:
    """Raises the lower bound `bound` and lowers the incumbent's cost `tree.cost` until the two meet.

    Given the places that a route passes, `needed` returns those that the picker would pick from.
    """

    def __init__(self, tree: Tree, needed: Callable[[Ints], Ints]) -> None:
        self.tree, self._needed, self.bound, self.work = tree, needed, 0.0, 0.0
        self._slice = max(_SLICE // tree.sweep_work, 1)

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.tree.cost - 2 * self.tree.noise

    def steps(self, first: Ints | None = None) -> Iterator[None]:
        """Solve the problem, and yield between slices of work.

        This ends with a proof unless the tree outgrows its memory. `first` holds the places of a route to start from.
        """
        while True:
            for _ in self._search(first):
                if self.tree.is_too_coarse:
                    break
                yield
            if not self.tree.is_too_coarse:
                return
            # Pruning under the coarse tolerance is not valid, so start again and keep only the route.
            first, self.tree, self.bound = self.tree.passed, self.tree.refined(), 0.0

    def _search(self, first: Ints | None) -> Iterator[None]:
        """Dive for a first route, and then run the proof. A long proof alternates with the neighbourhood search."""
        tree = self.tree
        tree.start(taken=first)
        yield from self._finish(tree, _GREEDY)
        if tree.is_too_coarse:
            return
        proof, neighbourhood_search = self._prove(), self._search_near()
        for _ in proof:
            yield
            if tree.sweeps > _EASY_SWEEPS:
                until = self.work + self._slice * tree.sweep_work / 2
                while self.work < until:
                    yield next(neighbourhood_search)

    def _finish(self, tree: Tree, rules: Rules, sweeps: float = math.inf) -> Iterator[None]:
        """Advance the tree until its search ends or has taken about `sweeps` sweeps, and yield between slices."""
        last = tree.sweeps + sweeps
        while not self._advance(tree, rules, int(min(self._slice, last - tree.sweeps))) and tree.sweeps < last:
            yield

    def _advance(self, tree: Tree, rules: Rules, sweeps: int) -> bool:
        before, is_done = tree.sweeps, tree.advance(rules, sweeps)
        self.work += (tree.sweeps - before) * tree.sweep_work
        return is_done

    def _prove(self) -> Iterator[None]:
        """Try a short exact search, then a dive guided by rewards, and then exact searches under rising cutoffs."""
        tree = self.tree
        for rules, sweeps in ((_EXACT, _FIRST_TRY), (_GUIDED, math.inf)):
            tree.start()
            for _ in self._finish(tree, rules, sweeps):
                self._note_root()
                yield
            self._note_root()
            if self.is_proven:
                return
        while not self.is_proven:
            cutoff = self._round_up(max(self.bound * (1 + _CUTOFF_STEP), tree.cost / 2))
            tree.start(cutoff)
            yield from self._finish(tree, _EXACT)
            if not tree.is_exhausted:
                return
            self.bound = min(cutoff + tree.unit, tree.cost)
            yield

    def _note_root(self) -> None:
        """Update the lower bound from the tree. This is valid only if the search was started without a cutoff."""
        tree = self.tree
        self.bound = (
            tree.cost if tree.is_exhausted else min(max(self._round_up(tree.root_bound), self.bound), tree.cost)
        )

    def _round_up(self, cost: float) -> float:
        """Round a cost up to a multiple of the tree's unit, if it has one."""
        unit = self.tree.unit
        return math.ceil((cost - self.tree.noise) / unit) * unit if unit else cost

    def _search_near(self) -> Iterator[None]:
        """Run a large neighbourhood search in a separate tree, and pass its improvements to the main tree.

        The search also moves to routes that are only as good as its current one.
        """
        local_tree, generator, current = self.tree.twin(), np.random.default_rng(0), (math.inf, np.zeros(0, np.int64))
        while True:
            if self.tree.cost < current[0] - local_tree.noise:
                current = self.tree.cost, self.tree.passed
            kept = self._needed(generator.permutation(current[1]))
            position = local_tree.stretches(kept) if generator.random() < 0.7 else generator.permutation(len(kept))
            nearest = np.argsort(np.abs(position - generator.choice(position)), kind="stable")
            local_tree.adopt(current[0] + 1.5 * local_tree.step, current[1])
            local_tree.start(taken=kept[nearest[int(_FREED * generator.uniform(0.5, 2)) :]])
            yield from self._finish(local_tree, _EXACT, _SWEEPS_PER_TRY)
            current = min(local_tree.cost, current[0]), local_tree.passed
            if local_tree.cost < self.tree.cost - local_tree.noise:
                self.tree.adopt(*current)
            self.work += _SLICE / 100
            yield
