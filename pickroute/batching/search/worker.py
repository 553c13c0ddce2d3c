"""The state of one annealing thread, which works on one part after another."""

import numpy as np

from pickroute.batching.generator import split
from pickroute.batching.problem import Problem
from pickroute.batching.run import Run
from pickroute.batching.search.moves import anneal
from pickroute.batching.search.parts import make_part
from pickroute.batching.search.workspace import (
    BEST,
    MARGIN,
    OVERLOADED,
    PENALTY,
    TEMPERATURE,
    Seen,
    make_pricers,
    make_workspace,
    new_seen,
    rules_for,
)
from pickroute.model.checks import Ints


class Worker:
    """Anneals one part at a time. The adapted penalty and margin carry over from one part to the next.

    No other thread may use `problem` or `estimating`.
    """

    def __init__(self, run: Run, problem: Problem, estimating: Problem) -> None:
        self._problem, self._estimating, self._unseen = problem, estimating, new_seen(problem, 0)
        self._pricers, self._generator = make_pricers(problem, estimating), split(run.generator)
        self._batches = int(np.max(run.labels)) + 1
        rules = rules_for(problem, self._batches, 1.0)
        self._adapted = rules.first_penalty * run.total / self._batches / problem.limit, rules.least_margin

    def take(self, orders: Ints, labels: Ints, run_work: float, spare: int = 0) -> None:
        """Start on a new part: the batches that `labels` make of `orders`, and `spare` empty ones.

        `run_work` is the expected work of the whole cooling run.
        """
        self._rules = rules_for(self._problem, self._batches, run_work)
        self._part = make_part(self._problem, orders, labels[orders], spare)
        self._space = make_workspace(self._problem, self._estimating, self._part, self._rules)
        self._space.state[[PENALTY, MARGIN]] = self._adapted

    def advance(self, temperature: float, work: float, until_feasible: bool = False, seen: Seen | None = None) -> float:
        """Anneal for about `work`, but for at most half of `Problem.slice_size`, and return the work done."""
        state, work = self._space.state, float(min(work, self._problem.slice_size / 2))
        state[TEMPERATURE] = temperature
        arguments = self._pricers, self._part, self._space, seen or self._unseen, self._rules, self._generator
        done = anneal(*arguments, work, until_feasible)
        self._adapted = state[PENALTY], state[MARGIN]
        return done

    @property
    def is_feasible(self) -> bool:
        return not self._space.state[OVERLOADED]

    @property
    def best(self) -> tuple[Ints, float]:
        """The labels of the part's best feasible plan, in the part's numbering, and that plan's total."""
        return self._space.best, float(self._space.state[BEST])

    @property
    def latest(self) -> Ints:
        """The labels of the part's current plan, or of its best feasible plan if a cart is overloaded."""
        return self._part.batch_of if self.is_feasible else self._space.best
