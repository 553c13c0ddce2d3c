"""Exports as they come: rows that are set aside, filled down or split over carts."""

from collections import Counter
from itertools import combinations

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pickroute as pr
from tests.files import CODED, layout, length, read_csv

FILL = CODED + "[file]\nfill_down = "


@pytest.fixture
def run(tmp_path, cli):
    def run(text, command, *words):
        (tmp_path / "o.csv").write_text(text)
        return cli(command, tmp_path / "o.csv", "--layout", layout(tmp_path), "--json", *words)

    return run


def test_bad_rows_stop_the_run_unless_they_are_set_aside(run, tmp_path):
    text, rest = "Order,Location\n1,2-09\n2,\n1,DOCK\n4,1-1,=x\n", tmp_path / "rest.csv"
    refused = run(text, "route")
    assert (refused.code, "--set-aside FILE" in refused.err) == (2, True)
    done = run(text, "route", "--set-aside", rest)
    assert (done.json["length"], done.json["incomplete_orders"]) == (24, ["1"])
    assert "set aside 3 of 4 rows, which leaves 1 order incomplete" in done.err
    assert [own[:3] for own in pl.read_csv(rest).rows()] == [(2, None, 3), (1, "DOCK", 4), (4, "1-1,=x", 5)]
    for own, cause in zip(done.json["set_aside"], ("is empty", "'DOCK' does not fit", "has 3 values"), strict=True):
        assert cause in own["cause"]
    assert run("Order,Location\n1,2-09\n", "route", "--set-aside", rest).code == 0
    assert rest.read_text() == "Order,Location,row,cause\n"


def test_an_order_that_fits_no_cart(run, tmp_path):
    text, words = "Order,Location,Qty\n1,2-09,61\n2,1-01,1\n", ["batch", "--capacity", 10, "--method", "fcfs"]
    assert "--split-oversize" in run(text, *words).err
    aside = run(text, *words, "--set-aside", tmp_path / "rest.xlsx").json
    cause = "order '1' has size 61 in items, more than the cart's capacity of 10"
    assert (aside["length"], aside["set_aside"]) == (2, [{"row": 2, "cause": cause}])
    split = run(text, *words, "--split-oversize", "--out", tmp_path / "lists.csv").json
    # The last cart has room for order 2, which adds 2 to its tour.
    assert (split["length"], split["split_orders"]["1"][-1]) == (7 * 24 + 2, "1 (7 of 7)")
    lists = pl.read_csv(tmp_path / "lists.csv").filter(Order=1)
    assert lists.select("Qty", "part").rows() == [(10 if n < 7 else 1, f"{n} of 7") for n in range(1, 8)]


def test_an_order_is_split_into_short_tours_and_no_optimum_is_claimed(run, cli, tmp_path):
    found = run("Ticket,Bin\n7,1-01\n7,4-09\n7,4-10", "batch", "--capacity", 2, "--split-oversize").json
    assert (found["length"], found["is_optimal"], found["lower_bound"], found["gap"]) == (2 + 38, False, None, None)
    said = cli("batch", tmp_path / "o.csv", "--layout", layout(tmp_path), "--capacity", 2, "--split-oversize").out
    assert ("proven" in said, "No other grouping of these parts is better" in said) == (False, True)


def shortest_split(warehouse, lines, capacity):
    """Over all partitions of the lines, each a point and a quantity."""
    if not lines:
        return 0
    carts = ((0, *others) for size in range(len(lines)) for others in combinations(range(1, len(lines)), size))
    return min(
        pr.route(warehouse, [lines[i][0] for i in cart]).length
        + shortest_split(warehouse, [line for i, line in enumerate(lines) if i not in cart], capacity)
        for cart in carts
        if sum(lines[i][1] for i in cart) <= capacity
    )


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(1, 12), st.integers(1, 30), st.integers(1, 3)), min_size=2, max_size=6))
def test_the_parts_of_each_order_are_its_best_split(layouts, lines):
    rows = [(order, f"{aisle}-{cell}", quantity) for order in "PQ" for aisle, cell, quantity in lines]
    frame = pl.DataFrame(rows, ["Order", "Bin", "Qty"], orient="row")
    orders = pr.read_orders(frame, layouts[0], capacity=4, split_oversize=True)
    points = [((aisle - 1, float(cell)), quantity) for aisle, cell, quantity in lines]
    assert length(orders) == 2 * shortest_split(layouts[0].warehouse, points, 4)
    assert orders.instance.sizes.max() <= 4


def test_outputs_never_share_a_file_and_a_refusal_writes_nothing(run, tmp_path):
    text, rest = "Order,Location\n1,2-09\n2,\n", tmp_path / "rest.csv"
    assert "--out and --set-aside need a file each" in run(text, "route", "--set-aside", rest, "--out", rest).err
    assert "is an input" in run(text, "route", "--set-aside", tmp_path / "o.csv").err
    assert "every row would be set aside, such as row 2" in run("Location\nx", "route", "--set-aside", rest).err
    assert not rest.exists()


@pytest.mark.parametrize(
    ("first", "last"), [("09:00", "10:00"), ("2025-03-03 09:00", "2025-03-03 10:00"), (3600, 7200)]
)
def test_a_missing_due_time_is_set_aside(tmp_path, first, last):
    text = f"Order,Location,Due\n1,1-1,\n2,1-2,{first}\n3,1-3,soon\n4,1-4,{last}"
    orders = read_csv(tmp_path, text, pickers=1, shift_start="08:00", set_aside=tmp_path / "rest.tsv")
    assert orders.instance.due.tolist() == [3600, 7200]
    assert pl.read_csv(tmp_path / "rest.tsv", separator="\t")["row"].to_list() == [2, 4]


