"""The output of `pickroute batch`: a plan beside its baseline, as tables or as JSON."""

import textwrap
from dataclasses import asdict
from typing import Any

from pickroute.cli import picking
from pickroute.cli.output import print_table
from pickroute.formats.tables.summaries import counted, plain
from pickroute.model import Plan
from pickroute.model.batches import size_table
from pickroute.model.checks import several
from pickroute.model.instance import order_label
from pickroute.model.schedules import order_lateness
from pickroute.picking.groups import group_text
from pickroute.picking.orders import Orders

# In percent. A wider gap is not printed: it comes from a weak lower bound, but would be read as a possible saving.
_LOOSE_GAP = 10


def plan_document(orders: Orders, plan: Plan, baseline: Plan, measure: str, usual: str) -> dict[str, Any]:
    """Return the JSON output for a plan. `measure` names the minimised total, and `usual` the baseline's policy."""
    instance, totals = orders._plain, ["length", "duration", *["total_time", "tardiness"] * bool(plan.schedule)]
    capacities = several(instance.capacity)
    document = {
        **{name: getattr(plan, name) for name in (*totals, "lower_bound", "is_optimal", "iterations", "stopped")},
        "overrun": plan.overrun,
        "gap": _gap(plan, measure),
        "saving": picking.saving(getattr(plan, measure), getattr(baseline, measure)),
        "baseline": {
            "method": "fcfs",
            "policy": usual,
            **picking.baseline_rule(orders),
            **{name: getattr(baseline, name) for name in totals},
        },
        "limits": [
            {"capacity": capacity, "unit": unit}
            for capacity, unit in zip(capacities, orders._units or [None] * len(capacities), strict=True)
        ],
        **picking.orders_document(orders),
        "batches": [
            {
                "orders": [order_label(instance, order) for order in members],
                "size": loads[0],
                "loads": loads,
                **picking.route_document(orders, route, members),
            }
            for members, loads, route in zip(plan.batches, _loads(orders, plan), plan.routes, strict=True)
        ],
    }
    if instance.crew is None:
        return document

    def timed(entry: dict[str, Any], *keys: str) -> dict[str, Any]:
        """Add a clock time `KEY_at` for each of these keys, if the start of the shift is known."""
        return entry | {f"{key}_at": orders._clock.full(entry[key]) for key in keys if orders._clock.start}

    return document | {
        "total_time": plan.total_time,
        "tardiness": plan.tardiness,
        "crew": asdict(instance.crew),
        "shift_start": orders._clock.full(0) if orders._clock.start else None,
        "schedule": [
            timed({"batch": number, **asdict(timing), "picker": timing.picker + 1}, "start", "finish")
            for number, timing in enumerate(plan.schedule or (), 1)
        ],
        "late_orders": [timed(late_order, "due", "finish") for late_order in _late_orders(orders, plan)],
    }


def print_plan(orders: Orders, plan: Plan, baseline: Plan, measure: str, labels: tuple[str, str]) -> None:
    """Print the plan beside its baseline, with the saving and what is proven. `labels` name the two plans."""
    instance, clock = orders._plain, orders._clock
    measures = ["length", "duration"][: 1 + picking.has_travel_times(instance.warehouse)]
    if len(plan.batches) <= picking.MOST_ROWS_SHOWN:
        _print_batches(orders, plan, measures)
    header, rows = ["plan", "batches", *measures], []
    header += ["total time", "done at"] * bool(plan.schedule) + ["late orders", "tardiness"] * (
        instance.due is not None
    )
    for label, row_plan in zip(labels, (plan, baseline), strict=True):
        row = [label, f"{len(row_plan.batches):,}", *(plain(getattr(row_plan, m)) for m in measures)]
        if row_plan.schedule:
            row += [clock.span(row_plan.total_time or 0), clock.brief(max(batch.finish for batch in row_plan.schedule))]
            row += [f"{len(row_plan.late_orders):,}", clock.span(row_plan.tardiness or 0)]
        rows.append(row[: len(header)])
    print_table(header, rows, _title(orders))
    print()
    if len(capacities := several(instance.capacity)) > 1 and plan.batches:
        for name, capacity, loads in zip(
            _load_names(orders), capacities, zip(*_loads(orders, plan), strict=True), strict=True
        ):
            mean = sum(loads) / len(loads)
            print(f"Load in {name}: {plain(mean)} on average and at most {plain(max(loads))}, of {plain(capacity)}.")
    saving = picking.saving(getattr(plan, measure), getattr(baseline, measure))
    print(
        f"That {'saves' if saving >= 0 else 'adds'} {abs(saving):.1f}% of the {measure.replace('_', ' ')}.",
        _proof(orders, plan, _gap(plan, measure)),
    )
    if plan.overrun:
        print(
            f"The time limit was passed by {plan.overrun:,.2f} s, because every batch needs its route. "
            "A longer --time-limit leaves time to search for better batches."
        )
    if instance.due is not None:
        _print_late_orders(orders, plan)


