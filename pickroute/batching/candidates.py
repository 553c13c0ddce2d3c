"""Batches that await evaluation. Kernels collect them, since a pricer takes as long for one batch as for sixteen."""

from typing import NamedTuple

import numpy as np

from pickroute.jit import Handle, inlined
from pickroute.model.checks import Floats, Ints
from pickroute.routing import pricing


class Candidates(NamedTuple):
    """Candidate i has the orders `members[starts[i]:starts[i + 1]]`."""

    starts: Ints
    members: Ints
    costs: Floats


def new_candidates(count: int, most_members: int) -> Candidates:
    return Candidates(np.zeros(count + 1, np.int64), np.zeros(count * most_members, np.int64), np.zeros(count))


@inlined
def price(pricer: Handle, candidates: Candidates, count: int) -> None:
    """Evaluate the first `count` candidates into `candidates.costs`."""
    pricing.price(pricer, candidates.starts, candidates.members, candidates.costs[:count])
