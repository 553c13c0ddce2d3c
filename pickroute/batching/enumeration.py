"""List the feasible batches whose reduced cost is below a threshold, depth first and in lanes.

A node is a batch with the orders that may still join it, each priced with the batch. Where adding an order never
lowers a cost, the dearest of them is branched on first: every batch below that branch costs at least as much, and
gains at most a knapsack of the duals of the cheaper ones.

Identical orders can be handed to a plan's batches in any sequence, so only batches that take them in one unbroken
stretch are listed. That removes most symmetry, and tightens the relaxation.
"""

from typing import NamedTuple

import numpy as np

from pickroute.batching.columns import Columns, Members, empty_columns, joined, reduced_costs, smallest
from pickroute.batching.pricing import Candidates, Pricer, new_candidates, price
from pickroute.batching.run import Run
from pickroute.jit import helper, inlined, kernel
from pickroute.model.checks import Floats, Ints

_AT_ONCE = 256
_ORDER, _DEPTH, _LOW, _HIGH = range(4)
_ROOM, _DUALS = range(2)
_NODES, _FOUND, _UNPRICED_NODE, _UNPRICED_OPTION = range(4)


class Tree(NamedTuple):
    sizes: Floats
    duals: Floats  # [order]
    twins: Ints  # as in `Run`
    nodes: Ints  # [stack position, (last order, depth, its options from, to)]
    sums: Floats  # [stack position, (room left, duals gained)]
    options: Ints  # the orders that may join each node, the best dual per size first
    option_costs: Floats
    path: Ints  # [depth]: the orders of the present node
    cursor: Ints  # nodes on the stack, columns found, the first node and option that wait for a price
    candidates: Candidates
    found: Columns


