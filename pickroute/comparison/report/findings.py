"""What the report says in words: what was compared, what came out, and what a reader must beware of."""

import polars as pl

from pickroute.comparison.caveats import has_crew, larger_budgets, left_out, more_seeds
from pickroute.comparison.report.markup import Content, tag
from pickroute.comparison.summary import Comparison
from pickroute.comparison.tables import LEVEL, measure_of, yardstick
from pickroute.datasets.solutions import BY_SEQUENCE
from pickroute.formats.tables.summaries import counted, shown

_MOST_NAMED = 6
_ALGORITHMS = {"routing": ("policy", "policies"), "batching": ("method", "methods"), "allocation": ("rule", "rules")}


def headline(comparison: Comparison) -> str:
    count, kind = len(comparison.summary), comparison._configuration["set"]
    instances = counted(comparison.runs["instance"].n_unique(), "instance")
    return f"{count} {kind} {_ALGORITHMS[kind][count != 1]} on {instances}"


def facts(comparison: Comparison) -> dict[str, str]:
    """Return the labelled facts for the report's header, without those that do not apply."""
    runs, terms = comparison.runs, comparison._configuration
    limits = runs["time_limit"].drop_nulls().unique().sort()
    start, end = (terms[side] and terms[side].replace("[", "(").replace("]", ")") for side in ("start", "end"))
    places = f"{start or 'depot'} to {'any front aisle head' if end == 'front' else end or 'depot'}"
    found = {
        "Minimised": "tardiness, then " * has_crew(comparison) + f"total {measure_of(comparison)}",
        "Routes": places + ", rerouted optimally" * terms["reroute"],
        "Classes": f"{runs['class'].n_unique():,}",
        "Seeds": f"{runs['seed'].drop_nulls().n_unique() or ''}",
        "Runs": f"{len(runs):,}",
        "Time limit": f"{', '.join(f'{limit:g}' for limit in limits)} s" if len(limits) else "",
    }
    return {name: text for name, text in found.items() if text}


def names(listed: list[str]) -> Content:
    """Return the names in bold as "a, b and c". Beyond the first few, they are only counted."""
    parts: list[Content] = [tag("b", name) for name in listed[:_MOST_NAMED]]
    parts += [f"{len(listed) - _MOST_NAMED} more"] * (len(listed) > _MOST_NAMED)
    return [[(" and " if i == len(parts) - 1 else ", ") if i else "", part] for i, part in enumerate(parts)]


def outcome(comparison: Comparison) -> Content:
    """Return the sentences that say which algorithm has the lowest mean deviation, and where the tests confirm it."""
    ranked = comparison.summary.drop_nulls("mean_deviation")
    if not len(ranked):
        in_time = " that is not too late" * (has_crew(comparison) and comparison.runs["too_late"].any())
        return f"No algorithm has a result{in_time} on every instance, so there are no overall means."
    first = ranked.sort("mean_deviation", maintain_order=True).row(0, named=True)
    name, mean = first["name"], f"{shown(first['mean_deviation'])}%".replace("-", "−")
    source = f"from the {yardstick(comparison)}"
    if len(comparison.summary) == 1:
        return [tag("b", name), f" deviates {source} by {mean} on average."]
    ahead, behind, mixed, undecided = (list[str]() for _ in range(4))
    for test in comparison.tests.filter((pl.col("first") == name) | (pl.col("second") == name)).iter_rows(named=True):
        other, sign = (test["second"], 1) if test["first"] == name else (test["first"], -1)
        if test["p_holm"] is None or test["p_holm"] >= LEVEL:
            undecided.append(other)
            continue
        # The leader has a mean deviation, so it is never too late. It wins every instance that tardiness decides.
        lead = 1 if test.get("by_tardiness") else -sign * test["mean_difference"]
        wins = sign * (test["wins"] - test["losses"])
        (ahead if min(wins, lead) > 0 else behind if max(wins, lead) < 0 else mixed).append(other)
    among = " among those that have one" * (len(ranked) < len(comparison.summary))
    return [
        [tag("b", name), f" has the lowest mean deviation {source}{among}, {mean}."],
        [f" At the {LEVEL:.0%} level, after Holm’s correction, it is better than ", names(ahead), "."]
        if ahead
        else None,
        [" The tests do not tell it apart from ", names(undecided), "."] if undecided else None,
        [" On the instances that both finished, it is worse than ", names(behind), "."] if behind else None,
        [" It differs from ", names(mixed), ", but wins and mean do not point the same way."] if mixed else None,
    ]


def cautions(comparison: Comparison) -> list[Content]:
    """Return the warnings about whatever limits the comparison, such as failed runs or unequal budgets."""
    summary, runs, found = comparison.summary, comparison.runs, list[Content]()

    def whose(condition: pl.Expr) -> Content:
        return names(summary.filter(condition)["name"].to_list())

    found += left_out(comparison)
    if comparison._contradictions:
        found.append([" ".join(comparison._contradictions), " The two sides may measure differently."])
    if comparison.failed:
        link = tag("a", f"{counted(comparison.failed, 'run')} failed", href="#failures")
        found.append([link, ", of ", whose(pl.col("failed") > 0), ". A mean that would include one is left out."])
    if earlier := int(summary["earlier_failures"].sum()):
        link = tag("a", f"{counted(earlier, 'earlier attempt')} failed", href="#failures")
        found.append([link, ", of ", whose(pl.col("earlier_failures") > 0), ". Only each run’s last attempt counts."])
    if has_crew(comparison) and (late := int(summary["late"].sum())):
        ending = f". {int(summary['too_late'].sum()):,} of them are later than the best plan known, and rank below it."
        found.append([f"Orders are late in {counted(late, 'run')} of ", whose(pl.col("late") > 0), ending])
    if larger := larger_budgets(comparison).names:
        found.append(["The budgets differ, in favour of ", names(larger), "."])
    if overran := int(summary["overran"].sum()):
        most = runs.filter("overran").select((pl.col("seconds") / pl.col("time_limit")).max()).item()
        ending = f" passed the time limit, taking up to {most:.1f} times as long. They count, and are marked †."
        found.append([f"{counted(overran, 'run')} of ", whose(pl.col("overran") > 0), ending])
    if summary["missing"].sum():
        found.append(["Not run on every instance: ", whose(pl.col("missing") > 0), "."])
    if summary["scoring"].n_unique() > 1:
        ending = ". That cuts corners which the others walk; scoring all by sequence puts them on equal terms."
        found.append(
            ["Scored by the shortest ways through a sequence: ", whose(pl.col("scoring") == BY_SEQUENCE), ending]
        )
    # With n instances no p-value is below 2 / 2ⁿ, and Holm's correction multiplies that by the number of pairs.
    if len(tests := comparison.tests.drop_nulls("p_value")):
        size = int(tests["instances"].to_numpy().max())
        if len(tests) * 0.5 ** (size - 1) >= LEVEL:
            sizes = f"{counted(size, 'instance')} and {counted(len(tests), 'pair')}"
            found.append(f"With {sizes}, no test can reach the {LEVEL:.0%} level.")
    if favoured := more_seeds(comparison).names:
        found.append(["The numbers of seeds differ, which favours the best seed of ", names(favoured), "."])
    for column, what in (("pickroute_version", "releases of pickroute"), ("processor", "processors")):
        if len(kinds := runs[column].drop_nulls().unique().sort()) > 1:
            link = tag("a", f"{len(kinds)} {what}", href="#repeat")
            found.append(["The runs come from ", link, ", so their times may not be comparable."])
    return found
