"""The tuned parameters and the work arrays of the annealing kernel."""

from typing import NamedTuple

import numpy as np

from pickroute.batching.candidates import Candidates, new_candidates
from pickroute.batching.columns import Columns, Keys, empty_columns
from pickroute.batching.problem import Problem
from pickroute.batching.search.parts import Part
from pickroute.jit import Handle
from pickroute.model.checks import Floats, Ints

TEMPERATURE, PENALTY, MARGIN, BEST, TOTAL, OVERLOADED = range(6)

# A move changes two batches, so a group of this many fills the SIMD lanes once. In a larger group, more moves would
# conflict by changing the same batch.
_MOVES_AT_ONCE = 8
_ESTIMATES_AT_ONCE = 63
# Scanning this many vectors of estimates takes as long as the quickest evaluation of a batch.
_VECTORS_PER_WORK = 24
# Carts may be overloaded only where the mean batch has at most this many orders.
_MOST_MEMBERS_TO_OVERLOAD = 9
# The `pair_share` where all orders have the same size. Then only a cart with room can take two orders for one.
_EQUAL_PAIR_SHARE = 0.1
# In a short run the penalty step rises to _PENALTY_WORK / work, up to a limit, so that the penalty settles in time.
_PENALTY_WORK, _MOST_PENALTY_STEP = 1000.0, 0.02


class Rules(NamedTuple):
    """The tuned parameters for drawing moves and penalising overloads.

    The values come from trials on 100 to 10,000 orders, mostly on generated instances. A move is evaluated only if its
    estimate is below the acceptance threshold plus a *margin*.

    Attributes:
        pair_share: the probability that two orders leave a batch together. Uneven sizes need such moves.
        idle_share: the probability of skipping a drawn order whose removal saves nothing. Where demand is skewed,
            nearly all orders are such, and their moves only make room for other moves.
        moves_per_estimate: the work on moves for each unit of work on estimates.
        pass_rate: the share of evaluated moves that should be accepted. The margin adapts to reach it.
        margin_step, least_margin, most_margin: the margin's step and limits, as multiples of the temperature. With a
            smaller margin, good moves with bad estimates are never tried.
        overloaded: the mean number of overloaded carts that the penalty aims at.
        first_penalty: the initial penalty for an overload of a whole cart, as a multiple of a batch's mean cost.
        penalty_step: the penalty's relative change per group of moves. With a larger step, the penalty oscillates.
        most_penalty: the highest penalty for an overload of a whole cart, as a multiple of the temperature.
        least_overload: the least that an overload counts as, in mean order sizes. So the penalty removes even the
            slightest overload.
    """

    pair_share: float = 0.45
    idle_share: float = 0.75
    moves_per_estimate: float = 3.0
    pass_rate: float = 0.25
    margin_step: float = 0.002
    least_margin: float = 1.0
    most_margin: float = 30.0
    overloaded: float = 0.3
    first_penalty: float = 1.0
    penalty_step: float = 0.001
    most_penalty: float = 1e4
    least_overload: float = 0.05


RULES = Rules()


def rules_for(problem: Problem, batches: int, work: float) -> Rules:
    """Return the rules for a cooling run of this much work.

    A prohibitive penalty rules overloads out where the orders have equal sizes or a cart holds many. Feasible moves
    abound there, and each rise and fall of the penalty would force costly repairs that act like a higher temperature.
    """
    are_equal = problem.sizes.min() == problem.sizes.max()
    if not are_equal and problem.orders <= _MOST_MEMBERS_TO_OVERLOAD * batches:
        return RULES._replace(penalty_step=min(max(RULES.penalty_step, _PENALTY_WORK / work), _MOST_PENALTY_STEP))
    pair_share = _EQUAL_PAIR_SHARE if are_equal else RULES.pair_share
    return RULES._replace(pair_share=pair_share, first_penalty=1e6, penalty_step=0.0, most_penalty=1e15)


class Pricers(NamedTuple):
    """The pricers that evaluate moves and estimate them.

    `estimate_work` and `vector_work` are the work of one estimate and of scanning one vector. Their unit is one
    evaluation of a batch by `exact`.
    """

    exact: Handle
    estimating: Handle
    estimate_work: float
    vector_work: float


class Seen(NamedTuple):
    """A ring buffer of feasible batches that the search has visited. When it is full, the oldest is overwritten."""

    columns: Columns
    keys: Keys  # a hash table of recently stored batches; its length is a power of 2, or 0 if none are stored
    kept: Ints  # [1]: how many batches have been stored, including overwritten ones
    padding: int  # fills a column's unused slots: the number of orders


class Workspace(NamedTuple):
    """The annealing kernel's state for one part, kept in arrays so that the kernel can pause."""

    state: Floats  # temperature, penalty per unit of overload, margin, best feasible total, total, overloaded carts
    cursor: Ints  # the next batch and order to estimate, groups of moves drawn
    credit: Floats  # [1]: the work left for moves before the next round of estimates
    best: Ints  # [order]: its batch in the best feasible plan
    candidates: Candidates
    moves: Ints  # [move, (source, target, the two orders that leave the source, the order that comes back)]
    allowance: Floats  # [move]: the largest rise in cost at which the move is accepted
    touched: Ints  # [batch]: the last group of moves that changed it
    estimates_at_once: int
    least_overload: float


def new_seen(problem: Problem, most: int) -> Seen:
    """Return an empty store for `most` batches. `most` must be 0 or a power of 2."""
    return Seen(
        empty_columns(most, problem.most_members), np.zeros(2 * most, np.uint64), np.zeros(1, np.int64), problem.orders
    )


def make_pricers(problem: Problem, estimating: Problem) -> Pricers:
    work = problem.quickest_work / _VECTORS_PER_WORK
    return Pricers(problem.pricer, estimating.estimator, problem.slice_size / estimating.slice_size, work)


def make_workspace(problem: Problem, estimating: Problem, part: Part, rules: Rules) -> Workspace:
    """Return the workspace for a part, which must be feasible. The caller sets the temperature, penalty and margin."""
    moves, total = problem.at_once(2 * _MOVES_AT_ONCE) // 2, part.cost.sum()
    return Workspace(
        np.array([0.0, 0.0, 0.0, total, total, 0.0]),
        np.zeros(3, np.int64),
        np.zeros(1),
        part.batch_of.copy(),
        new_candidates(_ESTIMATES_AT_ONCE + 1, part.members.shape[1] + 2),
        np.zeros((moves, 5), np.int64),
        np.zeros(moves),
        np.zeros(len(part.held), np.int64),
        estimating.at_once(_ESTIMATES_AT_ONCE),
        rules.least_overload * float(part.sizes.mean()),
    )
