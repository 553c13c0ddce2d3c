"""The annealing kernel for one part: draw moves from the estimates, evaluate them, and make the accepted ones.

Good plans fill their carts almost completely, so few moves between them are feasible. Carts may therefore be overloaded
for a penalty, which adapts so that the plan is feasible part of the time.
"""

import numpy as np

from pickroute.batching.candidates import price
from pickroute.batching.columns import order_key
from pickroute.batching.generator import Generator, random_bits
from pickroute.batching.run import RELATIVE_TOLERANCE
from pickroute.batching.search.estimates import NONE, Offer, estimate, next_bit, partner, takers
from pickroute.batching.search.parts import Part, settle, shift, slot_of, swap
from pickroute.batching.search.workspace import (
    BEST,
    MARGIN,
    OVERLOADED,
    PENALTY,
    TEMPERATURE,
    TOTAL,
    Pricers,
    Rules,
    Seen,
    Workspace,
)
from pickroute.jit import Handle, helper, inlined, kernel
from pickroute.jit.simd import WIDTH
from pickroute.model.checks import Floats, Ints

_BATCH, _ORDER, _GROUP = range(3)
_SOURCE, _TARGET, _OUT, _OUT_TOO, _BACK = range(5)

# Moves are evaluated in groups. After this many draws per place in the group, a group is evaluated even if not full.
_DRAWS_PER_MOVE = 32
# The work of skipping an order, making an offer and writing a move, in units of one scanned SIMD vector.
_VECTORS_PER_SKIP, _VECTORS_PER_OFFER, _VECTORS_PER_MOVE = 4, 16, 64
# Quantiles of the exponential distribution, which a table gives far sooner than a logarithm.
_THRESHOLDS = -np.log((np.arange(4096) + 0.5) / 4096)


@kernel
def anneal(
    pricers: Pricers,
    part: Part,
    space: Workspace,
    seen: Seen,
    rules: Rules,
    generator: Generator,
    work: float,
    until_feasible: bool,
) -> float:
    """Anneal at the present temperature for about `work`, and return the work done.

    With `until_feasible`, stop as soon as no cart is overloaded.

    Rounds of estimates for the stale batches alternate with groups of moves. A move is accepted if its change in cost
    and penalty is at most the temperature times an exponential variate (the Metropolis criterion). This threshold is
    drawn first, so that only moves whose estimate is below the threshold plus a margin are evaluated. Acceptance always
    rests on the evaluated cost, never on the estimate.

    The kernel changes `part`, `space` and `seen`, whose classes give the shapes, and advances `generator`.
    """
    state, cursor, done = space.state, space.cursor, 0.0
    while done < work and (state[OVERLOADED] > 0 or not until_feasible):
        if cursor[_BATCH] < len(part.held):
            spent = _next_estimates(pricers.estimating, part, space) * pricers.estimate_work
            space.credit[0] += spent * rules.moves_per_estimate
            done += spent
            continue
        count, vectors = _draw_moves(part, space, rules, generator)
        price(pricers.exact, space.candidates, 2 * count)
        cursor[_GROUP] += 1
        for move in range(count):
            _try_move(part, space, seen, rules, move)
        if state[OVERLOADED] == 0 and state[TOTAL] < state[BEST] * (1 - RELATIVE_TOLERANCE):
            state[BEST] = state[TOTAL] = part.cost.sum()
            for order in range(len(space.best)):
                space.best[order] = part.batch_of[order]
        _adapt(state, rules, part.limit)
        spent = 2 * max(count, 1) + vectors * pricers.vector_work
        space.credit[0] -= spent
        done += spent
        if space.credit[0] <= 0:
            cursor[_BATCH], space.credit[0] = 0, 0.0
    return done


