"""Branch and bound for the cheapest plan of a given number of batches among given columns.

The search is depth first, and branches on whether two orders share a batch (Ryan & Foster). Every node bans the columns
whose reduced cost would lift its bound above the cutoff (reduced-cost fixing). A pair is chosen by its pseudo-costs,
which strong branching initialises. With a limit on discrepancies, the tree is a diving heuristic (limited discrepancy
search).
"""

from typing import NamedTuple

import numpy as np

from pickroute.batching.columns import Columns
from pickroute.batching.proof.simplex import (
    CUT_OFF,
    OPTIMAL,
    UNFINISHED,
    Model,
    Nodes,
    ban,
    copy_node,
    fresh_basis,
    new_nodes,
    optimise,
    safe_bound,
)
from pickroute.batching.run import Run
from pickroute.jit import helper, inlined, kernel
from pickroute.model.checks import Floats, Ints

_APART, _TOGETHER = 0, 1
_DEPTH, _SOLVED, _ABANDONED, _PLANS, _WORK, _PIVOTS = range(6)
_FIRST, _SECOND, _SIDE, _PENDING, _DISCREPANCIES = range(5)
# A value this close to a whole number counts as whole, since the difference is rounding in the simplex.
_FRACTIONAL, _ZERO = 1e-5, 1e-6
# Strong branching tries up to _TRIALS pairs per node, with _TRIAL_PIVOTS pivots on each side. It tries fewer pairs
# where pairs * columns would exceed _MOST_TRIAL_COLUMNS.
_TRIALS, _TRIAL_PIVOTS, _MOST_TRIAL_COLUMNS = 8, 25, 400_000
# A pseudo-cost is the gain in bound divided by the change in the pair's value. The divisor is at least this, since a
# tiny change would give an extreme rate.
_LEAST_MOVE = 0.01
# Joining two orders leads to a plan far sooner than parting them. So joining goes first, unless its expected gain in
# bound is at least this many times that of parting.
_TOGETHER_BIAS = 2
_PIVOTS_PER_ROW = 100  # a node that needs more is abandoned
_MOST_INVERSE_ENTRIES = 1 << 25  # 256 MB over all depths; a node that lies deeper is abandoned
# This many multiplications in a pivot take about as long as evaluating one batch.
_OPERATIONS_PER_WORK = 200


class State(NamedTuple):
    """The state of a tree, apart from its columns and bases.

    A *side* is _APART or _TOGETHER. The value of a pair of orders is the sum of the values of the columns that hold
    both. A *candidate* is a pair whose value is fractional.
    """

    choices: Ints  # [node, (two orders, the side to take, whether it is yet to be taken, discrepancies so far)]
    before: Floats  # [node, (the parent's bound, how far the side moves the pair's value)]
    pseudo_costs: Floats  # [side, order, order]: bound gained per unit moved, summed
    observations: Floats  # [side, order, order]: the number of terms in that sum
    together: Floats  # [order, order]: scratch, zero between uses
    pairs: Ints  # [candidate, 2]: its orders
    shares: Floats  # [candidate]: its value
    scores: Floats  # [candidate]
    cursor: Ints  # depth, nodes solved, subtrees abandoned, plans found, work done, pivots on the present node
    cutoff: Floats  # [1]: only totals up to this are of interest
    plan: Columns  # the last plan found


