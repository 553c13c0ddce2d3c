"""Read results of format version 1, which stored one hash of all instances and no table of them."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from pickroute.comparison.configuration import Configuration, refusal
from pickroute.comparison.references import BEST_HERE, INSTANCES, OPTIMUM
from pickroute.datasets.solutions import WALKED, AnyInstance, outline
from pickroute.datasets.sources import Source

_WAREHOUSE = (
    *("aisle_x", "cross_aisle_y", "depot", "depot_distance", "aisle_length"),
    *("aisle_speed", "cross_aisle_speed", "aisle_entry_time"),
)


def migrated(old: dict[str, Any]) -> Configuration:
    """Convert a configuration of version 1 to the current format.

    The key `unlisted` holds the old hash of all instances. It replaces the table of instances until `compare` next
    writes to the folder.
    """
    several_policies = len({policy for _, policy, _ in old["algorithms"]}) > 1
    entries = []
    for name, policy, parameters in old["algorithms"]:
        method = None if old["set"] == "routing" else name.removesuffix(f"+{policy}" * several_policies)
        unknown = [None for part in (policy, method) if ":" in str(part)]
        entry = {"name": name, "labels": [method, policy], "method": method, "policy": policy}
        entries.append(entry | {"parameters": parameters, "timeout": None, "fingerprints": unknown})
    return {
        "set": old["set"],
        "scoring": old.get("scoring", WALKED),
        **{"minimise": "length", "start": None, "end": None, "reroute": False},
        "seeds": old["seeds"],
        "algorithms": entries,
        "calls": [],
        "unlisted": old["instance_hash"],
    }


def known_in(runs: pl.DataFrame) -> pl.DataFrame:
    """Rebuild the table of instances from the reference values in the finished runs."""
    kind = pl.col("reference_kind")
    return runs.unique("instance", keep="first", maintain_order=True).select(
        *list(INSTANCES)[:3],
        known=pl.when(kind != BEST_HERE).then("reference"),
        known_bound=pl.lit(None, pl.Float64),
        known_proven=kind == OPTIMUM,
        known_tardiness=pl.lit(None, pl.Float64),
    )


def original_instances(
    folder: Path, digest: str, runs: pl.DataFrame, source: Source, chosen: list[AnyInstance]
) -> list[AnyInstance]:
    """Return the instances that the folder was begun with, or raise if no candidates have the stored `digest`.

    The candidates are the instances that the rows name and, for an unfinished folder, the `chosen` ones.
    """
    names = runs["instance"].unique(maintain_order=True).to_list()
    at_hand = {instance.name: instance for instance in source.named(set(names))} if names else {}
    for instances in ([at_hand[name] for name in names if name in at_hand], chosen):
        if _digest(instances) == digest:
            return instances
    advice = "give the dataset that it was begun with, and the same selection if it has not finished"
    raise refusal(folder, "its instances are not all among these, or have changed", advice)


def _digest(instances: Sequence[AnyInstance]) -> str:
    """Return the hash of all instances, exactly as version 1 computed it."""
    digest = hashlib.sha256()
    described = {
        warehouse: ", ".join(f"{key}={getattr(warehouse, key)!r}" for key in _WAREHOUSE)
        for warehouse in {instance.warehouse for instance in instances}
    }
    for instance in map(outline, instances):
        digest.update(f"{instance.name} {instance.capacity} Warehouse({described[instance.warehouse]})".encode())
        for values in (instance.offsets, instance.aisle, instance.y, instance.sizes):
            digest.update(values.astype("<f8").tobytes())
    return digest.hexdigest()
