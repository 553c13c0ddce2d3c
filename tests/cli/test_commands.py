import shutil
import subprocess
import sys

import polars as pl
import pytest

import pickroute as pr
from pickroute.cli import COMMANDS
from tests.cases import DATASETS, EXAMPLES, ROOT

PICKS = EXAMPLES / "picks.csv", "--layout", EXAMPLES / "layout.toml"
ORDERS = EXAMPLES / "orders.csv", "--layout", EXAMPLES / "warehouse.toml"


@pytest.mark.parametrize(
    ("flags", "length"),
    [
        ("", 94),
        ("--end front", 88),
        ("--start 2:7", 87),
        ("--start 2,7 --end 4,front", 87),
        ("--policy s-shape,optimal", 104),
    ],
)
def test_the_worked_example(cli, flags, length):
    assert cli("route", *PICKS, *flags.split(), "--json").json["length"] == length
    assert f" {length} " in cli("route", *PICKS, *flags.split()).out


def test_the_real_export(cli, reference):
    export = reference / "saci/df_lines.csv", "--layout", ROOT / "tests/picking/irregular_layout.toml"
    routed = cli("route", *export, "--json").json
    assert (len(routed["routes"]), routed["length"]) == (3584, 316_405.5)
    carts = "batch", *export, "--capacity", 10, "--capacity-unit", "orders", "--json"
    first_come = cli(*carts, "--method", "fcfs").json
    assert (len(first_come["batches"]), first_come["length"]) == (359, 82_866.75)
    assert cli(*carts, "--iterations", 200).json["length"] <= cli(*carts, "--method", "savings").json["length"]


def test_batch_reports_gain_and_proof_and_writes_its_files(cli, tmp_path):
    flags = "--capacity", 20, "--capacity-unit", "weight", "--iterations", 9999
    run = cli("batch", *ORDERS, *flags, "--out", tmp_path / "lists.csv", "--plot", tmp_path / "plan.svg", "--json")
    instance = pr.read(*ORDERS[::2], capacity=20, capacity_unit="weight")
    usual, best = pr.batch(instance, "fcfs", "s-shape").length, pr.batch(instance, iterations=9999).length
    assert (run.json["length"], run.json["baseline"]["length"], run.json["gap"]) == (best, usual, 0)
    lists = pl.read_csv(tmp_path / "lists.csv", infer_schema=False)
    assert [set(rows["Order"]) for rows in lists.partition_by("batch")] == [
        set(b["orders"]) for b in run.json["batches"]
    ]
    assert (
        f"saves {100 * (1 - best / usual):.1f}% of the length. It is proven optimal."
        in cli("batch", *ORDERS, *flags).out
    )


def test_instances_by_name_from_a_dataset_and_exported(cli, tmp_path):
    name = "batching-a6-b1-n10-c40-000"
    design = "--aisles 6 --blocks 1 --orders 10 --capacities 40,50 --storage random,abc --per-class 2"
    assert len(cli("generate", tmp_path / "set", *design.split(), "--json").json["classes"]) == 4
    for form in ("text", "json"):
        assert len(cli("export", tmp_path / "set", tmp_path / form, "--format", form, "--json").json["files"]) == 8
    sources = (
        [name],
        [tmp_path / "set", "--instance", name],
        [tmp_path / f"text/{name}.txt"],
        [tmp_path / f"json/{name}.json"],
    )
    for source in sources:
        assert (
            cli("batch", *source, "--out", tmp_path / "lists.xlsx", "--json").json["length"]
            == pr.batch(pr.load(name)).length
        )


def test_simulate_and_layout(cli, tmp_path):
    run = cli("simulate", *ORDERS, "--capacity", 4, "--speed", 2, "--out", tmp_path / "orders.csv", "--json")
    assert [row["delivered"] for row in run.json["summary"]] == [30] * 4
    assert len(pl.read_csv(tmp_path / "orders.csv")) == 120
    run = cli("layout", "--aisles", "5,22", "--samples", 200, "--plot", tmp_path / "layouts.pdf", "--json")
    assert (run.json["best"]["aisles"], run.json["best"]["cross_aisles"]) == (22, 3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("route", *PICKS, "--policy", "fastest"), "unknown policy"),
        (("route", *PICKS, "--start", "9:1"), "unknown aisle '9'"),
        (("route", *PICKS, "--end", "back"), "is not a place"),
        (("route", *PICKS, "--out", "lists.doc"), "tables are written as"),
        (("route", *PICKS, "--plot", "nowhere/route.png"), "does not exist"),
        (("route", "missing.csv"), "no such file"),
        (("route", DATASETS), "needs --instance"),
        (("batch", *PICKS), "needs the --capacity"),
        (("batch", *PICKS, "--capacity", 5), "order '1001' has size 24"),
        (("batch", *PICKS, "--capacity", "nan"), "finite"),
        (("batch", *PICKS, "--capacity", 5, "--capacity-unit", "weight"), "no column gives the weight"),
        (("compare", "nowhere"), "no such dataset"),
        (("generate", "x", "--aisles", 0), "at least 1"),
        (("export", "standard", "x", "--format", "text", "--per-class", 1), "one block"),
        (("verify", "standard", EXAMPLES / "picks.csv"), "line 1: is not valid JSON"),
        (("simulate", *PICKS), "no column gives the arrival"),
        (("layout", "--cross-aisles", 9), "up to 6 blocks"),
        (("reproduce", "lu-2061"), "Did you mean 'lu-2016'"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    run = cli(*words, "--json")
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err
    assert not list(tmp_path.iterdir())


def test_an_output_never_replaces_its_input(cli, tmp_path):
    orders = shutil.copy(PICKS[0], tmp_path)
    (tmp_path / "link.csv").symlink_to(orders)
    for output in (orders, tmp_path / "link.csv"):
        run = cli("route", orders, *PICKS[1:], "--out", output)
        assert (run.code, "is an input" in run.err) == (2, True)
    assert (tmp_path / "picks.csv").read_bytes() == PICKS[0].read_bytes()


def test_a_missing_extra_names_its_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = cli("compare", "--per-class", 1, "--scheduler", "tcp://127.0.0.1:1")
    assert (run.code, 'pip install ".[dask]"' in run.err) == (2, True)


def test_help_imports_neither_numba_nor_polars():
    script = f"""
import contextlib, sys
from pickroute.cli import main
for words in [["--version"], ["--help"], *([command, "--help"] for command in {list(COMMANDS)})]:
    with contextlib.suppress(SystemExit):
        main(words)
sys.exit(sorted({{"numba", "polars", "matplotlib"}} & set(sys.modules)) or 0)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.startswith(f"pickroute {pr.__version__}\n")
