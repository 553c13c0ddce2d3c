"""No command replaces files that are not its own, and no two write the same files at once."""

import importlib
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import pickroute as pr
from pickroute.datasets import exporting, storing

CLASSES = {pr.Design(3): 2}
ROUTING = {"select": "routing-a10-p30", "per_class": 2, "policies": "s-shape"}
PAPER = "de-koster-1998"


def contents(folder):
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def once_before(monkeypatch, module, name, action):
    """Do something in the middle of a command, just before its first call of that function."""
    function = getattr(module, name)

    def after_action(*args, **named):
        monkeypatch.setattr(module, name, function)
        action()
        return function(*args, **named)

    monkeypatch.setattr(module, name, after_action)


def test_generate_leaves_a_comparison_alone(tmp_path):
    runs, before = pr.compare(**ROUTING, out=tmp_path).runs, contents(tmp_path)
    with pytest.raises(pr.InputError, match=r"instances\.parquet: is not a table of this dataset"):
        pr.generate(tmp_path, CLASSES)
    assert contents(tmp_path) == before
    assert pr.read_results(tmp_path).runs.equals(runs)


@pytest.mark.parametrize("name", ["instances.parquet", "lines.parquet", "stock.parquet", "solutions.parquet", ".lock"])
def test_generate_leaves_other_files_with_its_names_alone(name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(pr.InputError, match=name):
        pr.generate(tmp_path, {pr.Design(3, places=2): 1})
    assert contents(tmp_path) == {name: b"mine"}


def test_generate_does_not_hide_a_solved_folder_of_instance_files(tmp_path):
    pr.write_instance(pr.Instance(pr.Warehouse.grid(2), [0, 1], [1], [2]), tmp_path / "mine.json")
    pr.solve(tmp_path, workers=1)
    before = contents(tmp_path)
    with pytest.raises(pr.InputError, match="has solutions of other instances, such as 'mine'"):
        pr.generate(tmp_path, CLASSES)
    assert contents(tmp_path) == before


def test_generate_completes_and_repairs_its_dataset_beside_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    pr.generate(tmp_path, CLASSES)
    pr.solve(tmp_path, workers=1)
    whole = contents(tmp_path)
    (tmp_path / "lines.parquet").write_text("damaged")
    pr.generate(tmp_path, CLASSES)
    assert contents(tmp_path) == whole
    # As after a run that was killed between its tables.
    for name in ("manifest.json", "lines.parquet"):
        (tmp_path / name).unlink()
    with pytest.raises(pr.InputError, match="is not a table of this dataset"):
        pr.generate(tmp_path, CLASSES, seed=1)
    pr.generate(tmp_path, CLASSES)
    assert contents(tmp_path) == whole


@pytest.mark.parametrize(
    "second", [lambda folder: pr.generate(folder, CLASSES, seed=1), lambda folder: pr.compare(**ROUTING, out=folder)]
)
def test_a_folder_that_is_being_generated_is_refused(second, tmp_path, monkeypatch):
    def refused():
        with pytest.raises(pr.InputError, match="a dataset is being generated there"):
            second(tmp_path)

    once_before(monkeypatch, storing, "write_parquet", refused)
    pr.generate(tmp_path, CLASSES)
    assert len(pr.load_instances(dataset=tmp_path)) == 2
    assert set(contents(tmp_path)) == {"README.md", "instances.parquet", "lines.parquet", "manifest.json"}


def test_compare_looks_at_the_folder_once_it_has_the_lock(tmp_path, monkeypatch):
    once_before(monkeypatch, importlib.import_module("filelock"), "FileLock", lambda: pr.generate(tmp_path, CLASSES))
    with pytest.raises(pr.InputError, match="holds other files"):
        pr.compare(**ROUTING, out=tmp_path)
    assert len(pr.load_instances(dataset=tmp_path)) == 2


@pytest.mark.parametrize("form", ["json", "text"])
def test_export_repeats_but_replaces_no_other_content(form, tmp_path, cli):
    for seed in (0, 1):
        pr.generate(tmp_path / str(seed), {pr.Design(3, blocks=1): 2}, seed)
    words = (out := tmp_path / "out"), "--format", form
    assert cli("export", tmp_path / "0", *words, "--per-class", 1).code == 0
    assert cli("export", tmp_path / "0", *words).code == 0
    first, last = sorted(out.iterdir())
    first.unlink()
    for source in ("1", "0"):
        before, run = contents(out), cli("export", tmp_path / source, *words)
        assert (run.code, f"{last}: holds something other" in run.err, contents(out)) == (2, True, before)
        last.write_text("mine")


def test_of_two_exports_with_the_same_names_the_second_is_refused(tmp_path, monkeypatch):
    for seed in (0, 1):
        pr.generate(tmp_path / str(seed), CLASSES, seed)
    is_at_the_lock, second = threading.Event(), []

    def export(seed):
        return exporting.export(str(tmp_path / str(seed)), tmp_path / "out", (), None, is_text=False)

    def begin_second():
        once_before(monkeypatch, exporting, "locked_file", is_at_the_lock.set)
        second.append(pool.submit(export, 1))
        is_at_the_lock.wait()

    with ThreadPoolExecutor(1) as pool:
        once_before(monkeypatch, exporting, "write_instance", begin_second)
        export(0)
    with pytest.raises(pr.InputError, match="holds something other"):
        second[0].result()
    exported, drawn = (pr.load_instances(dataset=tmp_path / name) for name in ("out", "0"))
    assert [own.y.tolist() for own in exported] == [own.y.tolist() for own in drawn]


@pytest.mark.parametrize("suffix", ["csv", "md"])
def test_reproduce_leaves_other_files_with_its_names_alone(suffix, tmp_path):
    (tmp_path / f"{PAPER}.{suffix}").write_text("my notes")
    with pytest.raises(pr.InputError, match="was not written by reproduce"):
        pr.reproduce(PAPER, quick=True, out=tmp_path)
    assert contents(tmp_path) == {f"{PAPER}.{suffix}": b"my notes"}


def test_reproduce_repeats_but_not_at_the_same_time(tmp_path, monkeypatch):
    def refused():
        with pytest.raises(pr.InputError, match="is writing to it"):
            pr.reproduce(PAPER, quick=True, out=tmp_path)

    once_before(monkeypatch, importlib.import_module("pickroute.studies.papers.report"), "write_text", refused)
    pr.reproduce(PAPER, quick=True, out=tmp_path)
    first = contents(tmp_path)
    pr.reproduce(PAPER, quick=True, out=tmp_path)
    assert contents(tmp_path).keys() == first.keys()
