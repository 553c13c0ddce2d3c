"""From a first route to a proof: dives, ever higher cutoffs, and for a hard problem a search near the best route."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pickroute.allocation.branching import Rules
from pickroute.allocation.tree import Tree
from pickroute.model.checks import Ints

_GREEDY, _GUIDED, _EXACT = Rules(rounds=0, dives=True), Rules(rounds=4, first_rounds=40, dives=True), Rules()
# A tree grows steeply with its cutoff, and depth-first search gets stuck under a poor route. So the cutoff rises from
# the bound in steps of this share.
_CUTOFF_STEP = 0.04
# In arcs and entries: the work between two looks at the clock, some milliseconds.
_SLICE = 3_000_000
# Most problems end within this many sweeps under their first route, and need none of what follows.
_FIRST_TRY = 300
# A proof that takes more sweeps than this shares its time with the search near the best route.
_EASY_SWEEPS = 3000
# That search keeps the places in most of the aisles, or those of most articles, and chooses about this many anew.
_FREED, _SWEEPS_PER_TRY = 14, 400


class Solver:
    """`bound` and the tree's `cost` close in on each other. `needed` gives the places that a route would pick from."""

    def __init__(self, tree: Tree, needed: Callable[[Ints], Ints]) -> None:
        self.tree, self._needed, self.bound, self.work = tree, needed, 0.0, 0.0
        self._slice = max(_SLICE // tree.sweep_work, 1)

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.tree.cost - 2 * self.tree.noise

    def steps(self, first: Ints | None = None) -> Iterator[None]:
        """Yields between slices of work, and ends with a proof unless the tree outgrows its memory.

        `first` are the places of a route to start from.
        """
        while True:
            for _ in self._search(first):
                if self.tree.is_too_coarse:
                    break
                yield
            if not self.tree.is_too_coarse:
                return
            # Nothing that was ruled out under the coarse tolerance counts, and only the route is kept.
            first, self.tree, self.bound = self.tree.passed, self.tree.refined(), 0.0

    def _search(self, first: Ints | None) -> Iterator[None]:
        tree = self.tree
        tree.start(taken=first)
        yield from self._finish(tree, _GREEDY)
        if tree.is_too_coarse:
            return
        proof, near = self._prove(), self._search_near()
        for _ in proof:
            yield
            if tree.sweeps > _EASY_SWEEPS:
                until = self.work + self._slice * tree.sweep_work / 2
                while self.work < until:
                    yield next(near)

    def _finish(self, tree: Tree, rules: Rules, sweeps: float = math.inf) -> Iterator[None]:
        last = tree.sweeps + sweeps
        while not self._advance(tree, rules, int(min(self._slice, last - tree.sweeps))) and tree.sweeps < last:
            yield

    def _advance(self, tree: Tree, rules: Rules, sweeps: int) -> bool:
        before, is_done = tree.sweeps, tree.advance(rules, sweeps)
        self.work += (tree.sweeps - before) * tree.sweep_work
        return is_done

    def _prove(self) -> Iterator[None]:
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
        """After a start without a cutoff."""
        tree = self.tree
        self.bound = (
            tree.cost if tree.is_exhausted else min(max(self._round_up(tree.root_bound), self.bound), tree.cost)
        )

    def _round_up(self, cost: float) -> float:
        unit = self.tree.unit
        return math.ceil((cost - self.tree.noise) / unit) * unit if unit else cost

    def _search_near(self) -> Iterator[None]:
        """Large neighbourhood search, in a tree of its own. It also takes routes that are only as good."""
        own, generator, present = self.tree.twin(), np.random.default_rng(0), (math.inf, np.zeros(0, np.int64))
        while True:
            if self.tree.cost < present[0] - own.noise:
                present = self.tree.cost, self.tree.passed
            kept = self._needed(generator.permutation(present[1]))
            position = own.stretches(kept) if generator.random() < 0.7 else generator.permutation(len(kept))
            nearest = np.argsort(np.abs(position - generator.choice(position)), kind="stable")
            own.adopt(present[0] + 1.5 * own.step, present[1])
            own.start(taken=kept[nearest[int(_FREED * generator.uniform(0.5, 2)) :]])
            yield from self._finish(own, _EXACT, _SWEEPS_PER_TRY)
            present = min(own.cost, present[0]), own.passed
            if own.cost < self.tree.cost - own.noise:
                self.tree.adopt(*present)
            self.work += _SLICE / 100
            yield
