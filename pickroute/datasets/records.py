"""An instance's record, which is its best known plan and bound, and the rule by which two records merge."""

import logging
import math
from typing import NamedTuple

from pickroute.datasets.best_known import BestKnown
from pickroute.datasets.picks import pick_rows, placed, read_picks
from pickroute.datasets.plans import added, claims_proof, walked_totals
from pickroute.datasets.schedules import Score, Work, is_scheduled, trip_for, without_pauses
from pickroute.datasets.solutions import TOLERANCE, AnyInstance, Solution, instance_hash, line_sequences
from pickroute.model import ScatteredInstance
from pickroute.model.batches import batch_picks
from pickroute.routing.checking.trips import SHORTEST_TOUR
from pickroute.routing.registry import POLICIES
from pickroute.routing.routes import routes

_log = logging.getLogger(__name__)

# Totals within this relative difference count as equal, since they differ only by rounding.
_EQUAL = 1e-9


class Claims(NamedTuple):
    """The statements about a solution that cannot be checked from its plan.

    `lower_bound` bounds the total of all plans whose tardiness is no greater than this plan's. `proven` marks an
    optimum, and `search_seconds` is the time limit of the longest search so far.
    """

    lower_bound: float | None = None
    proven: bool = False
    search_seconds: float = 0.0


class Record(NamedTuple):
    """A solution to store, with its score. `plan` holds all stored columns except those in `claims`."""

    score: Score
    plan: Solution
    claims: Claims

    @property
    def row(self) -> Solution:
        return self.plan | self.claims._asdict()

    def beats(self, other: "Record") -> bool:
        """Return whether this record has less tardiness than `other`, or the same tardiness and a smaller total."""
        is_shorter = self.score.total < other.score.total * (1 - _EQUAL)
        return other.score.is_later_than(self.score) or (is_shorter and not self.score.is_later_than(other.score))


def best_policy(instance: AnyInstance) -> str:
    """Return "optimal", or the strongest heuristic if the warehouse has too many blocks for optimal routing.

    A lower bound that was found under the heuristic does not hold for all routes.
    """
    return "optimal" if POLICIES["optimal"].fits(instance.warehouse) else "combined"


def new_record(instance: AnyInstance, work: Work, given: Solution, claims: Claims) -> Record:
    """Route the batches of `work` anew, schedule them without pauses, and return the record.

    Only the picks and the sequences of the row `given` are used, and the caller must have checked them. Where the
    routing policy is a heuristic, each batch keeps the better of its new and its given sequence.
    """
    plain, batches, trip = placed(instance, given), work.batches, trip_for(instance, SHORTEST_TOUR)
    policy = best_policy(instance)
    found = routes(plain.warehouse, *batch_picks(plain, batches), policy, minimise=trip.minimise)
    sequences = line_sequences(plain, batches, [route.sequence for route in found])
    if policy != "optimal" and given.get("sequences") is not None:
        by_lines = {frozenset(sequence): sequence for sequence in given["sequences"]}
        given_sequences = [by_lines[frozenset(sequence)] for sequence in sequences]
        pairs = (
            zip(walked_totals(plain, batches, candidates, None, trip), candidates, strict=True)
            for candidates in (sequences, given_sequences)
        )
        sequences = [sequence for _, sequence in map(min, *pairs)]
    length = added(walked_totals(plain, batches, sequences, None, SHORTEST_TOUR))
    plan: Solution = {"instance": instance.name, "length": length, "batches": batches, "sequences": sequences}
    plan["instance_hash"], score = instance_hash(instance), Score(0.0, length)
    if is_scheduled(instance):
        score = without_pauses(plain, work, walked_totals(plain, batches, sequences, None, trip))
        plan |= {"total_time": score.total, "tardiness": score.tardiness, "pickers": work.pickers}
    if isinstance(instance, ScatteredInstance):
        plan["picks"] = pick_rows(read_picks(given["picks"]))
    return Record(score, plan, claims)


def stated_claims(row: Solution) -> Claims:
    """Return the claims that a row states. The row must have been checked."""
    seconds = row.get("search_seconds")
    is_usable = isinstance(seconds, int | float) and 0 <= seconds < math.inf
    return Claims(row.get("lower_bound"), claims_proof(row), float(row["search_seconds"]) if is_usable else 0.0)


def claims_of(known: BestKnown) -> Claims:
    return stated_claims(known.row)._replace(lower_bound=known.lower_bound, proven=known.proven)


def merged(old: Record | None, new: Record) -> Record:
    """Return the better of the two plans, with the strongest claims of both records.

    A bound or proof that the better plan refutes is dropped with a warning. A plan without tardiness that reaches a
    bound counts as proven.
    """
    both = [new] if old is None else [old, new]
    best = new if old is None or new.beats(old) else old
    total, bounds, proven = best.score.total, [], False
    for record in both:
        bound = record.score.total if record.claims.proven else record.claims.lower_bound or 0.0
        if bound > total * (1 + TOLERANCE) or (record.claims.proven and record.score.is_later_than(best.score)):
            claim = "proof" if record.claims.proven else f"lower bound {bound:.12g}"
            _log.warning("%s: a plan refutes the %s, which is dropped.", best.plan["instance"], claim)
        else:
            bounds.append(bound)
            proven |= record.claims.proven or (not best.score.tardiness and bound >= total * (1 - _EQUAL))
    lower_bound = total if proven else min(max([0.0, *bounds]), total) or None
    return best._replace(claims=Claims(lower_bound, proven, max(record.claims.search_seconds for record in both)))
