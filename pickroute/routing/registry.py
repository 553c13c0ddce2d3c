"""The routing policies by name. A new policy is a module in `policies` with a `walk` kernel, and a line here."""

from dataclasses import dataclass

from pickroute.model import InputError, Warehouse
from pickroute.model.checks import one_of
from pickroute.model.warehouse import MAX_BLOCKS

MAX_EXACT_BLOCKS = 6


@dataclass(frozen=True)
class Policy:
    """What the library needs to know of a policy besides its kernel.

    Attributes:
        module: its module in `pickroute.routing.policies`.
        max_blocks: the most blocks that it is defined for.
        closed_aisles: whether it is defined for aisles that are closed at the rear.
        sweeps: whether it builds its route with the state tables, from any start to any end. The other policies
            only walk from the front cross aisle and back to it; `policies.ends` fits that walk to other ends.
        exact: whether its tours from the depot are the shortest, so that adding a pick never shortens one.
        lane_blocks: the most blocks that its module's `lane_lengths` handles; see `lanes.variants`.
    """

    module: str
    max_blocks: int = MAX_BLOCKS
    closed_aisles: bool = False
    sweeps: bool = False
    exact: bool = False
    lane_blocks: int = 0

    def fits(self, warehouse: Warehouse) -> bool:
        return warehouse.blocks <= self.max_blocks and (self.closed_aisles or not warehouse.closed_at_rear)


POLICIES = {
    "optimal": Policy("optimal", MAX_EXACT_BLOCKS, closed_aisles=True, sweeps=True, exact=True, lane_blocks=3),
    "s-shape": Policy("s_shape", lane_blocks=2),
    "largest-gap": Policy("largest_gap", lane_blocks=2),
    "aisle-by-aisle": Policy("aisle_by_aisle", closed_aisles=True, lane_blocks=6),
    "combined": Policy("combined", lane_blocks=2),
    "combined-plus": Policy("combined_plus", max_blocks=2, lane_blocks=2),
    "bco": Policy("bco", max_blocks=2, sweeps=True, lane_blocks=2),
    "return": Policy("return_", max_blocks=1, closed_aisles=True, lane_blocks=1),
    "midpoint": Policy("midpoint", max_blocks=1),
    "clear-aisle-first": Policy("clear_aisle_first", MAX_EXACT_BLOCKS, closed_aisles=True, sweeps=True, exact=True),
}


def policies_for(warehouse: Warehouse) -> list[str]:
    """Return the names of the policies that are defined for this layout."""
    return [name for name, policy in POLICIES.items() if policy.fits(warehouse)]


def checked_policy(name: object, warehouse: Warehouse) -> str:
    """Return `name`, or raise an InputError unless it names a policy that is defined for this layout."""
    name = one_of(name, POLICIES, "policy")
    policy = POLICIES[name]
    if policy.fits(warehouse):
        return name
    if warehouse.closed_at_rear:
        cause = "is not defined for aisles that are closed at the rear"
    else:
        most = "one block" if policy.max_blocks == 1 else f"up to {policy.max_blocks} blocks"
        cause = f"is defined for {most}, and this warehouse has {warehouse.blocks}"
    raise InputError(f"policy {name!r} {cause}; these work here: {', '.join(policies_for(warehouse))}")
