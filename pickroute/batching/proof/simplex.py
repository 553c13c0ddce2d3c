"""A dense dual simplex for the nodes of the branch and bound.

Its linear programs have one row per order and one for the number of batches, all equal to a constant, and differ from
their parent by a few banned columns. At that size a node takes tens of microseconds here, far less than one call into
a general solver. Nothing rests on its accuracy: `safe_bound` recomputes each bound from the duals alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickroute.batching.columns import Members
from pickroute.jit import helper, inlined, reassociating
from pickroute.model.checks import Floats, Ints

OPTIMAL, CUT_OFF, UNFINISHED = range(3)
# The matrix holds only 0 and 1, so these tolerances on values and pivots can be absolute.
_FEASIBLE = 1e-7
_PIVOT = 1e-7


class Model(NamedTuple):
    """The columns, shared by all nodes. A node uses the first `Nodes.alive` of them, so a banned column moves back."""

    members: Members  # [slot, column], padded with the number of orders
    costs: Floats
    reduced: Floats  # [column]: the reduced costs at the present node
    pivot_row: Floats  # [column]: scratch
    weights: Floats  # [row]: scratch
    direction: Floats  # [row]: scratch
    batches: int  # the number of batches that a plan must have
    tolerance: float  # of a reduced cost


class Nodes(NamedTuple):
    """A stack of simplex bases, one for each open node.

    There is a row for each order and a last row for the number of batches. A *position* is a place in the basis.
    """

    inverse: Floats  # [node, position, row]
    norms: Floats  # [node, position]: the squared norms of the rows of the inverse
    values: Floats  # [node, position]
    duals: Floats  # [node, row]
    basis: Members  # [node, position, slot]
    basis_costs: Floats  # [node, position]
    banned: NDArray[np.bool_]  # [node, position]: whether the value must be 0, as for an artificial column
    alive: Ints  # [node]: the number of columns that are not banned


def new_nodes(depth: int, rows: int, width: int) -> Nodes:
    shape = depth, rows
    return Nodes(
        np.empty((*shape, rows)),
        np.empty(shape),
        np.empty(shape),
        np.empty(shape),
        np.zeros((*shape, width), np.int16),
        np.zeros(shape),
        np.empty(shape, np.bool_),
        np.zeros(depth, np.int64),
    )


@helper
def fresh_basis(model: Model, nodes: Nodes, node: int) -> None:
    """Give the node a basis of artificial columns only.

    These columns are fixed at 0 and so may have any cost. Therefore the node keeps the duals that it has.
    """
    rows = nodes.values.shape[1]
    for position in range(rows):
        for row in range(rows):
            nodes.inverse[node, position, row] = position == row
        nodes.norms[node, position], nodes.banned[node, position] = 1.0, True
        nodes.values[node, position] = 1.0 if position < rows - 1 else model.batches


@helper
def copy_node(nodes: Nodes, source: int, target: int) -> None:
    rows = nodes.values.shape[1]
    for position in range(rows):
        old, new = nodes.inverse[source, position], nodes.inverse[target, position]
        for row in range(rows):
            new[row] = old[row]
        for slot in range(nodes.basis.shape[2]):
            nodes.basis[target, position, slot] = nodes.basis[source, position, slot]
        for field in (nodes.norms, nodes.values, nodes.duals, nodes.basis_costs):
            field[target, position] = field[source, position]
        nodes.banned[target, position] = nodes.banned[source, position]
    nodes.alive[target] = nodes.alive[source]


@inlined
def ban(model: Model, nodes: Nodes, node: int, column: int) -> None:
    """Remove a column from the node by swapping it with the last live one. `model.reduced` is not swapped."""
    nodes.alive[node] -= 1
    last, members = nodes.alive[node], model.members
    for slot in range(len(members)):
        members[slot, column], members[slot, last] = members[slot, last], members[slot, column]
    model.costs[column], model.costs[last] = model.costs[last], model.costs[column]


@helper
def _times_columns(model: Model, vector: Floats, alive: int, out: Floats) -> float:
    """Set `out[:alive]` to the products of `vector` [row] with the columns, and return its product with the right side.

    The number of slots must be even. `model.weights` is overwritten.
    """
    last, weights, members = len(vector) - 1, model.weights, model.members
    total = vector[last] * model.batches
    for row in range(last):
        weights[row] = vector[row]
        total += vector[row]
    weights[last] = 0.0
    for column in range(alive):
        out[column] = vector[last]
    for slot in range(0, len(members), 2):
        first, second = members[slot], members[slot + 1]
        for column in range(alive):
            out[column] += weights[np.uint16(first[column])] + weights[np.uint16(second[column])]
    return total


@helper
def safe_bound(model: Model, nodes: Nodes, node: int) -> float:
    """Recompute `model.reduced`, and return a lower bound for the node that holds whatever the duals are.

    A plan's total is the duals times the right-hand side, plus the reduced costs of its `model.batches` columns. None
    of these reduced costs is below the lowest of the node.
    """
    total, lowest = _times_columns(model, nodes.duals[node], nodes.alive[node], model.reduced), 0.0
    for column in range(nodes.alive[node]):
        model.reduced[column] = model.costs[column] - model.reduced[column]
        lowest = min(lowest, model.reduced[column])
    return total + model.batches * lowest


@helper
def optimise(model: Model, nodes: Nodes, node: int, cutoff: float, most_pivots: int) -> tuple[int, float, int]:
    """Pivot until the node is solved or its bound exceeds `cutoff`. Return the status, the bound and the pivots made.

    This is the dual simplex with an explicit inverse. The row that leaves has the largest infeasibility relative to the
    norm of its row of the inverse (dual steepest edge). A value is infeasible if it is negative, or if it belongs to a
    banned column and is not 0. The ratio test chooses the column that enters. If there is none, that row of the inverse
    is a Farkas certificate, which is checked against the right-hand side.

    The kernel changes the node's basis, values and duals, and `model.reduced`. Only the status CUT_OFF is checked
    against the data. With OPTIMAL, or UNFINISHED after `most_pivots`, the bound is an estimate.
    """
    alive, duals, values = nodes.alive[node], nodes.duals[node], nodes.values[node]
    reduced, pivot_row, bound = model.reduced, model.pivot_row, safe_bound(model, nodes, node)
    for pivots in range(most_pivots):
        if bound > cutoff:
            bound = safe_bound(model, nodes, node)
            if bound > cutoff:
                return CUT_OFF, bound, pivots
        leaving, steepest = -1, 0.0
        for position in range(len(values)):
            excess = abs(values[position]) if nodes.banned[node, position] else -values[position]
            if excess > _FEASIBLE and excess * excess > steepest * nodes.norms[node, position]:
                leaving, steepest = position, excess * excess / nodes.norms[node, position]
        if leaving < 0:
            return OPTIMAL, bound, pivots
        inverse_row, sign = nodes.inverse[node, leaving], 1.0 if values[leaving] > 0 else -1.0
        shortfall = sign * _times_columns(model, inverse_row, alive, pivot_row)
        # The tolerance in the ratio prefers a large pivot among ties.
        entering, ratio = -1, 1e300
        for column in range(alive):
            size = sign * pivot_row[column]
            if max(reduced[column], 0.0) + model.tolerance < ratio * size and size > _PIVOT:
                entering, ratio = column, (max(reduced[column], 0.0) + model.tolerance) / size
        if entering < 0:
            if shortfall > 2 * model.batches * _PIVOT:
                return CUT_OFF, np.inf, pivots
            values[leaving] = 0.0
            continue
        step = max(reduced[entering], 0.0) / pivot_row[entering]
        bound += step * values[leaving]
        for column in range(alive):
            reduced[column] -= step * pivot_row[column]
        for row in range(len(duals)):
            duals[row] += step * inverse_row[row]
        _exchange(model, nodes, node, leaving, entering)
    return UNFINISHED, bound, most_pivots


@helper
def _exchange(model: Model, nodes: Nodes, node: int, leaving: int, entering: int) -> None:
    """Put column `entering` at position `leaving`: a rank-one update of the inverse, its norms and the values.

    The inverse times that column is the sum of the inverse's columns for its orders and for the number of batches.
    """
    inverse, values, norms, direction = nodes.inverse[node], nodes.values[node], nodes.norms[node], model.direction
    last = len(values) - 1
    for position in range(last + 1):
        direction[position] = inverse[position, last]
    for slot in range(len(model.members)):
        order = nodes.basis[node, leaving, slot] = model.members[slot, entering]
        if order < last:
            for position in range(last + 1):
                direction[position] += inverse[position, np.uint16(order)]
    nodes.basis_costs[node, leaving], nodes.banned[node, leaving] = model.costs[entering], False
    scale, pivot_row = 1 / direction[leaving], model.weights
    for row in range(last + 1):
        pivot_row[row] = inverse[leaving, row] * scale
    value = values[leaving] * scale
    direction[leaving] -= 1
    for position in range(last + 1):
        if abs(direction[position]) > 1e-13:
            values[position] -= direction[position] * value
            norms[position] = _subtract(inverse[position], direction[position], pivot_row)


@reassociating
def _subtract(row: Floats, factor: float, other: Floats) -> float:
    """Subtract `factor * other` from `row` in place, and return the squared norm of the result."""
    norm = 0.0
    for i in range(len(row)):
        row[i] -= factor * other[i]
        norm += row[i] * row[i]
    return norm