def test_an_item_heavier_than_a_cart_cannot_be_split(tmp_path):
    text, rules = "Order,Location,Weight\n1,1-1,30\n1,1-2,1", {"capacity": 25, "capacity_unit": "weight"}
    with pytest.raises(pr.InputError, match="row 2: one item has size 30 in weight"):
        read_csv(tmp_path, text, split_oversize=True, **rules)
    assert read_csv(tmp_path, text, split_oversize=True, set_aside=True, **rules).instance.sizes.tolist() == [1]


def test_order_numbers_are_filled_down(tmp_path):
    text = "Order,Location,Carrier\n1,2-09,Post\n,1-02,\n2,1-03,\n"
    with pytest.raises(pr.InputError, match=r"row 3.*fill_down = true"):
        read_csv(tmp_path, text)
    orders = read_csv(tmp_path, text, FILL + "true")
    assert (orders.instance.order_names, length(orders), orders.lines["Carrier"][1]) == (("1", "2"), 34, "")
    lines = read_csv(tmp_path, text, FILL + '["carrier"]').lines
    assert lines.select("Order", "Carrier").rows() == [("1", "Post"), ("1", "Post"), ("2", "")]
    with pytest.raises(pr.InputError, match=r"row 2, column 'Order': the order number is empty$"):
        read_csv(tmp_path, "Order,Location\n,1-1\n1,1-2", FILL + "true")


@pytest.fixture(scope="module")
def layouts(tmp_path_factory):
    return [pr.read_layout(layout(tmp_path_factory.mktemp("layout"), FILL + fill)) for fill in ("false", "true")]


ROW = st.tuples(
    st.sampled_from(["1", "1", "2", "3", "", "#N/A"]),
    st.sampled_from(["1-1", "1-1", "2-5", "3-7", "3-8", "DOCK", ""]),
    st.sampled_from(["1", "2", "3", "7", "2.5", "23", "0", "x"]),
    st.sampled_from(["0.1", "0.7", "1", "2", "9", ""]),
    st.sampled_from(["Post", "Truck"]),
    st.sampled_from(["09:00", "09:00", "10:00", "10:00", ""]),
)


@settings(max_examples=120)
@given(st.lists(ROW, max_size=14), st.booleans(), st.booleans(), st.booleans(), st.booleans())
def test_no_row_is_lost_or_doubled(layouts, rows, fill, split, grouped, crew):
    rows = [("0", "1-1", "1", "1", "Post", "09:00"), *rows]
    frame = pl.DataFrame(rows, ["Order", "Location", "Qty", "Weight", "Carrier", "Due"], orient="row")
    rules = {"capacity": [10, 7, 3, 2], "capacity_unit": ["items", "weight", "lines", "orders"]}
    rules |= {"group_by": "Carrier"} if grouped else {}
    rules |= {"pickers": 2, "shift_start": "08:00"} if crew else {}
    orders = pr.read_orders(frame.with_row_index("id"), layouts[fill], set_aside=True, split_oversize=split, **rules)
    lists, rest = pr.pick_lists(orders, pr.batch(orders.instance, "fcfs")), orders.set_aside
    picked = Counter()
    for number, quantity in lists.select("id", "Qty").iter_rows():
        picked[number] += quantity
    assert sorted([*picked, *rest["id"]]) == list(range(len(rows)))
    assert picked == {number: float(rows[number][2]) for number in picked}
    assert split or len(lists) == len(picked)
    assert (rest["row"].to_list(), all(rest["cause"])) == ([number + 1 for number in rest["id"]], True)
    for cart in lists.partition_by("batch"):
        assert cart["Qty"].sum() <= 10
        assert (cart["Qty"] * cart["Weight"].cast(float)).sum() <= 7 + 1e-9
        assert len(cart) <= 3


@pytest.mark.parametrize("between", ["Order,Location,Carrier", "Page 2 of 3,,", "Pick report,,"])
def test_an_order_runs_on_over_a_page_break(tmp_path, between):
    text = f"Pick report,,\nOrder,Location,Carrier\n1,1-01,Post\n{between}\n,1-03,\n2,1-04,"
    orders = read_csv(tmp_path, text, FILL + '["Carrier"]', set_aside=True)
    assert orders.lines.select("Order", "Carrier").rows() == [("1", "Post"), ("1", "Post"), ("2", "")]
    assert (orders.set_aside["row"].to_list(), orders._short) == ([4], {})


def test_a_divided_line_shares_out_its_weight_and_volume(tmp_path):
    text = "Order;Location;SKU;Qty;Line Weight;Total Volume;Weight\n1;1-1;a;5;2,5;?;0,5\n2;1-2;b;1;7,00;3;7"
    columns = ("Qty", "Line Weight", "Total Volume", "Weight")
    expected = [(4, "2", None, "0,5"), (1, "0,5", None, "0,5"), (1, "7,00", "3", "7")]
    assert read_csv(tmp_path, text, capacity=4, split_oversize=True).lines.select(columns).rows() == expected
    stock = pl.DataFrame({"SKU": ["a", "a", "b"], "Location": ["1-1", "1-2", "1-3"], "Qty": [4, 1, 1]})
    orders = read_csv(tmp_path, text, capacity=9, stock=stock)
    assert orders.placed(pr.batch(orders.instance, "fcfs")).lines.select(columns).rows() == expected
