import hashlib
import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

import pickroute as pr
from pickroute.datasets.design import design_named
from tests.cases import DATASETS


def test_the_checked_in_dataset_is_what_generate_makes(tmp_path):
    pr.generate(tmp_path)
    assert json.loads((tmp_path / "manifest.json").read_text()) == json.loads((DATASETS / "manifest.json").read_text())
    for table in ("instances.parquet", "lines.parquet"):
        assert pl.read_parquet(tmp_path / table).equals(pl.read_parquet(DATASETS / table))


def test_the_standard_sets_follow_the_papers_design():
    instances, lines = (pd.read_parquet(DATASETS / f"{table}.parquet") for table in ("instances", "lines"))
    assert instances.groupby("set")["class"].agg(["size", "nunique"]).to_numpy().tolist() == [[1600, 32], [1200, 12]]
    assert not lines.duplicated(["instance", "order", "aisle", "cell", "side"]).any()
    assert set(lines["y"]) == set(range(1, 52)) - {26}
    sizes = lines[lines["instance"].str.startswith("batching")].groupby(["instance", "order"]).size().value_counts()
    assert sorted(sizes.index) == list(range(5, 26))
    for counts in (sizes, lines["cell"].value_counts(), lines["side"].value_counts()):
        assert np.abs(counts - counts.mean()).max() < 5 * np.sqrt(counts.mean())


def test_an_instance_follows_from_the_documented_stream():
    stream = hashlib.shake_256(b"2017:routing-a10-p3-000").digest(32)
    locations = sorted(int.from_bytes(stream[i : i + 8], "little") % 1000 for i in (8, 16, 24))
    cells = [location % 100 // 2 for location in locations]
    expected = [(location // 100, cell + 1 + (cell >= 25)) for location, cell in zip(locations, cells, strict=True)]
    assert pr.load("routing-a10-p3-000").picks([0]) == expected


def test_an_instance_depends_on_its_name_and_the_seed_alone(tmp_path):
    name, design = "batching-a30-n40-c45-003", pr.Design(30, orders=40, capacity=45)
    pr.generate(tmp_path / "a", {pr.Design(2): 3, design: 5})
    pr.generate(tmp_path / "b", {design: 5}, seed=1)
    picks = [pr.load(name, dataset).picks(range(40)) for dataset in (None, DATASETS, tmp_path / "a", tmp_path / "b")]
    assert picks[0] == picks[1] == picks[2] != picks[3]


def test_abc_storage_puts_demand_near_the_depot():
    aisles = pr.load("batching-a10-n3000-p1to3-c9-abc-000").aisle
    assert [np.mean(aisles < 1), np.mean(aisles < 4)] == pytest.approx([0.52, 0.88], abs=0.02)


def test_a_name_spells_out_its_design():
    design = pr.Design(4, 3, 7, 12, (1, 5), 20, "abc")
    assert (design.name, design_named(design.name)) == ("batching-a4-b3-k7-n12-p1to5-c20-abc", design)
    assert design_named("routing-a10-b2") is None


@pytest.mark.parametrize(
    "options",
    [
        {"aisles": 0},
        {"cells": 1, "aisles": 1},
        {"orders": 5},
        {"capacity": 24},
        {"order_sizes": (9, 3)},
        {"storage": "xyz"},
    ],
)
def test_bad_design(options):
    with pytest.raises(pr.InputError):
        pr.Design(**{"aisles": 10, **options})


def test_a_dataset_is_neither_replaced_nor_read_when_changed(tmp_path):
    pr.generate(tmp_path, {pr.Design(2): 2})
    with pytest.raises(pr.InputError, match="holds a different dataset"):
        pr.generate(tmp_path, {pr.Design(2): 3})
    pl.read_parquet(tmp_path / "lines.parquet").with_columns(pl.col("y") + 1).write_parquet(tmp_path / "lines.parquet")
    with pytest.raises(pr.InputError, match="does not match its hash"):
        pr.load_instances(dataset=tmp_path)


def test_loading_by_name_class_set_or_pattern():
    assert [i.name for i in pr.load_instances("routing-a20-p45", per_class=2)] == [
        "routing-a20-p45-000",
        "routing-a20-p45-001",
    ]
    assert len(pr.load_instances(["batching-*-c75", "routing"], DATASETS, per_class=1)) == 8 + 12
    with pytest.raises(pr.InputError, match="Did you mean 'routing-a10-p45'"):
        pr.load_instances("ruoting-a10-p45")
    with pytest.raises(pr.InputError, match="names 100 instances"):
        pr.load("routing-a10-p45")
