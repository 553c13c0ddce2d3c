"""Which lines share a row of the picker's sheet, and what the row says of them."""

import re
from collections import Counter

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pickroute as pr
from pickroute.picking.printing.content import Content
from pickroute.picking.stops import number_stops, tours
from tests.files import CODED, layout, pages, read_csv

CART = {"capacity": 99, "capacity_unit": "orders"}


def rows(orders, show=()):
    """Those of the first batch."""
    plan = pr.batch(orders.instance, "fcfs")
    return next(iter(Content(orders, plan, number_stops(orders, *tours(orders, plan)), list(show), None))).picks


def totals(orders):
    return sorted((row.sku, row.total, *row.details) for row in rows(orders))


@pytest.mark.parametrize(
    "name", ["Width (UK)", "Lot or Serial", "Talla", "Flavour", "Mandant", "Pack Qty", "Weight", "Weight Class"]
)
@pytest.mark.parametrize("second_order", ["P", "Q"])
def test_goods_that_differ_have_a_row_each_on_every_kind_of_sheet(tmp_path, name, second_order):
    text = f"Order,Article,{name},Bin,Pcs\nP,CLOG,41,2-03,4\n{second_order},CLOG,36,2-03,1"
    orders = read_csv(tmp_path, text, **CART)
    assert totals(orders) == [("CLOG", "1", f"{name}: 36"), ("CLOG", "4", f"{name}: 41")]
    instance = orders.instance
    routes = pr.routes(instance.warehouse, instance.offsets, instance.aisle, instance.y)
    printed = " ".join(pages(orders, tmp_path / "lists.pdf", routes))
    assert re.findall(rf"CLOG {re.escape(name)}: (\d+) (\d)", printed) == [("41", "4"), ("36", "1")]


def test_orders_that_each_want_one_size_throughout_are_not_taken_for_customers(tmp_path):
    lines = [f"{order},{sku},{'SML'[order % 3]},1-01,1" for order in range(60) for sku in ("COAT", "CAP")]
    orders = read_csv(tmp_path, "\n".join(["Order,SKU,Maat,Bin,Qty", *lines]), **CART)
    assert totals(orders) == [(sku, "20", f"Maat: {size}") for sku in ("CAP", "COAT") for size in "LMS"]


def test_an_amount_with_a_unit_describes_the_goods(tmp_path):
    orders = read_csv(tmp_path, "SKU,Bin,Qty,Amount\na,1-1,2,250 ml\na,1-1,3,500 ml", **CART)
    assert totals(orders) == [("a", "2", "Amount: 250 ml"), ("a", "3", "Amount: 500 ml")]


def test_a_blank_and_a_description_tell_goods_apart_too(tmp_path):
    orders = read_csv(tmp_path, "SKU,Bin,Qty,Finish\na,1-1,2,matt\na,1-1,3,\nb,1-1,4,\nb,1-2,5,matt", **CART)
    assert totals(orders) == [("a", "2", "Finish: matt"), ("a", "3", "Finish: (blank)"), ("b", "4"), ("b", "5")]
    orders = read_csv(tmp_path, "SKU,Bin,Qty,Description\na,1-1,2,Red mug\na,1-1,3,Blue mug", **CART)
    assert totals(orders) == [("a", "2", "Red mug"), ("a", "3", "Blue mug")]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Ship-to City", ["Oslo", "Oslo", "Riga"]),
        ("Kundennummer", ["7", "7", "8"]),
        ("BILLING_EMAIL", ["a@x", "", "b@x"]),
        ("Order Date", ["2026-01-01", "2026-01-01", "2026-01-02"]),
        ("Due", ["08:00", "09:00", "10:00"]),
        ("Line No.", ["10000", "20000", "10000"]),
        ("Pos", ["1", "2", "1"]),
        ("Net Price", ["1", "2", "1.50"]),
        ("Line Amount", ["19.90", "29.85", "39.80"]),
        ("Gross Weight", ["1", "1.5", "2"]),
    ],
)
def test_what_describes_the_order_numbers_the_lines_or_is_an_amount_does_not_count(tmp_path, name, values):
    lines = [
        f"{order},a,1-1,{quantity},{value}" for order, quantity, value in zip("PPQ", (2, 3, 4), values, strict=True)
    ]
    orders = read_csv(tmp_path, "\n".join([f"Order,SKU,Bin,Qty,{name}", *lines]), **CART)
    assert (totals(orders), orders.notes) == ([("a", "9")], ())


