"""`solve` stores what `verify` accepts, resumes, and never makes a record worse."""

import json
import shutil
from dataclasses import replace
from types import SimpleNamespace

import polars as pl
import pytest

import pickroute as pr
from pickroute.datasets.ledger import Ledger
from pickroute.datasets.solutions import instance_hash, read_solutions, write_solutions
from tests.cases import DATASETS, ROOT
from tests.naive import partitions

SMALL = pr.Design(4, 1, 8, 6, (1, 4), 7)
NAME = f"{SMALL.name}-000"
KINDS = {
    "routing": pr.Design(4),
    "batching": SMALL,
    "deadlines": replace(SMALL, pickers=2, deadlines=60),
    "allocation": pr.Design(5, order_sizes=(6, 6), places=3),
    "stock": replace(SMALL, places=2, pickers=2, deadlines=80),
    "seven blocks": replace(SMALL, blocks=7),
}


@pytest.fixture
def folder(tmp_path):
    pr.generate(tmp_path / "set", {SMALL: 2})
    return tmp_path / "set"


def stored(folder):
    return read_solutions(folder / "solutions.parquet")


def plan_row(folder, method="fcfs", **more):
    plan = pr.batch(pr.load(NAME, folder), method)
    return {"instance": NAME, "length": plan.length, "batches": plan.batches, **more}