class Tree:
    """A branch-and-bound search for plans of exactly `batches` batches, which can pause.

    `duals` holds the dual of each order and last the dual of the number of batches. They must be dual feasible.
    """

    def __init__(
        self, run: Run, columns: Columns, duals: Floats, batches: int, pseudo_costs: tuple[Floats, Floats]
    ) -> None:
        orders = len(duals) - 1
        self._run, self._width = run, columns.members.shape[1]
        used = int((columns.members < orders).any(axis=0).sum())
        members = np.full((used + used % 2, len(columns.costs)), orders, np.int16)
        members[:used] = columns.members[:, :used].T
        per_column, per_row = np.empty((2, len(columns.costs))), np.empty((2, orders + 1))
        tolerance = 1e-10 * float(columns.costs.max(initial=1e-290))
        self._model = Model(
            members, columns.costs.copy(), per_column[0], per_column[1], per_row[0], per_row[1], batches, tolerance
        )
        depth = min(4 * orders + 8, _MOST_INVERSE_ENTRIES // (orders + 1) ** 2)
        self._nodes = new_nodes(depth, orders + 1, len(members))
        self._nodes.duals[0], self._nodes.alive[0] = duals, len(columns.costs)
        pairs = (orders + 1) * len(members) ** 2 // 2
        self._state = State(
            np.zeros((depth, 5), np.int64),
            np.zeros((depth, 2)),
            *pseudo_costs,
            np.zeros((orders, orders)),
            np.empty((pairs, 2), np.int64),
            np.empty(pairs),
            np.empty(pairs),
            np.zeros(6, np.int64),
            np.array([np.inf]),
            Columns(np.full((batches, self._width), orders, np.int16), np.zeros(batches)),
        )

    @property
    def is_done(self) -> bool:
        return bool(self._state.cursor[_DEPTH] < 0)

    @property
    def is_exhausted(self) -> bool:
        """Whether every node has been ruled out, so that no plan is within the cutoff."""
        return self.is_done and not self._state.cursor[_ABANDONED]

    def advance(self, cutoff: float, step: float, work: float, discrepancies: int = -1) -> Columns | None:
        """Search for about `work`, and return the best plan found with a total of at most `cutoff`.

        Each plan found lowers the cutoff to `step` below its total. With `discrepancies` of 0 or more, the search takes
        the less promising side at most that often on the way to a node.
        """
        run, state = self._run, self._state
        state.cutoff[0], plans = min(cutoff, state.cutoff[0]), state.cursor[_PLANS]
        while work > 0 and not self.is_done and not run.must_stop():
            state.cursor[_WORK] = 0
            _search(
                self._model,
                self._nodes,
                state,
                step,
                discrepancies,
                int(min(work, run.problem.turn)) * _OPERATIONS_PER_WORK + 1,
            )
            run.spend_overhead(state.cursor[_WORK] / _OPERATIONS_PER_WORK)
            work -= state.cursor[_WORK] / _OPERATIONS_PER_WORK
        return state.plan.take(slice(None)) if state.cursor[_PLANS] > plans else None


def new_pseudo_costs(orders: int) -> tuple[Floats, Floats]:
    """Return empty `pseudo_costs` and `observations` for a `State`. Trees over the same orders can share them."""
    return np.zeros((2, orders, orders)), np.zeros((2, orders, orders))


@kernel
def _search(model: Model, nodes: Nodes, state: State, step: float, discrepancies: int, work: int) -> None:
    """Continue the search until no node is open or `work` operations are done.

    The kernel changes `model`, `nodes` and `state`, which hold all that is needed to resume. Their classes give the
    shapes. For `step` and `discrepancies` see `Tree.advance`.

    The stack of `nodes` holds the open nodes, the next one at `cursor[_DEPTH]`. A node applies its pending decision to
    its parent's basis and is solved by the dual simplex. If a safe bound exceeds the cutoff, the node is pruned.
    Otherwise reduced-cost fixing bans columns. Then an integral solution is recorded as a plan, and a fractional one is
    replaced by two children.

    A subtree that is left for any other reason (pivots, depth, discrepancies, a doubtful plan) counts in
    `cursor[_ABANDONED]`, and after that the search proves nothing.
    """
    cursor, choices = state.cursor, state.choices
    if cursor[_SOLVED] == 0 and cursor[_PIVOTS] == 0:
        fresh_basis(model, nodes, 0)
    while cursor[_DEPTH] >= 0 and cursor[_WORK] < work:
        node = cursor[_DEPTH]
        first, second, side = choices[node, _FIRST], choices[node, _SECOND], choices[node, _SIDE]
        if choices[node, _PENDING] and cursor[_PIVOTS] == 0:
            _decide(model, nodes, node, first, second, side)
        pivots = 10 + work // _pivot_operations(model, nodes, node)
        status, bound = _solve(model, nodes, state, node, pivots)
        cursor[_PIVOTS] += pivots
        if status == UNFINISHED and cursor[_PIVOTS] < _PIVOTS_PER_ROW * len(model.weights):
            continue
        cursor[_PIVOTS] = 0
        if choices[node, _PENDING]:
            _update_pseudo_costs(
                state, first, second, side, bound - state.before[node, 0], state.before[node, 1], state.before[node, 0]
            )
        cursor[_SOLVED] += 1
        cursor[_DEPTH] -= 1
        if status == CUT_OFF:
            continue
        if status != OPTIMAL or node + 2 > len(choices):
            cursor[_ABANDONED] += 1
            continue
        bound = safe_bound(model, nodes, node)
        for column in range(nodes.alive[node] - 1, -1, -1):
            if bound + model.reduced[column] > state.cutoff[0]:
                ban(model, nodes, node, column)
        count = _fractional_pairs(nodes, state, node)
        if count == 0:
            _keep_plan(model, nodes, state, node, bound, step)
            continue
        best, side = _choose_pair(model, nodes, state, node, count, bound)
        # This node takes the other side when the search comes back to it.
        copy_node(nodes, node, node + 1)
        discrepancies_used = choices[node, _DISCREPANCIES]
        for child in (node + 1, node):
            choices[child, _FIRST], choices[child, _SECOND] = state.pairs[best, 0], state.pairs[best, 1]
            choices[child, _SIDE], choices[child, _PENDING], choices[child, _DISCREPANCIES] = (
                side,
                1,
                discrepancies_used,
            )
            state.before[child, 0], state.before[child, 1] = bound, abs(side - state.shares[best])
            side, discrepancies_used = 1 - side, discrepancies_used + 1
        cursor[_DEPTH] = node + 1
        if choices[node, _DISCREPANCIES] > discrepancies >= 0:
            nodes.alive[node] = 0
            cursor[_ABANDONED] += 1


@helper
def _solve(model: Model, nodes: Nodes, state: State, node: int, most_pivots: int) -> tuple[int, float]:
    """Run the dual simplex on a node, count the work, and return the status and the bound."""
    if nodes.alive[node] == 0:
        return CUT_OFF, np.nan
    status, bound, pivots = optimise(model, nodes, node, state.cutoff[0], most_pivots)
    state.cursor[_WORK] += (pivots + 3) * _pivot_operations(model, nodes, node)
    return status, bound


@inlined
def _pivot_operations(model: Model, nodes: Nodes, node: int) -> int:
    """Estimate the arithmetic operations of one pivot at this node."""
    return int(nodes.alive[node] * (len(model.members) + 3) + len(model.weights) ** 2 // 3)


@inlined
def _conflicts(holds_first: bool, holds_second: bool, side: int) -> bool:
    return holds_first != holds_second if side == _TOGETHER else holds_first & holds_second


@helper
def _decide(model: Model, nodes: Nodes, node: int, first: int, second: int, side: int) -> None:
    """Ban the node's columns, basic ones too, that hold both orders (apart) or just one of them (together)."""
    members = model.members
    for column in range(nodes.alive[node] - 1, -1, -1):
        holds_first = holds_second = False
        for slot in range(len(members)):
            holds_first |= members[slot, column] == first
            holds_second |= members[slot, column] == second
        if _conflicts(holds_first, holds_second, side):
            ban(model, nodes, node, column)
    for position in range(nodes.basis.shape[1]):
        holds_first = holds_second = False
        for order in nodes.basis[node, position]:
            holds_first |= order == first
            holds_second |= order == second
        nodes.banned[node, position] |= _conflicts(holds_first, holds_second, side)


@helper
def _fractional_pairs(nodes: Nodes, state: State, node: int) -> int:
    """List the pairs of orders with a fractional value in `state.pairs` and `state.shares`, and return their number.

    A fractional solution of set partitioning always has such a pair (Ryan & Foster). The first pass sums the values of
    the basic columns that hold each pair. The second pass collects the sums and clears them.
    """
    orders, together, count = len(state.together), state.together, 0
    for collecting in (False, True):
        for position in range(orders + 1):
            if nodes.values[node, position] < _ZERO or nodes.banned[node, position]:
                continue
            for first in nodes.basis[node, position]:
                for second in nodes.basis[node, position]:
                    if not first < second < orders:
                        continue
                    share = together[first, second]
                    together[first, second] = 0.0 if collecting else share + nodes.values[node, position]
                    if collecting and _FRACTIONAL < share < 1 - _FRACTIONAL:
                        state.pairs[count, 0], state.pairs[count, 1], state.shares[count] = first, second, share
                        count += 1
    return count


@helper
def _update_pseudo_costs(
    state: State, first: int, second: int, side: int, gain: float, moved: float, bound: float
) -> None:
    """Record that a branch raised its parent's `bound` by `gain`, and changed the pair's value by `moved`."""
    if not np.isnan(gain):
        rate = min(max(gain, 0.0), state.cutoff[0] - bound) / max(moved, _LEAST_MOVE)
        # The diagonal's first entry holds the sums over all pairs.
        for row, column in ((first, second), (0, 0)):
            state.pseudo_costs[side, row, column] += rate
            state.observations[side, row, column] += 1


@inlined
def _expected_gain(state: State, candidate: int, side: int, floor: float) -> float:
    """Estimate the gain in bound on one side of a candidate. An unobserved side takes the mean rate of all pairs."""
    first, second = state.pairs[candidate, 0], state.pairs[candidate, 1]
    if state.observations[side, first, second] == 0:
        first = second = 0
    rate = (state.pseudo_costs[side, first, second] + floor) / max(state.observations[side, first, second], 1.0)
    return rate * abs(side - state.shares[candidate]) + floor


@helper
def _choose_pair(model: Model, nodes: Nodes, state: State, node: int, count: int, bound: float) -> tuple[int, int]:
    """Return the candidate to branch on, and its more promising side.

    A pair's score is the product of the gains in bound that its pseudo-costs predict for the two sides. The best few
    pairs are scored again after strong branching on each side that has never been observed. If such a trial is cut off,
    the pair's other side is returned at once. Trials overwrite the stack at `node + 1`.
    """
    scores, floor = state.scores, 1e5 * model.tolerance
    for candidate in range(count):
        scores[candidate] = _expected_gain(state, candidate, _APART, floor) * _expected_gain(
            state, candidate, _TOGETHER, floor
        )
    best, best_side, best_score = 0, _TOGETHER, -1.0
    for trial in range(min(_TRIALS, count)):
        candidate = int(np.argmax(scores[:count]))
        scores[candidate] = -1.0
        first, second = state.pairs[candidate, 0], state.pairs[candidate, 1]
        for side in (_APART, _TOGETHER):
            if state.observations[side, first, second] == 0 and trial < _MOST_TRIAL_COLUMNS // max(
                nodes.alive[node], 1
            ):
                copy_node(nodes, node, node + 1)
                _decide(model, nodes, node + 1, first, second, side)
                status, reached = _solve(model, nodes, state, node + 1, _TRIAL_PIVOTS)
                _update_pseudo_costs(
                    state, first, second, side, reached - bound, abs(side - state.shares[candidate]), bound
                )
                if status == CUT_OFF:
                    return candidate, 1 - side
        apart, together = (
            _expected_gain(state, candidate, _APART, floor),
            _expected_gain(state, candidate, _TOGETHER, floor),
        )
        if apart * together > best_score:
            best, best_side, best_score = (
                candidate,
                _TOGETHER if together < _TOGETHER_BIAS * apart else _APART,
                apart * together,
            )
    return best, best_side


@helper
def _keep_plan(model: Model, nodes: Nodes, state: State, node: int, bound: float, step: float) -> None:
    """Store an integral solution in `state.plan` if it is within the cutoff, and lower the cutoff to its total -
    `step`.

    The node counts as abandoned unless the solution has the right number of batches and a total that agrees with the
    safe `bound`.
    """
    batches, total = 0, 0.0
    for position in range(nodes.values.shape[1]):
        if nodes.values[node, position] > 0.5:
            batches, total = batches + 1, total + nodes.basis_costs[node, position]
    if batches != model.batches or total - bound > max(step, 100 * batches * model.tolerance):
        state.cursor[_ABANDONED] += 1
    if batches != model.batches or total > state.cutoff[0]:
        return
    for position in range(nodes.values.shape[1]):
        if nodes.values[node, position] > 0.5:
            batches -= 1
            state.plan.costs[batches] = nodes.basis_costs[node, position]
            for slot in range(min(len(model.members), state.plan.members.shape[1])):
                state.plan.members[batches, slot] = nodes.basis[node, position, slot]
    state.cutoff[0] = total - step
    state.cursor[_PLANS] += 1
