"""Which goods of a stock serve a line. In the grid, cell c of aisle a is a round trip of 6(a - 1) + 2c."""

import re
from collections import Counter
from datetime import date, timedelta
from itertools import combinations

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pickroute as pr
from tests.files import CODED, layout, pages, read_csv


@pytest.fixture
def read(tmp_path):
    def read(orders, stock, settings="", **options):
        (tmp_path / "stock.csv").write_text(stock)
        return read_csv(tmp_path, orders, f"{CODED}[stock]\n{settings}", stock=tmp_path / "stock.csv", **options)

    return read


def picks(orders, *columns):
    return sorted(pr.pick_lists(orders, pr.allocate_orders(orders.instance)).select(columns).rows())


def total(orders):
    return sum(allocation.route.length for allocation in pr.allocate_orders(orders.instance))


def sheets(orders, folder):
    return " ".join(pages(orders, folder / "lists.pdf", pr.allocate_orders(orders.instance)))


def in_days(days):
    return date.today() + timedelta(days)


@pytest.mark.parametrize(
    ("ours", "theirs", "wanted", "near", "far"),
    [
        ("Charge", "Charge", "c7", "C6", "C7"),
        ("Lot No.", "Batch", "B", "A", "B"),
        ("Gauge", "GAUGE", '"8,5"', "8", "8.5"),
        ("Depositor", "Depositor", "East", "West", "East"),
        ("Plant", "Plant", "P2", "P1", "P2"),
        ("Shoe Size", "Size", "9", "8", "9"),
        ("Maat", "Variant", "XL", "XS", "XL"),
        ("Packed On", "Packed On", "31.01.2020", "2020-01-30", "2020-01-31"),
        ("Product Line", "Product Line", "Pro", "Basic", "Pro"),
        ("Volume (ml)", "Volume (ml)", "750", "375", "750"),
        ("Status", "Status", "Used", "New", "Used"),
        ("Net Weight", "Net Weight", "500 g", "250 g", "500 g"),
        ("Yksikkö", "Enhet", "box", "ST", "BX"),
        ("Sales Unit", "UoM", "Each", "BOX", "PCS"),
    ],
)
def test_a_column_of_both_files_must_match(read, tmp_path, ours, theirs, wanted, near, far):
    orders = read(f"SKU,{ours},Qty\nINK,{wanted},3", f"SKU,Bin,{theirs},Free\nINK,1-02,{near},9\nINK,4-09,{far},9")
    assert (picks(orders, "Bin", ours), total(orders)) == ([("4-09", far)], 36)
    assert re.search(f"4-09 INK ({re.escape(ours)}: {far} 3|3 {far}) ", sheets(orders, tmp_path))


def test_an_ignored_column_is_printed_as_the_bin_has_it(read, tmp_path):
    orders, stock = "SKU,Lot,Qty\nINK,NEW,3", "SKU,Bin,Lot,Free\nINK,1-02,OLD,9"
    with pytest.raises(pr.InputError, match=r"row 2: article 'INK' with Lot 'NEW' is short.*has Lot 'OLD'.*ignore = "):
        read(orders, stock)
    ignoring = read(orders, stock, 'ignore = ["lot"]')
    assert picks(ignoring, "Lot", "Lot (order file)") == [("OLD", "NEW")]
    assert re.findall("OLD|NEW", sheets(ignoring, tmp_path)) == ["OLD"]


@pytest.mark.parametrize(
    ("orders", "stock", "message"),
    [
        (
            "SKU,Qty,Unit\nINK,2,CASE",
            "SKU,Bin,Qty,UOM\nINK,1-1,5,BTL",
            "Unit 'CASE'.*UOM 'BTL', and units are not conv",
        ),
        ("SKU,Qty\nINK,2", "SKU,Bin,Qty,UOM\nINK,1-1,5,BTL\nINK,1-1,5,CASE", "has no unit here.*'BTL', 'CASE'"),
        ("SKU,Maku\nA,Pear\nB,Mint\nC,Lime", "SKU,Bin,Qty,Maku\nA,1-1,1,Plum\nB,1-1,1,Mint\nC,1-1,1,Lime", "'Pear' is"),
        ("SKU,Unidad\nINK,Caja", "SKU,Bin,Qty,UM\nINK,1-1,5,Ud", "units are not converted"),
        ("SKU,Lot\nINK,L7\nINK,L2", "SKU,Bin,Qty,Erä\nINK,1-1,5,L1\nINK,1-2,5,L2", "Lot 'L7' is short"),
        ("SKU,Lot\nINK,A", "SKU,Bin,Qty,Lot\nINK,1-1,5,\nPEN,1-1,5,A", "it has Lot blank"),
        ("SKU,Lot,Qty\nINK,,2\nINK,A,1", "SKU,Bin,Qty,Lot\nINK,1-1,1,A\nINK,1-1,1,B", "other lines need some too"),
    ],
)
def test_other_goods_do_not_serve(read, orders, stock, message):
    with pytest.raises(pr.InputError, match=message):
        read(orders, stock)


