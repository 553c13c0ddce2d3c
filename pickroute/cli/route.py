"""`pickroute route`: route each order of a file, and compare the total with a baseline policy."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pickroute.cli import EXIT_INTERRUPTED, picking
from pickroute.cli.options import words
from pickroute.cli.output import note, print_json, print_table, status

if TYPE_CHECKING:
    from pickroute.model import Route
    from pickroute.model.results import Allocation
    from pickroute.picking.orders import Orders

# The default limit in seconds for choosing one order's places. The slowest of the public one-block instances takes a
# few seconds.
_TIME_LIMIT = 30.0
_OPTIMAL = "optimal"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    from pickroute.routing.registry import POLICIES

    picking.add_arguments(parser, f"one of {', '.join(POLICIES)}; or several, with commas, to set side by side")
    parser.add_argument("--chain", action="store_true", help="start each route where the one before it ended")
    parser.add_argument(
        "--rule",
        default=_OPTIMAL,
        help="which places of a stock to pick from: optimal (the default), nearest or fewest",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        default=_TIME_LIMIT,
        metavar="SECONDS",
        help=f"for choosing one order's places (default: {_TIME_LIMIT:g})",
    )


def run(args: argparse.Namespace) -> int:
    from pickroute.formats.tables.summaries import counted, plain
    from pickroute.model.instance import order_label
    from pickroute.routing.registry import checked_policy

    given = picking.read_input(args)
    picking.say_notes(given)
    warehouse, options = given.instance.warehouse, picking.route_options(args, given)
    policies = [checked_policy(name, warehouse) for name in words(args.policy) or [args.policy]]

    from pickroute.routing.routes import routes

    allocations = _allocations(args, given, options)
    orders, usual = given.placed(allocations), picking.usual_policy(warehouse)
    instance, routes_by_policy, totals = orders._plain, {}, {}
    for policy in dict.fromkeys(policies):
        policy_routes = routes(
            warehouse, instance.offsets, instance.aisle, instance.y, policy, chain=args.chain, **options
        )
        totals[policy] = _totals(policy_routes)
        if policy == policies[0] or args.plot:
            routes_by_policy[policy] = policy_routes
    baseline_label = usual + f", {picking.USUAL_RULE} places" * bool(allocations)
    if baseline_label not in totals:
        nearest = picking.nearest_places(given)
        totals[baseline_label] = _totals(
            routes(warehouse, nearest.offsets, nearest.aisle, nearest.y, usual, chain=args.chain, **options)
        )
    picking.say_columns(given)
    picking.write_outputs(args, orders, routes_by_policy, instance.orders)

    first_routes, baseline = routes_by_policy[policies[0]], totals[baseline_label][args.minimise]
    savings = {policy: picking.saving(total[args.minimise], baseline) for policy, total in totals.items()}
    proofs = _proofs(args, orders, policies[0], first_routes, allocations)
    bounds = [proof["lower_bound"] for proof in proofs]
    bound = None if None in bounds else math.fsum(bounds)
    stopped = next(
        (reason for reason in ("interrupt", "time") if any(allocation.stopped == reason for allocation in allocations)),
        None,
    )
    if stopped == "interrupt":
        note("Interrupted; the order in hand has its best places so far, and the later ones a quick choice.")
    if args.json:
        is_optimal = all(proof["is_optimal"] for proof in proofs)
        print_json(
            {
                "policy": policies[0],
                **totals[policies[0]],
                "lower_bound": bound,
                "is_optimal": is_optimal,
                **({"rule": args.rule, "stopped": stopped or allocations[0].stopped} if allocations else {}),
                "saving": savings[policies[0]],
                "baseline": {"policy": usual, **picking.baseline_rule(orders), **totals[baseline_label]},
                "policies": [{"policy": policy, **totals[policy], "saving": savings[policy]} for policy in policies],
                **picking.orders_document(orders),
                "routes": [
                    {"order": order_label(instance, i), **picking.route_document(orders, r, [i]), **proofs[i]}
                    for i, r in enumerate(first_routes)
                ],
            }
        )
    else:
        measures = ["length", "duration"][: 1 + picking.has_travel_times(warehouse)]
        _print_routes(orders, first_routes, measures)
        print_table(
            ["policy", *measures, f"saved against {baseline_label}"],
            [
                [policy, *(plain(total[m]) for m in measures), f"{savings[policy]:.1f}%" * (policy != baseline_label)]
                for policy, total in totals.items()
            ],
            f"{counted(len(first_routes), 'route')}, {counted(len(instance.y), picking.line_word(orders))}",
        )
        if allocations:
            print("\n" + _verdict(args, orders, policies[0], allocations, bound))
    return EXIT_INTERRUPTED if stopped == "interrupt" else 0


def _allocations(args: argparse.Namespace, orders: Orders, options: dict[str, Any]) -> list[Allocation]:
    """Return each order's choice of places, or an empty list if there is no stock to choose from."""
    from pickroute.model.checks import number, one_of

    number(args.time_limit, "--time-limit", at_least=0)
    if orders._stock is None and args.rule == _OPTIMAL:
        return []
    from pickroute.allocation.api import RULE_NAMES, allocate_orders

    args.rule = one_of(args.rule, RULE_NAMES, "rule")
    if orders._stock is None:
        return []
    with status() as show:

        def report(done: int, total: int) -> None:
            show(f"Choosing places: {done:,} of {total:,} orders")

        report(0, orders.instance.orders)
        return allocate_orders(
            orders.instance, args.time_limit, rule=args.rule, chain=args.chain, progress=report, **options
        )


