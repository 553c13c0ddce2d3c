"""The columns of a comparison's result rows, one row per run, in this and earlier releases. See docs/formats.md."""

from pathlib import Path
from typing import Any

import polars as pl

from pickroute.batching.budget import OVERRUN_SECONDS, OVERRUN_SHARE
from pickroute.datasets.solutions import BY_SEQUENCE, NESTED, PICKS, WALKED
from pickroute.formats.versions import read_parquet
from pickroute.model import InputError

KEY = ("instance", "algorithm", "seed")
# The times at which the incumbent improved, and its totals. They vary between repetitions of a run, so they are stored
# apart from the results.
TRACE = ("times", "totals")
# The results have these columns only if an instance has a crew.
SCHEDULE = ("tardiness", "pickers")
# The results have each of these columns only if some run has a value in it.
SCATTERED = ("rule", "picks")

OVERRAN = (pl.col("seconds") > pl.col("time_limit") * (1 + OVERRUN_SHARE) + OVERRUN_SECONDS).fill_null(False)

_COLUMNS: dict[str, Any] = {
    "instance": pl.String,
    "class": pl.String,
    "algorithm": pl.String,
    "policy": pl.String,
    "method": pl.String,
    "parameters": pl.String,
    "seed": pl.Int64,
    "total": pl.Float64,
    "lower_bound": pl.Float64,
    "proven": pl.Boolean,
    "iterations": pl.Int64,
    "seconds": pl.Float64,
    "batches": NESTED,
    "sequences": NESTED,
    "error": pl.String,
    "pickroute_version": pl.String,
    "task": pl.Int64,
}
# Folders of the first release lack these.
_ADDED: dict[str, Any] = {
    "scoring": pl.String,
    "paths": pl.List(pl.List(pl.List(pl.Float64))),
    "instance_hash": pl.String,
    "minimise": pl.String,
    "start": pl.String,
    "end": pl.String,
    "reroute": pl.Boolean,
    "time_limit": pl.Float64,
    "overran": pl.Boolean,
    "error_at": pl.String,
    "processor": pl.String,
    "earlier_errors": pl.List(pl.Struct({"error": pl.String, "error_at": pl.String})),
    "tardiness": pl.Float64,
    "pickers": pl.List(pl.Int32),
    "rule": pl.String,
    "picks": PICKS,
    **dict.fromkeys(TRACE, pl.List(pl.Float64)),
}
RUN = _COLUMNS | _ADDED


def run_frame(rows: list[dict[str, Any]], shared: dict[str, Any]) -> pl.DataFrame:
    """Return the rows as a frame with the schema `RUN`. `shared` holds the values that are the same in all rows."""
    import pyarrow as pa

    # Arrow builds nested lists from Python many times faster than Polars does.
    nested = dict.fromkeys(("batches", "sequences"), pa.list_(pa.list_(pa.int32())))
    nested["paths"] = pa.list_(pa.list_(pa.list_(pa.float64())))
    nested |= dict.fromkeys(TRACE, pa.list_(pa.float64()))
    attempt = pa.struct({"error": pa.string(), "error_at": pa.string()})
    nested |= {"earlier_errors": pa.list_(attempt), "pickers": pa.list_(pa.int32())}
    nested["picks"] = pa.list_(pa.struct({"line": pa.int32(), "place": pa.int32(), "quantity": pa.float64()}))
    given, columns = set().union(*rows), []
    for name, kind in RUN.items():
        values = [row.get(name) for row in rows] if name in given else [shared.get(name)] * len(rows)
        columns.append(pl.Series(name, pa.array(values, nested[name]) if name in nested else values, kind))
    return pl.DataFrame(columns)


def read_runs(file: Path) -> pl.DataFrame:
    """Read the rows that this or an earlier release saved, and fill in the columns that were added since."""
    frame = read_parquet(file)
    if not set(_COLUMNS) <= set(frame.columns):
        raise InputError(f"{file}: does not hold the rows of a comparison")
    # The first release took only the sequence from a user's policy, whose name has a colon.
    scoring = pl.when(pl.col("policy").str.contains(":")).then(pl.lit(BY_SEQUENCE)).otherwise(pl.lit(WALKED))
    defaults = {name: pl.lit(None, kind) for name, kind in _ADDED.items()} | {
        "scoring": pl.when(pl.col("error").is_null()).then(scoring),
        "minimise": pl.lit("length"),
        "reroute": pl.lit(False),
        "time_limit": pl.col("parameters").str.json_path_match("$.time_limit").cast(pl.Float64),
    }
    whole = frame.with_columns(**{name: value for name, value in defaults.items() if name not in frame.columns})
    return whole.with_columns(overran=OVERRAN)
