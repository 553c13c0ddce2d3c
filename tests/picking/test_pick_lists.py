import openpyxl
import polars as pl
import pytest

import pickroute as pr
from pickroute.formats.atomic import atomic_path
from pickroute.formats.tables.summaries import Table, as_csv, as_latex, as_markdown
from tests.cases import EXAMPLES
from tests.naive import walk_in_sequence

FRAME = pl.DataFrame(
    [
        ("first", "007", "=1+1", "04", 9, "2", "mine"),
        ("second", "8", "00400", "4", 2, "1", "@x"),
        ("third", "8", "$x$", "4.0", 9, "3", "-5"),
        ("fourth", "9", "Müsli", "5", 1, "1", None),
    ],
    ["note", "Order", "SKU", "Aisle", "Cell", "Qty", "Batch"],
    orient="row",
)


@pytest.fixture
def picked():
    orders = pr.read_orders(FRAME, EXAMPLES / "layout.toml", capacity=2, capacity_unit="orders")
    return orders, pr.batch(orders.instance, "fcfs")


def test_rows_in_walking_sequence_with_one_stop_per_location(picked):
    lists = pr.pick_lists(*picked)
    assert lists.columns == ["batch", "stop", "Aisle", "Cell", "SKU", "Qty", "Order", "slot", "note", "Batch (2)"]
    assert lists.rows() == [
        (1, 1, "4", 2, "00400", 1, "8", 2, "second", "@x"),
        (1, 2, "04", 9, "=1+1", 2, "007", 1, "first", "mine"),
        (1, 2, "4.0", 9, "$x$", 3, "8", 2, "third", "-5"),
        (2, 1, "5", 1, "Müsli", 1, "9", 1, "fourth", None),
    ]


def test_every_line_once_and_the_stops_walk_the_route():
    frame = pl.read_csv(EXAMPLES / "orders.csv", infer_schema=False).with_row_index("id")
    orders = pr.read_orders(frame, EXAMPLES / "warehouse.toml", capacity=40)
    plan = pr.batch(orders.instance, "savings")
    lists = pr.pick_lists(orders, plan)
    assert sorted(lists["id"]) == list(range(len(frame)))
    for batch, route in zip(lists.partition_by("batch"), plan.routes, strict=True):
        assert batch["stop"].to_list() == (batch["Location"].rle_id() + 1).to_list()
        assert batch["stop"].max() == batch["Location"].n_unique()
        assert batch.select("Order", "slot").n_unique() == batch["slot"].n_unique() == batch["Order"].n_unique()
        points = [orders.layout.point(code[2:].replace("-", ":")) for code in batch["Location"]]
        assert walk_in_sequence(orders.instance.warehouse, points) == pytest.approx(route.length)


def test_text_stays_text_in_every_file(picked, tmp_path):
    for suffix in ("xlsx", "csv", "parquet"):
        lists = pr.pick_lists(*picked, tmp_path / f"lists.{suffix}")
    assert pl.read_parquet(tmp_path / "lists.parquet").equals(lists)
    page = openpyxl.load_workbook(tmp_path / "lists.xlsx").active
    assert [tuple(cell.value for cell in row) for row in page.rows] == [tuple(lists.columns), *lists.rows()]
    assert {cell.data_type for row in page.rows for cell in row} == {"s", "n"}
    assert [mark.id for mark in page.row_breaks.brk] == [4]
    text = pl.read_csv(tmp_path / "lists.csv", infer_schema=False)
    assert text["SKU"].to_list() == ["00400", "'=1+1", "$x$", "Müsli"]
    assert text["Batch (2)"].to_list() == ["'@x", "mine", "-5", None]


def test_text_stays_text_in_summaries():
    table = Table("t", ["a", "b"], [["=x|<b>_$%", "-1.5"]])
    assert r"| =x\|\<b\>\_\$% | -1.5 |" in as_markdown(table)
    assert r"=x\textbar{}\textless{}b\textgreater{}\_\$\% & -1.5 \\" in as_latex(table)
    assert as_csv(table) == "a,b\n'=x|<b>_$%,-1.5\n"


def test_a_column_of_lists_is_written_as_text(tmp_path):
    orders = pr.read_orders(
        pl.DataFrame({"aisle": [1], "cell": [1], "tags": [[1, 2]]}), EXAMPLES / "layout.toml", capacity=1
    )
    pr.pick_lists(orders, pr.batch(orders.instance, "fcfs"), tmp_path / "lists.csv")
    assert (tmp_path / "lists.csv").read_text() == 'batch,stop,aisle,cell,slot,tags\n1,1,1,1,1,"[1, 2]"\n'


def test_routes_of_other_orders_are_refused(picked):
    orders, plan = picked
    with pytest.raises(pr.InputError, match="not those of these orders"):
        pr.pick_lists(orders, plan.routes)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (target := tmp_path / "lists.csv").write_text("old")

    def write_half():
        with atomic_path(target) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("lists.csv", "old")]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_column_names_are_not_patterns(tmp_path, suffix):
    (tmp_path / "orders.csv").write_text("^order$,aisle,cell,^a.*$,*\n1,1,1,x,y\n")
    orders = pr.read_orders(tmp_path / "orders.csv", EXAMPLES / "layout.toml", capacity=1)
    lists = pr.pick_lists(orders, pr.batch(orders.instance, "fcfs"), tmp_path / f"lists.{suffix}")
    assert lists.columns[4:] == ["^order$", "slot", "^a.*$", "*"]