class Enumeration:
    """One pass over the batches, which can pause. It keeps up to `most` columns, and lowers `threshold` to do so.

    `optimism` is the share of the duals of further orders that a batch may hope to gain: at 1, or infinite for a
    policy whose tours can shrink, no column is missed. Below 1 the pass is a quick heuristic.
    """

    def __init__(self, run: Run, duals: Floats, threshold: float, most: int, optimism: float) -> None:
        self._duals, self.threshold = duals, threshold
        self._run, self._most, self._optimism = run, most, optimism
        orders, width = run.orders, run.most_members
        # No size is quite 0, so that a dual per size is finite. No load can tell the difference.
        sizes = np.maximum(run.sizes, 1e-18 * run.limit)
        pairs = orders * (orders + 1) // 2
        self._kept = empty_columns(0, width)
        self._tree = tree = Tree(
            sizes,
            duals,
            run.twins,
            np.zeros((orders * width + 1, 4), np.int64),
            np.zeros((orders * width + 1, 2)),
            np.empty(pairs * width + orders, np.int64),
            np.empty(pairs * width + orders),
            np.zeros(width + 1, np.int64),
            np.array([1, 0, 1, 0]),
            new_candidates(run.at_once(_AT_ONCE), width + 1),
            empty_columns(most // 2 + orders, width),
        )
        ranking = np.argsort(-np.maximum(duals[:-1], 0) / sizes, kind="stable")
        tree.options[:orders], tree.option_costs[:orders] = ranking, run.costs(np.arange(orders + 1), ranking)
        tree.nodes[0, _HIGH], tree.sums[0] = orders, (run.limit, duals[-1])

    @property
    def is_done(self) -> bool:
        return bool(self._tree.cursor[_NODES] == 0)

    def advance(self, work: float) -> bool:
        """Price about `work` more batches, unless the run stops first. True once the pass is complete."""
        run, tree = self._run, self._tree
        while work > 0 and not self.is_done and not run.must_stop():
            done = _enumerate(run.pricer, tree, self.threshold, self._optimism, run.slice_size)
            run.spend(done)
            work -= done
            if tree.cursor[_FOUND] >= self._most // 2:
                self.columns()
        return self.is_done

    def columns(self) -> Columns:
        """The columns so far. After an exhaustive pass, they include all with a reduced cost below `threshold`."""
        tree = self._tree
        self._kept = joined(self._kept, tree.found.take(slice(0, tree.cursor[_FOUND])))
        tree.cursor[_FOUND] = 0
        if len(self._kept.costs) > self._most:
            reduced = reduced_costs(self._kept, self._duals)
            best = smallest(reduced, self._most)
            self._kept, self.threshold = self._kept.take(best), float(reduced[best].max())
        return self._kept


@kernel
def _enumerate(pricer: Pricer, tree: Tree, threshold: float, optimism: float, work: int) -> int:
    """Expand nodes until `work` is done, none is left or `found` could overflow; return the work done."""
    nodes, sums, cursor, done = tree.nodes, tree.sums, tree.cursor, 0
    while cursor[_NODES] and done < work and cursor[_FOUND] + len(tree.sizes) <= len(tree.found.costs):
        if cursor[_UNPRICED_NODE] < cursor[_NODES]:
            done += _price_children(pricer, tree)
            continue
        cursor[_NODES] -= 1
        node = cursor[_NODES]
        depth, low, high = nodes[node, _DEPTH], nodes[node, _LOW], nodes[node, _HIGH]
        tree.path[depth] = nodes[node, _ORDER]
        for option in range(low, high):
            if tree.option_costs[option] - sums[node, _DUALS] - tree.duals[tree.options[option]] < threshold:
                _record(tree, depth, option)
        _branch(tree, depth, low, high, sums[node, _ROOM], sums[node, _DUALS], threshold, optimism)
        cursor[_UNPRICED_NODE], cursor[_UNPRICED_OPTION] = node, high
        done += 1
    return done


@inlined
def _record(tree: Tree, depth: int, option: int) -> None:
    column = tree.found.members[tree.cursor[_FOUND]]
    for slot in range(len(column)):
        column[slot] = tree.path[slot + 1] if slot < depth else len(tree.sizes)
    column[depth], tree.found.costs[tree.cursor[_FOUND]] = tree.options[option], tree.option_costs[option]
    tree.cursor[_FOUND] += _is_unbroken(tree.twins, column, depth + 1)


@helper
def _is_unbroken(twins: Ints, column: Members, size: int) -> bool:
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
    tree: Tree, depth: int, low: int, high: int, room: float, gained: float, threshold: float, optimism: float
) -> None:
    """Push a child for each option below which a column could lie. Its options are the cheaper ones that fit."""
    options, costs, sizes, duals = tree.options, tree.option_costs, tree.sizes, tree.duals
    smallest_size, top = np.inf, high
    for option in range(low, high):
        smallest_size = min(smallest_size, sizes[options[option]])
    best_rate = max(duals[options[low]], 0.0) / sizes[options[low]]
    for option in range(low, high):
        order, cost = options[option], costs[option]
        left = room - sizes[order]
        # How much the duals of further orders must add for a column to lie below this child.
        needed = (cost - gained - duals[order] - threshold) / optimism if optimism < np.inf else -np.inf
        if left < smallest_size or best_rate * left < needed:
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
        child = tree.cursor[_NODES]
        tree.cursor[_NODES] += 1
        tree.nodes[child, _ORDER], tree.nodes[child, _DEPTH] = order, depth + 1
        tree.nodes[child, _LOW], tree.nodes[child, _HIGH] = start, top
        tree.sums[child, _ROOM], tree.sums[child, _DUALS] = left, gained + duals[order]


@inlined
def _price_children(pricer: Pricer, tree: Tree) -> int:
    """Price the next options of the newest nodes, which are siblings, and return how many."""
    candidates, child, first = tree.candidates, tree.cursor[_UNPRICED_NODE], tree.cursor[_UNPRICED_OPTION]
    depth, count = tree.nodes[child, _DEPTH] - 1, 0
    while child < tree.cursor[_NODES] and count < len(candidates.costs):
        at = count * (depth + 2)
        for slot in range(depth):
            candidates.members[at + slot] = tree.path[slot + 1]
        candidates.members[at + depth] = tree.nodes[child, _ORDER]
        candidates.members[at + depth + 1] = tree.options[first + count]
        count += 1
        candidates.starts[count] = at + depth + 2
        child += first + count == tree.nodes[child, _HIGH]
    price(pricer, candidates, count)
    for index in range(count):
        tree.option_costs[first + index] = candidates.costs[index]
    tree.cursor[_UNPRICED_NODE], tree.cursor[_UNPRICED_OPTION] = child, first + count
    return count