def _loads(orders: Orders, plan: Plan) -> list[list[float]]:
    """Return each batch's load, with one value for each limit of the cart."""
    sizes = size_table(orders._plain)
    return [sizes[members].sum(axis=0).tolist() for members in plan.batches]


def _load_names(orders: Orders) -> list[str]:
    limits = len(several(orders._plain.capacity))
    return ["size"] if limits == 1 else list(orders._units) or [f"size {limit + 1}" for limit in range(limits)]


def _title(orders: Orders) -> str:
    instance, capacities = orders._plain, list(map(plain, several(orders._plain.capacity)))
    if len(orders._units) > 1:
        capacities = [f"{capacity} {unit}" for capacity, unit in zip(capacities, orders._units, strict=True)]
    whole = instance.orders - sum(len(parts) - 1 for parts in orders._split.values())
    facts = [counted(whole, "order") + f" in {instance.orders:,} parts" * bool(orders._split)]
    facts += [counted(len(instance.y), picking.line_word(orders)), f"carts of {' and '.join(capacities)}"]
    facts += [counted(len(set(instance.groups)), "group")] if instance.groups else []
    return ", ".join(facts + ([counted(instance.crew.pickers, "picker")] if instance.crew else []))


def _print_batches(orders: Orders, plan: Plan, measures: list[str]) -> None:
    instance, clock, rows = orders._plain, orders._clock, []
    for index, (members, loads) in enumerate(zip(plan.batches, _loads(orders, plan), strict=True)):
        row = [str(index + 1), *([group_text(instance.groups[members[0]])] if instance.groups else [])]
        row += [", ".join(order_label(instance, order) for order in members[:6]) + ", ..." * (len(members) > 6)]
        row += [*map(plain, loads), *(plain(getattr(plan.routes[index], m)) for m in measures)]
        if plan.schedule:
            timing = plan.schedule[index]
            row += [str(timing.picker + 1), clock.brief(timing.start), clock.brief(timing.finish)]
        rows.append(row)
    sizes = ["order count" if name == "orders" else name for name in _load_names(orders)]
    times = ["picker", "start", "finish"] * bool(plan.schedule)
    print_table(["batch", *["group"] * bool(instance.groups), "orders", *sizes, *measures, *times], rows)
    print()


def _late_orders(orders: Orders, plan: Plan) -> list[dict[str, Any]]:
    """Return an entry for each late order, by decreasing tardiness."""
    instance, schedule = orders._plain, plan.schedule or []
    if instance.due is None:
        return []
    late_by = order_lateness(instance, plan.batches, schedule).tolist()
    late = [
        {
            "order": order_label(instance, order),
            "batch": number,
            "due": float(instance.due[order]),
            "finish": timing.finish,
            "late_by": late_by[order],
        }
        for number, (members, timing) in enumerate(zip(plan.batches, schedule, strict=True), 1)
        for order in members
        if late_by[order]
    ]
    return sorted(late, key=lambda entry: -entry["late_by"])


def _print_late_orders(orders: Orders, plan: Plan) -> None:
    late, clock = _late_orders(orders, plan), orders._clock
    if not late:
        print("Every order is on time.")
        return
    rows = [
        [
            entry["order"],
            str(entry["batch"]),
            clock.brief(entry["due"]),
            clock.brief(entry["finish"]),
            clock.span(entry["late_by"]),
        ]
        for entry in late[: picking.MOST_ROWS_SHOWN]
    ]
    title = f"\n{counted(len(late), 'order')} {'is' if len(late) == 1 else 'are'} late:"
    print_table(["order", "batch", "due", "finish", "late by"], rows, title)
    if rest := [entry["order"] for entry in late[len(rows) :]]:
        print(textwrap.fill(f"and by no more than that: {', '.join(rest)}", 100, break_on_hyphens=False))


def _gap(plan: Plan, measure: str) -> float | None:
    """Return 100 * (total / lower bound - 1), or 0 for an optimal plan, or None without a positive bound."""
    return (
        0.0 if plan.is_optimal else 100 * (getattr(plan, measure) / plan.lower_bound - 1) if plan.lower_bound else None
    )


def _proof(orders: Orders, plan: Plan, gap: float | None) -> str:
    """Return the sentence that says what is proven about the plan's distance from the optimum."""
    if plan.is_optimal:
        return "It is proven optimal" + ": no plan has less tardiness" * bool(plan.late_orders) + "."
    if gap is None:
        return "How close that is to the optimum is not known."
    bound = orders._clock.span(plan.lower_bound or 0)
    if plan.schedule:
        rival = "plan" if orders._plain.due is None else "plan that is as punctual"
        caveat = "; one with less tardiness may exist" * bool(plan.late_orders)
        return f"No {rival} has a total time below {bound}{caveat}."
    if gap > _LOOSE_GAP:
        return f"How close that is to the optimum is not known: a rough bound only shows that no plan is below {bound}."
    return f"It is proven to be within {gap:.2f}% of the optimum."
