"""`pickroute batch`: group orders into batches, and compare the plan with first come first served."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

from pickroute.cli import EXIT_INTERRUPTED, picking
from pickroute.cli.output import note, print_json, status

if TYPE_CHECKING:
    from pickroute.picking.orders import Orders

_RULES = ("capacity", "capacity_unit", "pickers", "setup_time", "pick_time", "shift_start", "split_oversize")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    from pickroute.batching.registry import METHODS
    from pickroute.picking.rules import CAPACITY_UNITS
    from pickroute.routing.registry import POLICIES

    picking.add_arguments(parser, f"one of {', '.join(POLICIES)} (default: optimal)")
    parser.add_argument("--method", default="best", help=f"one of {', '.join(METHODS)} (default: best)")
    parser.add_argument(
        "--capacity",
        type=float,
        action="append",
        help="of one cart; repeat it for several limits. An instance has its own",
    )
    parser.add_argument(
        "--capacity-unit", choices=CAPACITY_UNITS, action="append", help="one for each --capacity (default: items)"
    )
    parser.add_argument("--split-oversize", action="store_true", help="spread an order that fits no cart over several")
    parser.add_argument("--pickers", type=int, metavar="N", help="schedule the batches for so many, by the due column")
    parser.add_argument("--setup-time", type=float, metavar="SECONDS", help="per batch (default: the layout's, or 0)")
    parser.add_argument("--pick-time", type=float, metavar="SECONDS", help="per line (default: the layout's, or 0)")
    parser.add_argument("--shift-start", metavar="TIME", help='when the pickers begin: 08:00 or "2024-01-31 08:00"')
    parser.add_argument("--timeline", metavar="FILE", help="draw the schedule: .png, .svg or .pdf")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="(default: 10 for ils and best)")
    parser.add_argument("--iterations", type=int, metavar="N", help="stop after N, for a result that repeats")
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    parser.add_argument(
        "--threads", type=int, metavar="N", help="for best (default: one per core, or 1 with --iterations)"
    )
    parser.add_argument("--reroute", action="store_true", help="route the final batches optimally")


def run(args: argparse.Namespace) -> int:
    orders = _read(args)
    instance, options = orders.instance, picking.route_options(args, orders)
    measure, format_total = args.minimise if instance.crew is None else "total_time", orders._clock.span

    from pickroute.batching.api import batch
    from pickroute.batching.settings import Progress
    from pickroute.cli.plans import plan_document, print_plan
    from pickroute.jit import expecting
    from pickroute.routing.routes import route_steps

    usual = picking.usual_policy(instance.warehouse)
    with status() as show, expecting(route_steps([usual])):

        def report(now: Progress) -> None:
            bound = (
                ""
                if now.lower_bound is None or orders._is_split_over_carts
                else f", at least {format_total(now.lower_bound)}"
            )
            show(f"{now.seconds:.0f} s: {measure.replace('_', ' ')} {format_total(now.total)}{bound}")

        limits = {
            "time_limit": args.time_limit,
            "iterations": args.iterations,
            "seed": args.seed,
            "reroute": args.reroute,
            "threads": _threads(args),
        }
        plan = batch(instance, args.method, args.policy, progress=report, **limits, **options)
    if plan.stopped == "interrupt":
        note("Interrupted; this is the best plan so far.")
    is_best_of_parts = plan.is_optimal and orders._is_split_over_carts
    if orders._is_split_over_carts:
        # The proof and the lower bound hold only for this split of the oversize orders, not for every possible split.
        stopped = "finished" if plan.stopped == "proof" else plan.stopped
        plan = replace(plan, lower_bound=None, is_optimal=False, stopped=stopped)
    baseline = batch(picking.nearest_places(orders), "fcfs", usual, **options)
    picking.say_columns(orders)
    orders = orders.placed(plan)
    picking.write_outputs(args, orders, {"": plan}, len(plan.batches))
    if args.timeline is not None:
        from pickroute.picking.pictures import plot

        plot(orders, plan, args.timeline, timeline=True)
        note(f"Wrote {args.timeline}")

    if args.json:
        settings = {"method": args.method, "policy": args.policy, "rerouted": args.reroute}
        print_json(settings | plan_document(orders, plan, baseline, measure, usual))
    else:
        routed = f"{args.policy} batches, rerouted optimally" if args.reroute else f"{args.policy} routes"
        baseline_label = f"first come first served, {usual}" + f", {picking.USUAL_RULE} places" * (
            orders._stock is not None
        )
        print_plan(orders, plan, baseline, measure, (f"{args.method}, {routed}", baseline_label))
        if is_best_of_parts:
            print("No other grouping of these parts is better, but another way to split the orders may be.")
    return EXIT_INTERRUPTED if plan.stopped == "interrupt" else 0


def _read(args: argparse.Namespace) -> Orders:
    """Read the orders, and check that they can be batched and that any requested timeline can be drawn."""
    from pickroute.model import InputError
    from pickroute.picking.sizes import refuse_oversize

    orders = picking.read_input(args, **{name: getattr(args, name) for name in _RULES})
    if orders.instance.capacity is None:
        raise InputError(
            f"{args.file}: batching needs the --capacity of a cart, in items or in another --capacity-unit"
        )
    if args.timeline is not None:
        from pickroute.plots.saving import check_picture_path

        if orders.instance.crew is None:
            raise InputError(f"{args.file}: --timeline draws a schedule, which needs the number of --pickers")
        check_picture_path(args.timeline, orders._sources)
    picking.say_notes(orders)
    with picking.naming_flags():
        refuse_oversize(orders._plain, orders._units, orders._rows, args.instance or args.file)
    return orders


def _threads(args: argparse.Namespace) -> int:
    """Return `--threads`, or by default one thread per core for the method `best` and one for the others.

    With an iteration limit the default is always one, so that a seed gives the same plan on any number of cores.
    """
    from pickroute.executors.local import local_workers

    if args.threads is not None:
        return int(args.threads)
    return local_workers(None) if args.iterations is None and args.method == "best" else 1