def test_what_does_not_describe_the_goods_need_not_match(read, tmp_path):
    orders = read(
        "Line,SKU,Description,Price,Status,Date,Qty,Brand,UOM\n1,INK,Blue ink,9.90,Open,2026-01-02,3,Acme,EA",
        'Line,SKU,Description,Price,Status,Date,Bin,Free,Brand,UOM\n7,INK,"Ink, blue",4.10,OK,2026-01-01,1-02,9,,\n'
        "8,PEN,Pen,1,OK,2026-01-02,1-01,1,,EA",
    )
    assert picks(orders, "Bin", "Description", "Price", "Status") == [("1-02", "Blue ink", "9.90", "Open")]
    assert "INK Blue ink 3 EA" in sheets(orders, tmp_path)
    (page,) = pages(orders, tmp_path / "lists.pdf", pr.allocate_orders(orders.instance), show="Price")
    assert "Price (order file): 9.90" in page


def test_flags_placeholders_bookkeeping_and_descriptions_of_unknown_name_are_no_mismatch(read):
    stock = "SKU,Bin,Qty,Rikki,Kuvaus,Entry No.,Lot,Expiry\nA,1-01,5,No,Muki sininen,7,L1,1753-01-01\n"
    stock += "A,4-01,5,Yes,Muki sininen,8,L2,\nB,1-01,5,No,Lautanen,9,L3,\nC,1-01,5,No,Veitsi,1,L4,"
    assert picks(read("SKU,Kiire,Kuvaus,Entry No.,Lot\nA,Yes,Muki,1,-", stock), "Bin") == [("1-01",)]


def test_a_lot_that_the_stock_cannot_be_matched_with_gets_a_note_and_the_bins_value_beside_it(read, tmp_path):
    orders = read("SKU,Lot\nINK,L7", "SKU,Bin,Qty,Erä\nINK,1-1,5,L1\nINK,1-2,5,L2")
    assert 'match = { "Lot" = "..." }' in "".join(orders.notes)
    assert "Lot: L7 Erä: L1" in sheets(orders, tmp_path)


def test_descriptions_that_differ_within_a_sku_are_printed_as_the_bin_has_them_or_matched(read, tmp_path):
    files = "SKU,Description\nINK,Red", "SKU,Description,Bin,Qty\nINK,Blue,1-02,9\nINK,Red,4-09,9"
    assert re.findall("Red|Blue", sheets(orders := read(*files), tmp_path)) == ["Blue"]
    assert 'match = { "Description" = "Description" }' in "".join(orders.notes)
    assert total(read(*files, 'match = { Description = "Description" }')) == 36


def test_a_line_that_leaves_the_lot_open_takes_what_the_others_leave(read):
    stock = "SKU,Bin,Lot,Qty\nINK,1-02,A,3\nINK,1-02,B,1\nINK,4-09,C,1"
    orders = read("Order,SKU,Lot,Qty\n1,INK,,3\n2,INK,A,2", stock)
    expected = [("1", "1-02", "A", 1), ("1", "1-02", "B", 1), ("1", "4-09", "C", 1), ("2", "1-02", "A", 2)]
    assert picks(orders, "Order", "Bin", "Lot", "Qty") == expected


def test_no_proof_is_claimed_where_scarce_stock_was_shared_out(read, cli, tmp_path):
    read("Order,SKU,Lot\n1,INK,\n2,INK,A", "SKU,Bin,Lot,Qty\nINK,1-02,A,1\nINK,2-02,A,1\nINK,4-09,C,9")
    words = "route", tmp_path / "orders.csv", "--layout", tmp_path / "layout.toml", "--stock", tmp_path / "stock.csv"
    found = cli(*words, "--json").json
    assert (found["is_optimal"], found["lower_bound"], "no proof" in cli(*words).out) == (False, None, True)
    assert found["routes"][1]["picks"][0]["goods"] == {"Lot": "A"}