def _totals(routes: Sequence[Route]) -> dict[str, float]:
    return {measure: math.fsum(getattr(route, measure) for route in routes) for measure in ("length", "duration")}


def _proofs(
    args: argparse.Namespace, orders: Orders, policy: str, routes: Sequence[Route], allocations: Sequence[Allocation]
) -> list[dict[str, Any]]:
    """Return each route's lower bound, and whether the route is proven optimal.

    In a chain, an allocation assumes that the previous route was optimal. So under another policy, only the first
    order's bound holds. No bound holds if scarce stock was shared out among the lines beforehand.
    """
    is_exact = policy == _OPTIMAL
    if not allocations:
        return [
            {"lower_bound": getattr(r, args.minimise) if is_exact else None, "is_optimal": is_exact} for r in routes
        ]
    return [
        {"lower_bound": None, "is_optimal": False}
        if (args.chain and order and not is_exact) or orders._is_stock_shared_out
        else {"lower_bound": allocation.lower_bound, "is_optimal": allocation.is_optimal and is_exact}
        for order, allocation in enumerate(allocations)
    ]


def _verdict(
    args: argparse.Namespace, orders: Orders, policy: str, allocations: Sequence[Allocation], bound: float | None
) -> str:
    """Return the closing message, which says how the places were chosen and what is proven about them."""
    from pickroute.formats.tables.summaries import plain

    if args.rule != _OPTIMAL:
        return f"The places are chosen by the rule {args.rule!r}, without regard to the route."
    if orders._is_stock_shared_out:
        return "The places are chosen within each line's share of the scarce stock, so there is no proof."
    if bound is None:
        return f"The places are chosen for a chain of optimal routes, and others may suit {policy} better."
    left = ", for the stock that the earlier orders leave" * (len(allocations) > 1)
    bound_clause = f"no choice of places has a {args.minimise} below {plain(bound)}{left}"
    if policy != _OPTIMAL:
        return f"The places are chosen for optimal routes, and others may suit {policy} better; {bound_clause}."
    if not (unproven := sum(not allocation.is_optimal for allocation in allocations)):
        return f"{'Each route and its places are' if left else 'The route and its places are'} proven optimal{left}."
    which = f"{unproven:,} of {len(allocations):,} routes" if left else "the route"
    advice = " --time-limit gives each order longer." * any(allocation.stopped == "time" for allocation in allocations)
    return f"There is no proof for {which}; {bound_clause}.{advice}"


def _print_routes(orders: Orders, routes: Sequence[Route], measures: list[str]) -> None:
    """Print the stops of a single route, or one row per route if there are few. Print nothing for many routes."""
    from pickroute.formats.tables.summaries import plain
    from pickroute.model.instance import order_label
    from pickroute.picking.groups import group_text

    instance = orders._plain
    if len(routes) == 1:
        from pickroute.picking.goods import Goods
        from pickroute.picking.pick_lists import pick_lists

        named = replace(orders, _leading=(*orders._leading, *Goods(orders).columns))
        stops = pick_lists(named, routes)[:, 1 : 2 + len(named._leading)]
        print_table(
            stops.columns, [["" if cell is None else str(cell) for cell in row] for row in stops.head(200).iter_rows()]
        )
        print(f"... and {len(stops) - 200:,} more lines; --out writes them all\n" if len(stops) > 200 else "")
    elif len(routes) <= picking.MOST_ROWS_SHOWN:
        groups = [[group_text(instance.groups[i])] if instance.groups else [] for i in range(len(routes))]
        rows = [
            [order_label(instance, i), *groups[i], str(len(r.sequence)), *(plain(getattr(r, m)) for m in measures)]
            for i, r in enumerate(routes)
        ]
        print_table(["order", *["group"] * bool(instance.groups), f"{picking.line_word(orders)}s", *measures], rows)
        print()
