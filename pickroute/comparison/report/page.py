"""Assemble the report's page. It shows aggregates and samples, never a row for each run, so it stays small."""

import base64
import hashlib
import json
from importlib import resources

import polars as pl

from pickroute._version import __version__
from pickroute.comparison.caveats import caveats, has_crew, silent
from pickroute.comparison.report import curves, findings
from pickroute.comparison.report.markup import Content, Html, code_block, table_block, tag
from pickroute.comparison.summary import Comparison
from pickroute.comparison.tables import LEVEL, NotedTable, all_tables, marked_names, yardstick
from pickroute.formats.tables.summaries import Number, Table
from pickroute.plots.inline import Axis, Line, look, svg_chart

# The most cells in a table by class, rows in a table of failures, and characters in an error message.
_MOST_CELLS, _MOST_FAILURES, _LONGEST_ERROR = 3000, 100, 600

_BY_CLASS = {
    "deviation": "Deviation",
    "late": "Tardiness",
    "best": "Best seed",
    "total": "Total",
    "optima": "Optima",
    "gap": "Gap",
    "integral": "Primal integral",
    "time": "Time",
}
_MEANINGS = {
    "deviation (%)": "The mean over instances, each with its seeds averaged first, and Student’s interval.",
    "tardiness": "The mean over runs, each summed over its orders; in brackets the runs with late orders.",
    "best seed (%)": "The same with each instance’s best seed.",
    "gap (%)": "The share of the total that lies above the best lower bound from any source, the same for all.",
    "optima": "The instances on which some run reached a proven optimum.",
    "primal integral": "The area under (total − best known) / total over time, which is 1 until the first plan; up to "
    "the longest time limit, or without one the longest run. Less is better.",
    "time": "Per run, on one thread and without compilation.",
    "proven": "The runs that ended with a proof of their own.",
}


def page(comparison: Comparison) -> str:
    """Return the whole report as an HTML document."""
    most_classes = max(_MOST_CELLS // (len(comparison.summary) + 1), 1)
    tables = all_tables(comparison, most_classes=most_classes)
    sections = [
        ("summary", "Summary", _summary(comparison, tables)),
        ("charts", "Charts", _charts(comparison)),
        ("classes", "By class", _classes(comparison, tables, most_classes)),
        ("tests", "Paired tests", _tests(comparison, tables)),
        ("failures", "Failures", _failures(comparison)),
        ("repeat", "To repeat it", _repeat(comparison)),
    ]
    title, facts = findings.headline(comparison), findings.facts(comparison)
    style, script = (resources.files(__package__).joinpath(name).read_text("utf-8") for name in ("page.css", "page.js"))
    # The content security policy lets the browser load nothing, and run only the script with this hash.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    head = Html(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        f"content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'\">"
    )
    body = tag(
        "body",
        tag("header", tag("p", "pickroute comparison", class_="kind"), tag("h1", title), _terms(facts, "facts")),
        tag("nav", [tag("a", heading, href=f"#{name}") for name, heading, _ in sections]),
        tag("main", [tag("section", tag("h2", heading), content, id=name) for name, heading, content in sections]),
        tag("footer", f"Written by pickroute {__version__}."),
    )
    whole = tag(
        "html",
        tag("head", head, tag("title", title), tag("style", Html(style)), tag("script", Html(script))),
        body,
        lang="en",
    )
    return f"<!doctype html>\n{whole}\n"


def _terms(pairs: dict[str, str], kind: str) -> Html:
    """Return the pairs as a definition list of the CSS class `kind`."""
    return tag("dl", [tag("div", tag("dt", name), tag("dd", text)) for name, text in pairs.items()], class_=kind)


def _summary(comparison: Comparison, tables: dict[str, NotedTable]) -> Content:
    cautions, overview = findings.cautions(comparison), tables["summary"]
    meanings = {name.removesuffix(" (%)"): text for name, text in _MEANINGS.items() if name in overview.header}
    rounding = "A value is matched if a total rounds to it. Newly proven ones were published without a proof."
    return [
        tag("p", findings.outcome(comparison), class_="lead"),
        tag("ul", [tag("li", caution) for caution in cautions], class_="cautions") if cautions else None,
        table_block("summary", overview, note=_explained(meanings)),
        table_block("published", tables["published"], note=rounding) if "published" in tables else None,
    ]


def _explained(meanings: dict[str, str]) -> Content:
    return [
        "The best of a column is bold. ",
        [[tag("i", f"{name.capitalize()}:"), f" {text} "] for name, text in meanings.items()],
    ]