@helper
def _next_estimates(pricer: Handle, part: Part, space: Workspace) -> int:
    """Refresh the next estimates of a stale batch, if one is left, and return the number of batches evaluated.

    At the end of a round, `part.slots_used` is recomputed.
    """
    cursor, orders = space.cursor, len(part.orders)
    while cursor[_BATCH] < len(part.held) and not part.is_stale[cursor[_BATCH]]:
        cursor[_BATCH] += 1
    batch, low = cursor[_BATCH], cursor[_ORDER]
    if batch == len(part.held):
        part.slots_used[:] = 0
        for batch in range(len(part.held)):
            part.slots_used[batch // WIDTH] = max(part.slots_used[batch // WIDTH], part.held[batch])
        return 0
    high = min(low + space.estimates_at_once, orders)
    estimate(pricer, part, batch, low, high, space.candidates)
    cursor[_ORDER], part.is_stale[batch] = high % orders, high < orders
    return int(high - low + 1)


@inlined
def _below(bits: np.uint64, shift: int, limit: int) -> int:
    """Return a number below `limit` from the 16 random bits at `shift`. A small limit uses only the highest of them."""
    return int(np.int64((((bits >> np.uint64(shift)) & np.uint64(0xFFFF)) * np.uint64(limit)) >> np.uint64(16)))


@helper
def _draw_moves(part: Part, space: Workspace, rules: Rules, generator: Generator) -> tuple[int, int]:
    """Draw a group of moves. Return their number, and the work done in scanned vectors.

    Move i goes into `space.moves[i]` and `space.allowance[i]`. Its new source and target batches become candidates 2i
    and 2i + 1 of `space.candidates`.

    A random order, alone or with another of its batch, is offered to `WIDTH` batches at a time, until some batch has a
    move whose estimate passes. One of these moves is taken at random. So an order with one good move is moved as often
    as an order that fits anywhere. Two identical orders are not swapped.
    """
    state, orders, vectors, count, work = space.state, len(part.orders), len(part.slots_used), 0, 0
    for _ in range(_DRAWS_PER_MOVE * len(space.allowance)):
        bits, more_bits = random_bits(generator), random_bits(generator)
        order, second = int(np.int64((bits >> np.uint64(32)) * np.uint64(orders) >> np.uint64(32))), orders
        order_index = np.uint64(order)
        source, size, saved = (
            part.batch_of[order_index],
            part.sizes[order_index],
            part.seated_saving[np.uint64(part.seat_of[order_index])],
        )
        if saved <= 0 and _below(more_bits, 40, 256) < 256 * rules.idle_share:
            work += _VECTORS_PER_SKIP
            continue
        mates = part.held[np.uint64(source)] - 1
        if _below(more_bits, 48, 256) < 256 * rules.pair_share and mates:
            slot = _below(more_bits, 0, mates)
            second = part.members[source, slot + (slot >= slot_of(part, order))]
            size, saved = size + part.sizes[second], saved + part.seated_saving[part.seat_of[second]]
        threshold = state[TEMPERATURE] * _THRESHOLDS[bits & np.uint64(len(_THRESHOLDS) - 1)]
        overload = part.load[np.uint64(source)] - part.limit
        most = threshold + state[MARGIN] * state[TEMPERATURE] + saved + state[PENALTY] * max(overload, 0.0)
        offer = Offer(source, order, second, size, overload - size, state[PENALTY], most)

        vector, passing = _below(bits, 16, vectors), 0
        work += _VECTORS_PER_OFFER
        for _ in range(vectors):
            vector = vector + 1 if vector + 1 < vectors else 0
            work += part.slots_used[np.uint64(vector)] + 2
            passing = takers(part, offer, vector)
            if passing:
                break
        if not passing:
            continue
        target = vector * WIDTH + next_bit(passing, _below(more_bits, 32, WIDTH))
        back = partner(part, offer, target, _below(more_bits, 16, part.held[target] + 1))
        if (
            back != NONE
            and second == orders
            and part.kinds[back] == part.kinds[order_index]
            and part.sizes[back] == size
        ):
            continue
        work += _VECTORS_PER_MOVE
        count += _write_move(part, space, count, offer, target, back, threshold)
        if count == len(space.allowance):
            break
    return count, work


@inlined
def _write_move(
    part: Part, space: Workspace, move: int, offer: Offer, target: int, back: int, threshold: float
) -> bool:
    """Store a move, its two new batches and its allowance. Return False instead if the target has too few slots.

    The allowance is the Metropolis `threshold` minus the change in the overload penalty.
    """
    out_too, candidates = offer.second if offer.second < len(part.orders) else NONE, space.candidates
    if part.held[target] + (out_too != NONE) + (back == NONE) > part.members.shape[1]:
        return False
    moved = offer.size - (0.0 if back == NONE else part.sizes[back])
    allowance = threshold
    for batch, change in ((offer.batch, -moved), (target, moved)):
        before = part.load[batch] - part.limit
        allowance -= offer.penalty * (_counted(space, before + change) - _counted(space, before))
    middle = _write_batch(
        part, offer.batch, (offer.order, out_too), (back, NONE), candidates.members, candidates.starts[2 * move]
    )
    end = _write_batch(part, target, (back, NONE), (offer.order, out_too), candidates.members, middle)
    candidates.starts[2 * move + 1], candidates.starts[2 * move + 2], space.allowance[move] = middle, end, allowance
    for field, value in enumerate((offer.batch, target, offer.order, out_too, back)):
        space.moves[move, field] = value
    return True


@inlined
def _counted(space: Workspace, overload: float) -> float:
    """Return the overload that is penalised: 0 for a feasible load, and otherwise at least `space.least_overload`."""
    return max(overload, space.least_overload) if overload > 0 else 0.0


@inlined
def _write_batch(
    part: Part, batch: int, leaving: tuple[int, int], joining: tuple[int, int], members: Ints, start: int
) -> int:
    """Write the batch without `leaving` and with `joining` into `members` from `start` on, and return where it ends.

    Unused entries of the two pairs are NONE. The orders are written with the instance's numbers.
    """
    batch_members, end = part.priced_members[np.uint64(batch)], start + part.held[np.uint64(batch)]
    for slot in range(np.uint64(end - start)):
        members[np.uint64(start) + slot] = batch_members[slot]
    first = NONE if leaving[0] == NONE else slot_of(part, leaving[0])
    second = NONE if leaving[1] == NONE else slot_of(part, leaving[1])
    # The later slot first, since the last member fills each gap.
    for slot in (max(first, second), min(first, second)):
        if slot != NONE:
            end -= 1
            members[np.uint64(start + slot)] = members[np.uint64(end)]
    for order in joining:
        if order != NONE:
            members[np.uint64(end)] = part.orders[np.uint64(order)]
            end += 1
    return int(end)


@inlined
def _try_move(part: Part, space: Workspace, seen: Seen, rules: Rules, move: int) -> None:
    """Make an evaluated move if its change in cost is within its allowance, and adapt the margin.

    The move is skipped if an earlier move of its group has changed one of its batches, since its costs are then out of
    date.
    """
    state, candidates, group = space.state, space.candidates, space.cursor[_GROUP]
    source, target = space.moves[move, _SOURCE], space.moves[move, _TARGET]
    if space.touched[source] == group or space.touched[target] == group:
        return
    emptied = candidates.starts[2 * move] == candidates.starts[2 * move + 1]
    costs = 0.0 if emptied else candidates.costs[2 * move], candidates.costs[2 * move + 1]
    change = costs[0] + costs[1] - part.cost[source] - part.cost[target]
    if change == np.inf:
        # The move breaks a side constraint that the estimates ignore, so it must not affect the margin.
        return
    passes = change <= space.allowance[move]
    state[MARGIN] += rules.margin_step * (passes - rules.pass_rate)
    if not passes:
        return
    if space.moves[move, _BACK] != NONE:
        swap(part, space.moves[move, _OUT], space.moves[move, _BACK])
    for field in range(_OUT + (space.moves[move, _BACK] != NONE), _OUT_TOO + 1):
        if space.moves[move, field] != NONE:
            shift(part, space.moves[move, field], target)
    state[TOTAL] += change
    for batch, cost in ((source, costs[0]), (target, costs[1])):
        state[OVERLOADED] -= part.load[batch] > part.limit
        settle(part, batch, cost)
        state[OVERLOADED] += part.load[batch] > part.limit
        space.touched[batch] = group
        if len(seen.keys) and part.held[batch] and part.load[batch] <= part.limit:
            _remember(seen, part.priced_members[batch, : part.held[batch]], cost)


@inlined
def _adapt(state: Floats, rules: Rules, limit: float) -> None:
    """Keep the margin within its limits, and steer the penalty towards `rules.overloaded` overloaded carts."""
    state[MARGIN] = min(max(state[MARGIN], rules.least_margin), rules.most_margin)
    error = min((state[OVERLOADED] - rules.overloaded) / (2 * rules.overloaded), 2.0)
    least = state[TEMPERATURE] / limit
    state[PENALTY] = min(max(state[PENALTY] * (1 + rules.penalty_step * error), least), rules.most_penalty * least)


@helper
def _remember(seen: Seen, members: Ints, cost: float) -> None:
    """Store a batch in `seen`, unless its hash shows that it was stored recently."""
    key = np.uint64(0)
    for order in members:
        key += order_key(order)
    entry = key & np.uint64(len(seen.keys) - 1)
    if seen.keys[entry] != key:
        seen.keys[entry], column = key, seen.kept[0] % len(seen.columns.costs)
        seen.kept[0] += 1
        seen.columns.costs[column] = cost
        for slot in range(seen.columns.members.shape[1]):
            seen.columns.members[column, slot] = members[slot] if slot < len(members) else seen.padding