def offer(folder, *rows, **options):
    (file := folder.parent / "theirs.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    return pr.solve(folder, 0, add=file, **options).row(0, named=True)


def test_the_stored_totals_are_those_of_brute_force(folder):
    rows = pr.solve(folder, workers=1)
    for name, total in rows.select("instance", "total").iter_rows():
        own = pr.load(name, folder)
        plans = (plan for plan in partitions(list(range(6))) if all(own.sizes[batch].sum() <= 7 for batch in plan))
        assert total == min(sum(pr.route(own.warehouse, own.picks(batch)).length for batch in plan) for plan in plans)
    assert [(row["length"], row["lower_bound"], row["proven"]) for row in stored(folder)] == [
        (total, total, True) for total in rows["total"]
    ]
    assert sorted(file.name for file in folder.iterdir() if "parquet" not in file.suffix) == [
        "README.md",
        "manifest.json",
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_stored_verified_and_resumed(tmp_path, kind):
    pr.generate(tmp_path, {KINDS[kind]: 2})
    first, file = pr.solve(tmp_path, 0.2, workers=1), tmp_path / "solutions.parquet"
    assert first.select("searched", "improved", "error").rows() == [(True, True, None)] * 2
    assert first["proven"].to_list() == [kind not in ("stock", "seven blocks")] * 2
    assert pr.verify(tmp_path, file).select("valid", "gap", "error").rows() == [(True, 0, None)] * 2
    before = file.read_bytes()
    assert not pr.solve(tmp_path, 0.2, workers=1)["searched"].any()
    assert file.read_bytes() == before
    longer = pr.solve(tmp_path, 0.25, workers=1)
    assert longer["searched"].to_list() == (~first["proven"]).to_list()
    ranks = (own.fill_null(0).select("tardiness", "total").rows() for own in (longer, first))
    assert all(new <= old for new, old in zip(*ranks, strict=True))
    assert pr.verify(tmp_path, file)["valid"].all()


def test_workers_find_the_same(folder, tmp_path):
    here, apart = pr.solve(folder, workers=1, out=tmp_path / "a.parquet"), pr.solve(folder, workers=2)
    assert here.equals(apart)


def test_an_interrupted_call_keeps_what_it_has(folder):
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pr.solve(folder, workers=1, progress=interrupt)
    assert "Of these, 1 has a best known solution" in (folder / "README.md").read_text()
    assert pr.solve(folder, workers=1)["searched"].to_list() == [False, True]


def test_a_selection_leaves_the_other_rows(folder):
    pr.solve(folder, select="*-001", workers=1)
    pr.solve(folder, select=NAME, workers=1)
    assert [row["instance"][-3:] for row in stored(folder)] == ["000", "001"]


def test_only_a_better_plan_is_taken_in(folder):
    worse, better = plan_row(folder), plan_row(folder, "best")
    assert better["length"] < worse["length"]
    outcomes = [offer(folder, row) for row in (worse, better, worse)]
    assert [(own["total"], own["improved"]) for own in outcomes] == [
        (worse["length"], True),
        (better["length"], True),
        (better["length"], False),
    ]


def test_a_plan_under_a_heuristic_gets_optimal_routes(folder):
    instance = pr.load(NAME, folder)
    plan = pr.batch(instance, "fcfs", "return")
    row = {"instance": NAME, "length": plan.length, "batches": plan.batches, "policy": "return", "proven": True}
    found = offer(folder, row, trust_bounds=True)
    assert (found["total"], found["proven"]) == (pr.batch(instance, "fcfs").length, False)
    assert found["total"] < plan.length


def test_bounds_need_trust_and_fall_to_a_better_plan(folder, caplog):
    claimed = plan_row(folder, proven=True)
    assert (offer(folder, claimed)["lower_bound"], stored(folder)[0]["proven"]) == (None, False)
    assert offer(folder, claimed, trust_bounds=True)["proven"]
    found = offer(folder, plan_row(folder, "best"))
    assert (found["improved"], found["proven"], found["lower_bound"]) == (True, False, None)
    assert "refutes the proof" in caplog.text


def test_the_highest_bound_stays(folder):
    assert [
        offer(folder, plan_row(folder, lower_bound=own), trust_bounds=True)["lower_bound"] for own in (-5, 9, 5)
    ] == [
        None,
        9,
        9,
    ]


def test_a_less_late_plan_beats_a_shorter_one(tmp_path):
    crew, folder = pr.Crew(1, 10), tmp_path / "files"
    folder.mkdir()
    instance = pr.Instance(pr.Warehouse.grid(2), [0, 1, 2], [0, 1], [1.0, 20.0], 2, due=[12, 999], crew=crew)
    pr.write_instance(instance, folder / "one.json")
    together = {"instance": "one", "batches": [[0, 1]], "total_time": 62, "tardiness": 50, "lower_bound": 62}
    apart = {"instance": "one", "batches": [[0], [1]], "total_time": 72}
    outcomes = [offer(folder, row, trust_bounds=True) for row in (together, apart, together)]
    assert [(own["tardiness"], own["total"], own["lower_bound"], own["proven"]) for own in outcomes] == [
        (50, 62, 62, False),
        (0, 72, 62, False),
        (0, 72, 62, False),
    ]


def test_one_invalid_row_stops_all(folder):
    with pytest.raises(pr.InputError, match=r"theirs.jsonl: row 2, .*reports the length 1,"):
        offer(folder, plan_row(folder), plan_row(folder, length=1))
    assert not (folder / "solutions.parquet").exists()


def test_a_comparisons_results_are_taken_in(cli, folder, tmp_path):
    runs = pr.compare(folder, methods=["fcfs", "savings"], out=tmp_path / "results", workers=1).runs
    run = cli("solve", folder, "--add", tmp_path / "results/results.parquet", "--time-limit", 0, "--json")
    best = runs.group_by("instance", maintain_order=True).agg(pl.col("total").min())["total"].to_list()
    assert [row["total"] for row in run.json["instances"]] == best
    assert (run.code, run.json["solved"], run.json["searched"], run.json["proven"]) == (0, 2, 0, 0)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda frame: frame.with_columns(instance_hash=pl.lit("0")), "row 1, .* another seed"),
        (lambda frame: frame.with_columns(pl.col("length") - 1), "row 1, .* reports the length"),
        (lambda frame: frame.with_columns(note=pl.lit("mine")), "column 'note'"),
        (lambda frame: frame.with_columns(instance=pl.lit("x"), instance_hash=pl.lit("0")), "this dataset lacks"),
        (lambda frame: frame.drop("length"), "not a file of solutions"),
        (lambda frame: pl.concat([frame, frame]), "row 3, .* second row"),
    ],
)
def test_a_file_that_does_not_fit_is_left_alone(folder, change, cause):
    pr.solve(folder, workers=1)
    change(pl.read_parquet(file := folder / "solutions.parquet")).write_parquet(file)
    before = file.read_bytes()
    with pytest.raises(pr.InputError, match=cause):
        pr.solve(folder, workers=1)
    assert file.read_bytes() == before


def test_a_dataset_of_the_first_release_goes_on(tmp_path):
    folder = shutil.copytree(ROOT / "tests/compatibility/v1/dataset", tmp_path / "set")
    old = stored(folder)
    write_solutions(folder / "solutions.parquet", old[:2])
    assert pr.solve(folder, workers=1)["searched"].to_list() == [False, False, True]
    assert [row["length"] for row in stored(folder)] == [row["length"] for row in old]
    assert [row["instance_hash"] for row in stored(folder)] == list(map(instance_hash, pr.load_instances((), folder)))


def test_two_calls_do_not_share_a_file(folder):
    def again(done, total):
        with pytest.raises(pr.InputError, match="another solve is writing"):
            pr.solve(folder, workers=1)

    assert pr.solve(folder, workers=1, progress=again)["proven"].all()