def test_in_a_long_file_the_values_show_an_address_and_a_line_number_in_any_language(tmp_path):
    lines = [(order, sku, "1-1", f"Katu {order}", 10 * n) for order in range(25) for n, sku in enumerate("aab", 1)]
    frame = pl.DataFrame(lines, ["Order", "SKU", "Bin", "Osoite", "Rivi"], orient="row").with_row_index("Juokseva", 1)
    assert totals(pr.read_orders(frame, layout(tmp_path), **CART)) == [("a", "50"), ("b", "25")]


def test_the_layout_can_say_that_a_column_does_not_describe_the_goods(tmp_path, caplog):
    text = "Order,SKU,Bin,Qty,Asiakas\nP,a,1-1,2,Aalto\nQ,a,1-1,3,Berg"
    assert "a Asiakas: Aalto 2" in pages(read_csv(tmp_path, text, **CART), tmp_path / "lists.pdf")[0]
    assert 'ignore = ["Asiakas"]' in caplog.text
    assert totals(read_csv(tmp_path, text, CODED + '[columns]\nignore = ["asiakas"]', **CART)) == [("a", "5")]


def test_show_always_shows(tmp_path):
    names = [f"Address {letter}" for letter in "ABCDEFGHIJKLMNOPQRST"]
    frame = pl.DataFrame({"Order": "P", "SKU": ["a", "a", "b"], "Bin": "1-1", "Price": ["1.10", "2.20", "3.30"]})
    orders = pr.read_orders(frame.with_columns(**{name: pl.lit("x") for name in names}), layout(tmp_path), **CART)
    instance = orders.instance
    for result in (None, pr.routes(instance.warehouse, instance.offsets, instance.aisle, instance.y)):
        printed = " ".join(pages(orders, tmp_path / "lists.pdf", result, show=["Price", *names]))
        assert re.findall(r"Price: (\S+)", printed) == ["1.10", "2.20", "3.30"]
        assert re.findall(r"(Address \w): x", printed) == names


def test_the_terminal_names_the_goods_of_a_single_route(tmp_path, cli):
    (tmp_path / "o.csv").write_text("SKU,Bin,Qty,Maat\na,1-1,2,XS\na,1-1,3,XL")
    printed = cli("route", tmp_path / "o.csv", "--layout", layout(tmp_path)).out
    assert re.findall(r"a +(\d) +(X\w)", printed) == [("2", "XS"), ("3", "XL")]


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return pr.read_layout(layout(tmp_path_factory.mktemp("layout"), CODED + '[columns]\nquantity = "Qty"'))


_VALUES = st.sampled_from(["", "1", "2", "3", "10", "20", "1.5", "S", "s", "red", "2026-01-01", "a@x"])
_LINES = st.tuples(st.sampled_from("PQR"), st.sampled_from("ab"), st.sampled_from(["1-1", "2-2"]), st.integers(1, 4))
# No known word has these letters alone. A known word beside an unknown one does not make the name known.
_NAMES = st.builds(
    str.format,
    st.sampled_from(["{}", "{} No", "Customer {}", "Line {}", "Order {} Date", "{} Qty", "Total {}"]),
    st.text("jqvxzä", min_size=3, max_size=6),
)


@settings(max_examples=200)
@given(st.lists(st.tuples(_LINES, _VALUES), min_size=2, max_size=30), _NAMES, st.sampled_from(["", "order", "line"]))
def test_an_unknown_column_never_merges_goods_that_differ_in_it(grid, lines, name, follows):
    """Also if its values happen to look like a fact of the order, or like the lines' numbers."""
    first, seen, table = {}, Counter(), []
    for line, value in lines:
        seen[line[0]] += 1
        table.append(
            (*line, {"order": first.setdefault(line[0], value), "line": str(seen[line[0]])}.get(follows, value))
        )
    table = table[:20] if follows == "line" else table
    frame = pl.DataFrame(table, ["Order", "SKU", "Bin", "Qty", name], orient="row")
    wanted, printed = Counter(), Counter()
    for _, sku, place, quantity, value in table:
        wanted[sku, place, value] += quantity
    for row in rows(pr.read_orders(frame, grid, **CART)):
        values = [value for sku, place, value in wanted if (sku, place) == (row.sku, row.bin)]
        if len(values) > 1:
            (detail,) = row.details
            values = [detail.removeprefix(f"{name}: ").replace("(blank)", "")]
        printed[row.sku, row.bin, values[0]] += int(row.total)
    assert printed == wanted
