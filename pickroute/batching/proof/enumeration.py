"""The pricing problem: list the feasible batches whose reduced cost is below a threshold, depth first.

A node is a batch together with its *options*, the orders that may still join it. The batch is evaluated with each
option, many at once in SIMD lanes. Where adding an order never lowers a cost, the search branches on the dearest option
that joins. Every batch below that branch costs at least as much as the batch with that option, and gains at most a
knapsack of the duals of the cheaper options.

Identical orders can be handed to a plan's batches in any sequence, so only batches that take them in one unbroken
stretch are listed. That removes most symmetry, and tightens the relaxation.
"""

from typing import NamedTuple

import numpy as np

from pickroute.batching.candidates import Candidates, new_candidates, price
from pickroute.batching.columns import Columns, Members, empty_columns, joined, reduced_costs, smallest
from pickroute.batching.run import Run
from pickroute.jit import Handle, helper, inlined, kernel
from pickroute.model.checks import Floats, Ints

_AT_ONCE = 256
_ORDER, _DEPTH, _LOW, _HIGH = range(4)
_ROOM, _DUALS = range(2)
_NODES, _FOUND, _UNPRICED_NODE, _UNPRICED_OPTION = range(4)


class Stack(NamedTuple):
    """The state of the depth-first search, kept in arrays so that the kernel can pause."""

    sizes: Floats
    duals: Floats  # [order], and last the dual of the number of batches
    twins: Ints  # as in `Problem`
    nodes: Ints  # [stack position, (last order, depth, start and end of its range in `options`)]
    sums: Floats  # [stack position, (capacity left, sum of duals)]
    options: Ints  # the orders that may join each node, by falling dual per unit of size
    option_costs: Floats  # like `options`: the cost of the node's batch with that order added
    path: Ints  # [depth]: the orders of the present node
    cursor: Ints  # nodes on the stack, columns found, the first node and option that await evaluation
    candidates: Candidates
    found: Columns


