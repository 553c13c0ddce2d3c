"""Merge what a call asks for with what its folder holds, so that only the new runs have to be made."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import polars as pl

from pickroute._version import __version__
from pickroute.comparison.configuration import grown, refusal, renamings
from pickroute.comparison.folders import Experiment
from pickroute.comparison.provenance import processor
from pickroute.comparison.settings import Setting

_log = logging.getLogger(__name__)

_DEFINING = ("method", "policy", "rule", "parameters", "fingerprints")


def joined(
    folder: Path, stored: Experiment, wanted: Experiment, settings: list[Setting], originals: Callable[[], pl.DataFrame]
) -> tuple[Experiment, list[Setting]]:
    """Merge the stored and the wanted experiment. Return the result, and the settings renamed as they are in it.

    `originals` makes the table of instances for a folder of the first release, which has none.
    """
    finished = set(stored.runs.filter(pl.col("error").is_null())["algorithm"].unique())
    configuration = grown(folder, stored.configuration, wanted.configuration, settings, finished)
    known = originals() if configuration.pop("unlisted", None) else stored.instances
    instances = _instances(folder, known, wanted.instances)
    names = {tuple(entry["labels"]): entry["name"] for entry in configuration["algorithms"]}
    entries = wanted.configuration["algorithms"]
    settings = [replace(s, name=names[tuple(entry["labels"])]) for s, entry in zip(settings, entries, strict=True)]
    # An algorithm without a successful run may have been corrected since. If it has changed, drop its old failures.
    new_entries = {tuple(entry["labels"]): entry for entry in entries}
    redefined = [
        old["name"]
        for old in stored.configuration["algorithms"]
        if old["name"] not in finished
        and any(old.get(key) != new_entries.get(tuple(old["labels"]), old).get(key) for key in _DEFINING)
    ]
    hashes = instances.select("instance", "instance_hash")
    runs = (
        stored.runs.filter(~pl.col("algorithm").is_in(redefined))
        .with_columns(pl.col("algorithm").replace(renamings(configuration)))
        .update(hashes, on="instance")
    )
    published = stored.published
    if len(wanted.published):
        others = published.join(wanted.instances, "instance", how="anti", maintain_order="left")
        published = pl.concat([others, wanted.published])
    return Experiment(configuration, instances, published, runs), settings


def _instances(folder: Path, stored: pl.DataFrame, wanted: pl.DataFrame) -> pl.DataFrame:
    """Merge two tables of instances. Raise if one name stands for different contents in them."""
    both = stored.join(wanted, "instance", maintain_order="left")
    if len(changed := both.filter(pl.col("instance_hash") != pl.col("instance_hash_right"))):
        raise refusal(folder, f"its instance {changed['instance'][0]} is not the one of that name here")
    # The dataset may have gained a solution since the table was stored, so the call's known values take precedence.
    newer = wanted.filter(pl.col("known").is_not_null()).drop("class")
    added = wanted.join(stored, "instance", how="anti", maintain_order="left")
    return pl.concat([stored.update(newer, on="instance", include_nulls=True), added])


def warn_of_mixing(runs: pl.DataFrame, *, here: bool) -> None:
    """Warn if the stored runs come from another release or processor than the new runs will.

    The processor is compared only if `here`, which says that the new runs are made on this machine.
    """
    done = runs.filter(pl.col("error").is_null())
    if others := sorted(set(done["pickroute_version"].unique()) - {__version__}):
        message = (
            "The folder has runs of pickroute %s, and this is %s. Each run records its own, and the report says so."
        )
        _log.warning(message, " and ".join(others), __version__)
    if here and (others := sorted(set(done["processor"].drop_nulls().unique()) - {processor()})):
        _log.warning("The folder has runs on %s, so their times differ from those on this machine.", others[0])