def test_the_built_in_solutions_are_the_start(tmp_path):
    name = "batching-a30-n80-c60-000"
    with pytest.raises(pr.InputError, match="--out"):
        pr.solve("standard", select=name)
    rows = pr.solve("standard", select=name, out=tmp_path / "mine.parquet", workers=1)
    known = pl.read_parquet(DATASETS / "solutions.parquet").filter(instance=name)["length"].item()
    assert rows.select("total", "proven", "searched", "improved").rows() == [(known, True, False, False)]


def test_one_failure_does_not_stop_the_others(cli, tmp_path):
    pr.generate(tmp_path, {pr.Design(3, 7, order_sizes=(3, 3), places=2): 1, SMALL: 1})
    run = cli("solve", tmp_path, "--workers", 1)
    assert (run.code, "Of 2 instances: 1 solved" in run.out, "1 of 2 searches failed" in run.err) == (1, True, True)


def test_records_find_public_files_by_their_content(cli, tmp_path):
    for name in ("ours", "theirs/deep"):
        (tmp_path / name).mkdir(parents=True)
    pr.write_instance(pr.load(NAME), tmp_path / "ours/a.txt")
    shutil.copy(tmp_path / "ours/a.txt", tmp_path / "theirs/deep/b.txt")
    pr.write_instance(pr.load(f"{SMALL.name}-001"), tmp_path / "theirs/c.txt")
    records = tmp_path / "records.parquet"
    assert cli("solve", tmp_path / "ours", "--out", records, "--workers", 1).code == 0
    assert [file.name for file in (tmp_path / "ours").iterdir()] == ["a.txt"]
    assert pr.verify(tmp_path / "theirs", records).select("instance", "valid").rows() == [("a", True)]
    assert "nor one with its instance_hash" in pr.verify(tmp_path / "theirs/c.txt", records)["error"].item()
    found = pr.solve(tmp_path / "theirs", 0, add=records)
    assert found.select("instance", "improved").rows() == [("c", False), ("deep/b", True)]


@pytest.fixture
def files(tmp_path):
    (folder := tmp_path / "files").mkdir()
    for name, number in (("a", 0), ("b", 1)):
        pr.write_instance(pr.load(f"{SMALL.name}-00{number}"), folder / f"{name}.txt")
    pr.solve(folder, workers=1)
    return folder


def test_rows_follow_their_files_when_those_are_renamed(files):
    a, b = (row["length"] for row in stored(files))
    for old, new in ("ac", "ba"):
        (files / f"{old}.txt").rename(files / f"{new}.txt")
    assert pr.solve(files, workers=1).select("instance", "total", "searched").rows() == [
        ("a", b, False),
        ("c", a, False),
    ]
    assert [(row["instance"], row["length"]) for row in stored(files)] == [("a", b), ("c", a)]


def test_the_advice_after_changing_an_instance_works(files, tmp_path, caplog):
    pr.write_instance(pr.load(f"{SMALL.name}-002"), files / "b.txt")
    with pytest.raises(pr.InputError, match="move the file away, and take its solutions in with --add"):
        pr.solve(files, 0)
    old = (files / "solutions.parquet").rename(tmp_path / "old.parquet")
    assert pr.solve(files, 0, add=old, trust_bounds=True)["proven"].to_list() == [True, False]
    assert "left out: 1, such as row 2, 'b'" in caplog.text


def test_a_file_for_none_of_the_instances_is_refused(files, tmp_path):
    pr.generate(tmp_path / "other", {SMALL: 1}, seed=1)
    with pytest.raises(pr.InputError, match="its rows are for other instances"):
        pr.solve(tmp_path / "other", 0, add=files / "solutions.parquet")


def test_verify_can_skip_missing_instances(cli, files):
    words = "verify", files / "b.txt", files / "solutions.parquet"
    strict, lenient = cli(*words), cli(*words, "--skip-missing", "--json")
    assert (strict.code, "1 of the others could not be checked" in strict.out) == (1, True)
    assert (lenient.code, [row["row"] for row in lenient.json["solutions"]]) == (0, [2])


def test_a_pause_during_a_save_does_not_put_off_the_next_ones(tmp_path, monkeypatch):
    pr.generate(tmp_path, {SMALL: 4})
    now, saves, save = [0.0], [], Ledger.save

    def save_with_a_pause(ledger):
        now[0] += 0 if saves else 86_400
        saves.append(len(ledger.records))
        save(ledger)

    def an_hour_passes(done, total):
        now[0] += 3600

    monkeypatch.setattr("pickroute.datasets.solving.time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(Ledger, "save", save_with_a_pause)
    pr.solve(tmp_path, workers=1, progress=an_hour_passes)
    assert saves == [2, 3, 4, 4]