class Enumeration:
    """One pass over the batches, which can pause. It keeps up to `most` columns, and lowers `threshold` to do so.

    Pruning assumes that a batch can gain only `pruning_factor` times the duals of further orders. With a factor of 1,
    no column is missed if adding an order never lowers a cost. An infinite factor turns this pruning off, for policies
    whose tours can shrink. Below 1, the pass is a quick heuristic.
    """

    def __init__(self, run: Run, duals: Floats, threshold: float, most: int, pruning_factor: float) -> None:
        self._duals, self.threshold = duals, threshold
        self._run, self._most, self._pruning_factor = run, most, pruning_factor
        orders, width = run.problem.orders, run.problem.most_members
        # Keep sizes above 0, so that a dual per unit of size is finite. The change is too small to affect a load.
        sizes = np.maximum(run.problem.sizes, 1e-18 * run.problem.limit)
        pairs = orders * (orders + 1) // 2
        self._kept = empty_columns(0, width)
        self._stack = stack = Stack(
            sizes,
            duals,
            run.problem.twins,
            np.zeros((orders * width + 1, 4), np.int64),
            np.zeros((orders * width + 1, 2)),
            np.empty(pairs * width + orders, np.int64),
            np.empty(pairs * width + orders),
            np.zeros(width + 1, np.int64),
            np.array([1, 0, 1, 0]),
            new_candidates(run.problem.at_once(_AT_ONCE), width + 1),
            empty_columns(most // 2 + orders, width),
        )
        ranking = np.argsort(-np.maximum(duals[:-1], 0) / sizes, kind="stable")
        stack.options[:orders], stack.option_costs[:orders] = ranking, run.problem.costs(np.arange(orders + 1), ranking)
        stack.nodes[0, _HIGH], stack.sums[0] = orders, (run.problem.limit, duals[-1])

    @property
    def is_done(self) -> bool:
        return bool(self._stack.cursor[_NODES] == 0)

    def advance(self, work: float) -> bool:
        """Evaluate about `work` more batches, unless the run stops first. Return whether the pass has ended."""
        run, stack = self._run, self._stack
        while work > 0 and not self.is_done and not run.must_stop():
            done = _enumerate(run.problem.pricer, stack, self.threshold, self._pruning_factor, run.problem.slice_size)
            run.budget.spend(done)
            work -= done
            if stack.cursor[_FOUND] >= self._most // 2:
                self.columns()
        return self.is_done

    def columns(self) -> Columns:
        """Return the columns found so far. If there are too many, keep the best and lower `threshold` accordingly.

        After a complete pass, the columns include all with a reduced cost below `threshold`.
        """
        stack = self._stack
        self._kept = joined(self._kept, stack.found.take(slice(0, stack.cursor[_FOUND])))
        stack.cursor[_FOUND] = 0
        if len(self._kept.costs) > self._most:
            reduced = reduced_costs(self._kept, self._duals)
            best = smallest(reduced, self._most)
            self._kept, self.threshold = self._kept.take(best), float(reduced[best].max())
        return self._kept


@kernel
def _enumerate(pricer: Handle, stack: Stack, threshold: float, pruning_factor: float, work: int) -> int:
    """Expand nodes until `work` is done, no node is left or `stack.found` could overflow. Return the work done.

    A node is the batch `path[1:depth + 1]`. Each of its options makes a batch with one more order, whose cost is in
    `option_costs`. Popping a node records each such batch whose reduced cost is below `threshold`, and pushes the
    node's children. Their options are then evaluated in bulk. Children's options lie above their parent's in `options`,
    so the space of a finished subtree is reused. The kernel changes only `stack`, whose class gives the shapes.
    """
    nodes, sums, cursor, done = stack.nodes, stack.sums, stack.cursor, 0
    while cursor[_NODES] and done < work and cursor[_FOUND] + len(stack.sizes) <= len(stack.found.costs):
        if cursor[_UNPRICED_NODE] < cursor[_NODES]:
            done += _price_children(pricer, stack)
            continue
        cursor[_NODES] -= 1
        node = cursor[_NODES]
        depth, low, high = nodes[node, _DEPTH], nodes[node, _LOW], nodes[node, _HIGH]
        stack.path[depth] = nodes[node, _ORDER]
        for option in range(low, high):
            if stack.option_costs[option] - sums[node, _DUALS] - stack.duals[stack.options[option]] < threshold:
                _record(stack, depth, option)
        _branch(stack, depth, low, high, sums[node, _ROOM], sums[node, _DUALS], threshold, pruning_factor)
        cursor[_UNPRICED_NODE], cursor[_UNPRICED_OPTION] = node, high
        done += 1
    return done


@inlined
def _record(stack: Stack, depth: int, option: int) -> None:
    """Append the node's batch plus this option to `stack.found`, unless the rule on identical orders excludes it."""
    column = stack.found.members[stack.cursor[_FOUND]]
    for slot in range(len(column)):
        column[slot] = stack.path[slot + 1] if slot < depth else len(stack.sizes)
    column[depth], stack.found.costs[stack.cursor[_FOUND]] = stack.options[option], stack.option_costs[option]
    stack.cursor[_FOUND] += _is_unbroken(stack.twins, column, depth + 1)


@helper
def _is_unbroken(twins: Ints, column: Members, size: int) -> bool:
    """Whether the batch takes each kind of identical orders in one stretch, without skipping any."""
    for order in column[:size]:
        has_earlier = has_previous = False
        for other in column[:size]:
            has_earlier |= other < order and twins[other, 0] == twins[order, 0]
            has_previous |= other == twins[order, 1]
        if has_earlier and not has_previous:
            return False
    return True


@inlined
def _branch(
    stack: Stack, depth: int, low: int, high: int, room: float, gained: float, threshold: float, pruning_factor: float
) -> None:
    """Push a child for each option below which a column could lie. A child's options are the cheaper ones that fit.

    Every batch below the node has one dearest option, so the batch belongs to exactly one child. If costs are monotone,
    the batch costs at least as much as that child. Its reduced cost is then below the threshold only if the duals of
    its further orders add up to `needed`. Two upper bounds on that sum prune the search. The first is the best dual per
    unit of size times the capacity left, which also drops single options. The second is the fractional knapsack over
    the remaining options, which are already sorted by dual per unit of size.

    `options[low:high]` are the node's options, `room` is the capacity left, and `gained` is the sum of the node's
    duals.
    """
    options, costs, sizes, duals = stack.options, stack.option_costs, stack.sizes, stack.duals
    smallest_size, top = np.inf, high
    for option in range(low, high):
        smallest_size = min(smallest_size, sizes[options[option]])
    best_rate = max(duals[options[low]], 0.0) / sizes[options[low]]
    for option in range(low, high):
        order, cost = options[option], costs[option]
        left = room - sizes[order]
        # How much the duals of further orders must add for a column to lie below this child.
        needed = (cost - gained - duals[order] - threshold) / pruning_factor if pruning_factor < np.inf else -np.inf
        if left < smallest_size or cost == np.inf or best_rate * left < needed:
            continue
        start, knapsack, filled = top, 0.0, 0.0
        for other in range(low, high):
            size, dual = sizes[options[other]], duals[options[other]]
            rest = best_rate * (left - size) if left - size >= smallest_size else 0.0
            cheaper = (costs[other] < cost) | ((costs[other] == cost) & (other > option))
            if cheaper & (size <= left) & (dual + rest >= needed):
                options[top] = options[other]
                top += 1
                if filled <= left and dual > 0:
                    knapsack += dual if filled + size <= left else dual * (left - filled) / size
                    filled += size
        if top == start or knapsack < needed:
            top = start
            continue
        child = stack.cursor[_NODES]
        stack.cursor[_NODES] += 1
        stack.nodes[child, _ORDER], stack.nodes[child, _DEPTH] = order, depth + 1
        stack.nodes[child, _LOW], stack.nodes[child, _HIGH] = start, top
        stack.sums[child, _ROOM], stack.sums[child, _DUALS] = left, gained + duals[order]


@inlined
def _price_children(pricer: Handle, stack: Stack) -> int:
    """Evaluate the next options of the newest nodes, which are siblings, into `option_costs`. Return how many."""
    candidates, child, first = stack.candidates, stack.cursor[_UNPRICED_NODE], stack.cursor[_UNPRICED_OPTION]
    depth, count = stack.nodes[child, _DEPTH] - 1, 0
    while child < stack.cursor[_NODES] and count < len(candidates.costs):
        at = count * (depth + 2)
        for slot in range(depth):
            candidates.members[at + slot] = stack.path[slot + 1]
        candidates.members[at + depth] = stack.nodes[child, _ORDER]
        candidates.members[at + depth + 1] = stack.options[first + count]
        count += 1
        candidates.starts[count] = at + depth + 2
        child += first + count == stack.nodes[child, _HIGH]
    price(pricer, candidates, count)
    for index in range(count):
        stack.option_costs[first + index] = candidates.costs[index]
    stack.cursor[_UNPRICED_NODE], stack.cursor[_UNPRICED_OPTION] = child, first + count
    return count