def _charts(comparison: Comparison) -> Content:
    marks, reference = [caveat for caveat in caveats(comparison) if caveat.figure is None], yardstick(comparison)
    names, figures = list(marked_names(comparison, marks).values()), []

    def add(name: str, title: str, lines: dict[int, Line], axes: tuple[Axis, Axis], caption: Content) -> None:
        if lines:
            picture = tag("div", Html(svg_chart(name, lines, *axes)), role="img", aria_label=title)
            legend = [_key(series, names[series], line) for series, line in lines.items()]
            parts = tag("h3", title), picture, tag("ul", legend, class_="legend"), tag("figcaption", caption)
            figures.append(tag("figure", parts, id=f"chart-{name}"))

    deviation = Axis("mean deviation in %", "magnitudes")
    add(
        "profile",
        "Performance profile",
        curves.performance_profile(comparison),
        (Axis("% above the best", "magnitudes"), Axis("% of instances", limits=(-2, 102))),
        "The share of the instances on which an algorithm’s mean total is within so much of the best algorithm’s. "
        f"Higher is better. A failed or missing run never counts{', nor one that is too late' * has_crew(comparison)}.",
    )
    with_mean = comparison.summary.drop_nulls("mean_deviation")["name"]
    without_progress = [name for name in silent(comparison) if name in with_mean]
    add(
        "convergence",
        "Convergence",
        curves.convergence_curves(comparison),
        (Axis("time", "seconds"), deviation),
        [
            f"The mean deviation of the best plan so far from the {reference}. It begins at the dot, where every run "
            f"has a plan{' that is no later than its last' * has_crew(comparison)}.",
            [" Only the final plans are known for ", findings.names(without_progress), "."]
            if without_progress
            else None,
        ],
    )
    add(
        "time",
        "Quality against time",
        curves.quality_against_time(comparison),
        (Axis("time per run", "seconds"), deviation),
        f"Each algorithm’s mean deviation from the {reference}, with its 95% confidence interval. "
        "Lower and further left is better."
        + " An algorithm without a mean is neither here nor among the convergence curves."
        * (len(with_mean) < len(names)),
    )
    if not figures:
        return tag("p", f"No run finished{' in time' * has_crew(comparison)}, so there is nothing to draw.")
    return [tag("div", figures, class_="figures"), [tag("p", mark.note, class_="note") for mark in marks]]


def _key(series: int, name: str, line: Line) -> Html:
    """Return a line's entry in a chart's legend."""
    colour, dashes, _, sign = look(series)
    pattern = " ".join(f"{2 * length:g}" for length in dashes) or None
    stroke = tag("path", d="M0 5h28", stroke=colour, stroke_width=2.2, stroke_dasharray=pattern)
    sample = (
        tag("svg", stroke, viewBox="0 0 28 10") if line.error is None else tag("span", sign, style=f"color:{colour}")
    )
    return tag("li", sample, name, data_series=series, tabindex=0)


def _classes(comparison: Comparison, tables: dict[str, NotedTable], most: int) -> Content:
    """Return the tables by class as tabs. `most` is the number of classes to which they were cut."""
    shown, count = [name for name in _BY_CLASS if name in tables], comparison.classes["class"].n_unique()
    cut = f"These are the first {most:,} of {count:,} classes; summary.csv has all. The last row is over all of them."
    tabs = [
        tag(
            "button",
            _BY_CLASS[name],
            type="button",
            aria_controls=f"table-{name}",
            aria_pressed=str(name == shown[0]).lower(),
        )
        for name in shown
    ]
    return [
        tag("p", cut) if count > most else None,
        tag("div", tabs, class_="tabs"),
        [
            tag("div", table_block(name, tables[name], has_total=True), class_=None if name == shown[0] else "behind")
            for name in shown
        ],
    ]


def _tests(comparison: Comparison, tables: dict[str, NotedTable]) -> Content:
    if "tests" not in tables:
        return tag("p", "A test needs two algorithms.")
    note = (
        "Each instance that both finished is one observation: the difference of their mean totals, in percent of its "
        "reference, with Student’s 95% interval. A negative one favours the first. The test leaves out ties. Holm’s "
        f"correction is over all the pairs here; values below {LEVEL} are bold."
    )
    if has_crew(comparison):
        note += (
            " Where the tardiness differs, it decides and outranks any difference of totals; the mean is of the rest."
        )
    return table_block("tests", tables["tests"], note=note)