def test_held_and_reserved_stock_is_noted_until_the_layout_leaves_it_out(read):
    wanted = "Order,SKU,Qty\n1,FAN,3\n2,LAMP,3"
    stock = (
        "SKU,Bin,Tila,On hand,Committed\nFAN,1-02,Damaged,9,\nFAN,4-09,Good,9,6\nLAMP,1-03,Good,4,4\nLAMP,4-08,Good,9,0"
    )
    notes = "".join(read(wanted, stock).notes)
    assert ('skip = { "Tila"' in notes, 'reserved = "Committed"' in notes) == (True, True)
    for rows in ('skip = { Tila = ["damaged"] }', 'only = { tila = "GOOD" }'):
        orders = read(wanted, stock, settings := f'reserved = "Committed"\n{rows}')
        assert (picks(orders, "Bin"), total(orders)) == ([("4-08",), ("4-09",)], 70)
        assert ("skipped 1 row" in "".join(orders.notes), "looks like" in "".join(orders.notes)) == (True, False)
    with pytest.raises(
        pr.InputError, match="is 3 without its row 2, which the layout skips, and its row 3, which is res"
    ):
        read("SKU,Qty\nFAN,4", stock, settings)


def test_a_reservation_is_not_subtracted_from_what_is_available(read):
    orders = read("SKU\nFAN", "SKU,Bin,Available,On hand,Held\nFAN,1-02,2,5,3", 'reserved = "Held"')
    assert orders.instance.stock.quantity.tolist() == [2]
    orders = read("SKU\nFAN", "SKU,Bin,Lot,On hand,Held\nFAN,1-02,A,5,7\nFAN,1-02,B,3,0", 'reserved = "Held"')
    assert orders.instance.stock.quantity.tolist() == [3]


@pytest.mark.parametrize("name", ["Best Before", "Parasta ennen"])
def test_the_oldest_lots_that_have_not_expired_go_first(read, tmp_path, name):
    lots = [
        ("1-02", "N", 300, 9),
        ("1-02", "X", -1, 3),
        ("3-05", "A", 0, 2),
        ("9-09", "B", 60, 3),
        ("4-09", "C", 60, 3),
    ]
    stock = f"SKU,Bin,Lot,{name},Qty\nOIL,1-01,U,,9\n" + "\n".join(
        f"OIL,{b},{n},{in_days(d)},{q}" for b, n, d, q in lots
    )
    orders = read("Order,SKU,Qty\n1,OIL,5", stock, f'oldest_first = "{name}"', capacity=1, capacity_unit="lines")
    assert (picks(orders, "Lot", "Qty"), total(orders)) == ([("A", 2), ("C", 3)], 18 + 10 + 18)
    assert pr.batch(orders.instance, iterations=5).length == 46
    assert f"Lot: A {name}: {in_days(0)} 2" in sheets(orders, tmp_path)
    orders = read("Order,SKU,Qty\n1,OIL,1\n2,OIL,17", stock, f'oldest_first = "{name}"')
    expected = [("1", "A", 1), ("2", "A", 1), ("2", "B", 3), ("2", "C", 3), ("2", "N", 9), ("2", "U", 1)]
    assert picks(orders, "Order", "Lot", "Qty") == expected


def test_dates_of_receipt_do_not_expire_and_expiry_counts_without_oldest_first(read):
    stock = "SKU,Bin,Received,EXP,Qty\nOIL,1-01,20200301,12/2099,1\nOIL,1-02,20200102,2099-01,1"
    stock += f"\nOIL,1-03,20200101,{in_days(-1)},1"
    assert picks(read("SKU\nOIL", stock, 'oldest_first = "Received"'), "Bin") == [("1-02",)]
    assert picks(read("SKU\nOIL", stock, 'oldest_first = "Received"\nexpiry = false'), "Bin") == [("1-03",)]
    with pytest.raises(pr.InputError, match="is 2 without its row 4, which has expired"):
        read("SKU,Qty\nOIL,3", stock)
    earlier = read("SKU,Qty\nOIL,3", stock, pickers=1, shift_start=f"{in_days(-1)} 08:00")
    assert len(picks(earlier, "Bin")) == 3


@pytest.mark.parametrize("written", ["03/04/2025", "01.03.25", "Mar-25", "11/25", "03.2025", "March 2025", "20250301"])
def test_an_expired_lot_is_known_however_its_date_is_written(read, written):
    stock = f"SKU,Bin,Expiry,Qty\nOIL,1-01,{written},1\nOIL,1-02,2099-01-01,1"
    assert picks(read("SKU\nOIL", stock), "Bin") == [("1-02",)]
    assert 'write expiry = "Päiväys"' in "".join(read("SKU\nOIL", stock.replace("Expiry", "Päiväys")).notes)


def test_a_date_that_cannot_be_read_stops_only_a_run_that_asks_for_it(read):
    stock = "SKU,Bin,Expiry,Qty\nOIL,1-01,03/04/2099,1"
    assert "the expiry in row 3 cannot be read" in "".join(read("SKU\nOIL", stock + "\nOIL,1-02,soon,1").notes)
    with pytest.raises(pr.InputError, match=r"stock.csv: row 2, column 'Expiry'.*the day or the month first"):
        read("SKU\nOIL", stock, 'oldest_first = "Expiry"')


