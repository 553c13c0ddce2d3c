"""The exact sweep as a shortest path problem in an acyclic network, for callers that choose what a route passes.

A *stretch* is a subaisle, or one of the parts into which a route's ends cut a subaisle. A route serves each stretch by
one of the `MOVES`. The caller sets the moves' prices, which may include rewards. The network omits dominated moves (see
`exact.stages.RANKED_MOVES`), so the prices of each stretch must satisfy two conditions:

- BOTH_RETURNS costs no more than any other move except a traversal.
- FRONT_RETURN and REAR_RETURN each cost no more than SKIP.
"""

from pickroute.routing.exact.states import (
    BOTH_RETURNS,
    DOUBLE_TRAVERSAL,
    FRONT_RETURN,
    MOVES,
    REAR_RETURN,
    SKIP,
    TRAVERSAL,
)
from pickroute.routing.network.paths import Network, costs_around, lesser, shortest_cost, trace
from pickroute.routing.network.terrain import Terrain

__all__ = [
    "BOTH_RETURNS",
    "DOUBLE_TRAVERSAL",
    "FRONT_RETURN",
    "MOVES",
    "REAR_RETURN",
    "SKIP",
    "TRAVERSAL",
    "Network",
    "Terrain",
    "costs_around",
    "lesser",
    "shortest_cost",
    "trace",
]