def _failures(comparison: Comparison) -> Content:
    runs = comparison.runs.select("algorithm", "instance", "seed", "error", "error_at", "earlier_errors")
    attempts = runs.drop("error", "error_at").drop_nulls("earlier_errors").explode("earlier_errors")
    earlier = attempts.unnest("earlier_errors")
    passed = f"{len(runs):,} runs gave a solution that passed its check."
    return [
        _errors("failures", "Failed runs, by their error", runs.drop_nulls("error"))
        if comparison.failed
        else tag("p", f"In the end, all {passed}" if len(earlier) else f"None. All {passed}"),
        _errors("earlier", "Earlier attempts that failed", earlier) if len(earlier) else None,
    ]


def _errors(name: str, title: str, attempts: pl.DataFrame) -> Html:
    """Return a table of the failed attempts, grouped by algorithm, error and location, most frequent first."""
    groups = (
        attempts.group_by("algorithm", "error", "error_at", maintain_order=True)
        .agg(pl.len(), pl.col("instance", "seed").first())
        .sort("len", descending=True, maintain_order=True)
    )
    rows = [
        [
            algorithm,
            Number.of(f"{count:,}", count),
            error[:_LONGEST_ERROR] + "…" * (len(error) > _LONGEST_ERROR),
            place or "–",
            instance + ("" if seed is None else f", seed {seed}"),
        ]
        for algorithm, error, place, count, instance, seed in groups.head(_MOST_FAILURES).iter_rows()
    ]
    cut = f"These are the {_MOST_FAILURES} most frequent of {len(groups):,} errors; results.parquet has all."
    table = Table(title, ["algorithm", "runs", "error", "where", "first on"], rows)
    return table_block(name, table, prose=True, note=cut if len(groups) > _MOST_FAILURES else None)


def _repeat(comparison: Comparison) -> Content:
    """Return the section on repeating the comparison: each command, its machine and versions, and what ran."""
    calls, blocks = comparison._configuration["calls"], list[Content]()
    for number, call in enumerate(calls, 1):
        workers = "a Dask cluster" if call["workers"] is None else call["workers"]
        about = {
            "Begun": call["date"].replace("T", " ").replace("+00:00", " UTC"),
            "Processor": f"{call['processor']} ({call['system']})",
            "Workers": str(workers),
            "Versions": ", ".join(f"{name} {version}" for name, version in call["versions"].items()),
        }
        heading = "The command" if len(calls) == 1 else f"Command {number} of {len(calls)}"
        blocks += [tag("h3", heading), code_block(call["command"]), _terms(about, "about")]
    if comparison.runs.filter(pl.col("error").is_null())["processor"].null_count():
        blocks.append(tag("p", "Some runs are from a release that recorded neither the command nor the processor."))
    return [
        blocks,
        table_block("algorithms", _algorithms(comparison), prose=True),
        tag(
            "p",
            "Runs with an iteration limit alone repeat exactly; those against the clock depend on the machine.",
            class_="note",
        ),
    ]


def _algorithms(comparison: Comparison) -> Table:
    """Return the table of each algorithm's parameters, seeds and versions, without its empty columns."""
    entries = {entry["name"]: entry for entry in comparison._configuration["algorithms"]}
    used = comparison.runs.group_by("algorithm").agg(
        pl.col("seed", "pickroute_version", "processor").drop_nulls().unique().sort()
    )
    columns: dict[str, list[str]] = {}
    by_name = {name: rest for name, *rest in used.iter_rows()}
    for name in comparison.summary["name"]:
        entry, (seeds, versions, processors) = entries[name], by_name[name]
        given = json.loads(entry["parameters"]) | {"timeout": entry["timeout"]}
        parameters = [f"{key}={value:.12g}" for key, value in given.items() if value is not None]
        is_span = len(seeds) > 2 and seeds[-1] - seeds[0] == len(seeds) - 1
        cells = {
            "algorithm": name,
            "method": entry["method"] or "",
            "rule": entry.get("rule", ""),
            "policy": entry["policy"],
            "parameters": ", ".join(parameters),
            "seeds": f"{seeds[0]}–{seeds[-1]}" if is_span else ", ".join(map(str, seeds)),
            "code hash": " ".join(fingerprint[:10] for fingerprint in entry["fingerprints"] if fingerprint),
            "pickroute": ", ".join(versions),
            "processor": "; ".join(processors),
        }
        for heading, cell in cells.items():
            columns.setdefault(heading, []).append(cell)
    stated = {call["processor"] for call in comparison._configuration["calls"]}
    if len(stated) == 1 and set(columns["processor"]) == stated:
        del columns["processor"]
    kept = {heading: [cell or "–" for cell in cells] for heading, cells in columns.items() if any(cells)}
    return Table("What ran", list(kept), [list(row) for row in zip(*kept.values(), strict=True)])