@pytest.mark.parametrize(("name", "count"), [("Serial #", 3), ("Sarjanumero", 30)])
def test_serial_numbers_are_written_down_unless_the_order_names_one(read, tmp_path, name, count):
    stock = f"SKU,Bin,{name},Qty\n" + "".join(f"TAB,1-02,X{number}Y,1\n" for number in range(count))
    orders = read("Order,SKU,Qty\n1,TAB,1\n2,TAB,2", stock, capacity=9)
    (page,) = pages(orders, tmp_path / "lists.pdf")
    assert re.search(f"TAB {name}: _+ 1 1 → 1 .*TAB {name}: _+ {name}: _+ 2 2 → 2", page)
    assert "X1Y" not in page
    orders = read("SKU\nTAB", stock, f'skip = {{ "{name}" = ["X0Y"] }}')
    assert re.search(f"TAB {name}: _+ not X0Y 1 ", sheets(orders, tmp_path))
    assert f"TAB {name}: X2Y 1 " in sheets(read(f"SKU,{name}\nTAB,X2Y", stock), tmp_path)


@pytest.fixture(scope="module")
def layouts(tmp_path_factory):
    settings = ["", '[stock]\noldest_first = "Received"']
    return [pr.read_layout(layout(tmp_path_factory.mktemp("layout"), CODED + text)) for text in settings]


def serves(row, line):
    return all(wanted in ("", held) for wanted, held in zip(line[:2], row[:2], strict=True))


def can_serve(rows, lines):
    """Hall's condition: no set of lines wants more than the rows that can serve any of them hold."""
    subsets = (subset for size in range(len(lines)) for subset in combinations(lines, size + 1))
    return all(
        sum(line[2] for line in subset) <= sum(row[2] for row in rows if any(serves(row, line) for line in subset))
        for subset in subsets
    )


_BINS = ["1-02", "1-20", "3-05", "7-30"]
_ROWS = st.tuples(
    st.sampled_from("AB"), st.sampled_from("SL"), st.integers(1, 4), st.sampled_from(_BINS), st.integers(1, 3)
)
_WANTS = st.tuples(st.sampled_from(["", "A", "B"]), st.sampled_from(["", "S", "L"]), st.integers(1, 3))


@settings(max_examples=200)
@given(st.lists(_ROWS, min_size=1, max_size=7), st.lists(_WANTS, max_size=4), st.booleans())
def test_lines_get_their_goods_whenever_that_is_possible_and_a_proof_holds(layouts, rows, wants, oldest_first):
    wants = [("", "", 1), *wants]
    stock = pl.DataFrame(rows, ["Lot", "Fit", "Qty", "Bin", "day"], orient="row")
    stock = stock.with_columns(SKU=pl.lit("a"), Received=pl.date(2020, 1, "day")).drop("day")
    frame = (
        pl.DataFrame(wants, ["Lot", "Fit", "Qty"], orient="row").with_columns(SKU=pl.lit("a")).with_row_index("Line")
    )
    orders = pr.read_orders(frame, layouts[oldest_first], stock=stock, set_aside=True)
    served = {}
    for line, want in enumerate(wants):
        served |= {line: want} if can_serve(rows, [*served.values(), want]) else {}
    assert sorted(orders.set_aside["Line"]) == sorted(set(range(len(wants))) - set(served))

    got, drawn = Counter(), {place: [] for place in _BINS}
    for line, lot, fit, quantity, place in picks(orders, "Line", "Lot", "Fit", "Qty", "Bin"):
        assert serves((lot, fit), wants[line])
        got[line] += quantity
        drawn[place].append((*("" if "," in value else value for value in (lot, fit)), quantity))
    assert got == {line: want[2] for line, want in served.items()}
    assert all(can_serve([row for row in rows if row[3] == place], taken) for place, taken in drawn.items())

    if oldest_first and all(want[:2] == ("", "") for want in served.values()):
        days = sorted(row[4] for row in rows for _ in range(row[2]))[: sum(got.values())]
        assert [day.day for day, quantity in picks(orders, "Received", "Qty") for _ in range(quantity)] == days
    if not oldest_first and not orders._is_stock_shared_out:
        choices = (choice for size in range(len(_BINS)) for choice in combinations(_BINS, size + 1))
        enough = [c for c in choices if can_serve([row for row in rows if row[3] in c], list(served.values()))]
        grid = layouts[0]
        assert total(orders) == min(pr.route(grid.warehouse, list(map(grid.point, c))).length for c in enough)
