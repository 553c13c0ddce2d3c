"""Lines that are partly picked, and rows that are no picks. Cell c of aisle a is a round trip of 6(a - 1) + 2c."""

import re

import polars as pl
import pytest

import pickroute as pr
from tests.files import CODED, Cell, layout, length, pages, read_csv, workbook

CART = {"capacity": 99, "capacity_unit": "orders"}


def two_lines(columns, first, second):
    return f"Order,SKU,Bin,{columns}\n1,JUG,1-02,{first}\n1,PAN,4-09,{second}"


@pytest.mark.parametrize(
    ("columns", "first", "second", "setting"),
    [
        ("Pcs,Pcs Left", "30,12", "4,0", 'quantity = "Pcs Left"'),
        ("Order Qty,UNFULFILLEDQTY", "30,12", "4,0", 'quantity = "UNFULFILLEDQTY"'),
        ("Qty,Pendiente", "30,12", "4,0", 'quantity = "Pendiente"'),
        ("Qty,Avoin", "30,12.0", "4,0.0", 'quantity = "Avoin"'),
        ("Quantity,Outstanding,Handled", "30,12,18", "4,0,4", 'quantity = "Outstanding"'),
        ("Requested Qty,Issued", "30,18", "4,4", 'picked = "Issued"'),
        ("Qty,Shipped to Date", "30,18", "4,4", 'picked = "Shipped to Date"'),
        ("Qty,Qty Fulfilled (Stock UoM)", "30,18", "4,4", 'picked = "Qty Fulfilled (Stock UoM)"'),
        ("Qty,Kerätty", "13,1", "1,1", 'picked = "Kerätty"'),
        ("Qty,Toimitettu", "30,18", "4,4", 'picked = "Toimitettu"'),
        ("Qty,Shipped Qty", "12,", "4,6", 'picked = "Shipped Qty"'),
    ],
)
def test_the_sheet_waits_until_the_layout_says_what_is_open(tmp_path, columns, first, second, setting):
    text, path = two_lines(columns, first, second), tmp_path / "lists.pdf"
    orders = read_csv(tmp_path, text, **CART)
    assert "the picker's sheets need" in orders.notes[-1]
    with pytest.raises(pr.InputError, match=f"orders.csv: row 1: .*{re.escape(setting)}"):
        pages(orders, path)
    with pytest.raises(pr.InputError, match=f"the stock needs .*{re.escape(setting)}"):
        read_csv(tmp_path, text, stock=pl.DataFrame({"SKU": ["JUG", "PAN"], "Bin": "1-1", "Qty": 99}))
    assert not path.exists()
    orders = read_csv(tmp_path, text, f"{CODED}[columns]\n{setting}", capacity=99)
    (page,) = pages(orders, path)
    assert (length(orders), orders.instance.sizes.tolist(), "JUG 12 " in page, "PAN" in page) == (4, [12], True, False)


@pytest.mark.parametrize(
    ("columns", "first", "second"),
    [
        ("Qty,Qty Picked", "30,30", "4,4"),
        ("Qty,Open Qty", "30,0", "4,0"),
        ("Qty,Jäljellä", "30,3 EA", "4,1 EA"),
        ("Qty,Issued", "10,2.5", "8,0"),
        ("Qty,Viety", "10,4", "8,9"),
    ],
)
def test_finished_lines_fractions_and_an_excess_are_changes_too(tmp_path, columns, first, second):
    with pytest.raises(pr.InputError, match="may change it"):
        pages(read_csv(tmp_path, two_lines(columns, first, second), **CART), tmp_path / "lists.pdf")


@pytest.mark.parametrize(
    ("columns", "first", "second"),
    [
        ("Qty,Open Qty,Qty Picked", "30,30,0", "4,4,0"),
        ("Qty,Unit Price", "30,3", "4,2"),
        ("Qty,Hinta", "30,2.95", "4,0.5"),
        ("Qty,Pick Rank,Priority,Line", "30,1,2,1", "4,0,2,2"),
        ("Qty,Qty On Hand,Qty per Case", "30,25,6", "4,4,2"),
        ("Qty,Gift", "30,1", "4,0"),
        ("Qty,Postinumero", "30,33100", "4,20100"),
        ("Qty To Pick,Qty Ordered,Qty Delivered", "30,40,10", "4,4,0"),
    ],
)
def test_numbers_that_change_nothing_or_are_no_quantity_do_not_stop_the_sheet(tmp_path, columns, first, second):
    (page,) = pages(read_csv(tmp_path, two_lines(columns, first, second), **CART), tmp_path / "lists.pdf")
    assert ("JUG 30 " in page, "PAN 4 " in page) == (True, True)


def test_flags_and_line_numbers_of_unknown_name_are_known_by_their_values(tmp_path):
    lines = "".join(f"\n{order},{line},{order % 2},1-01,9" for order in range(8) for line in (1, 2))
    assert read_csv(tmp_path, f"Order,Rivi,Lahja,Bin,Qty{lines}").notes == ()


def test_the_advice_for_an_unnamed_quantity_does_not_lead_past_its_open_part(tmp_path):
    with pytest.raises(pr.InputError, match=r'quantity = "Offene Menge".*picked = '):
        pages(read_csv(tmp_path, two_lines("Menge,Offene Menge", "50,20", "30,0"), **CART), tmp_path / "lists.pdf")


@pytest.mark.parametrize("name", ["Slot Rank", "Walk Sequence", "Line", "Price"])
def test_a_rank_is_no_quantity(tmp_path, name):
    (page,) = pages(read_csv(tmp_path, two_lines(name, 3, 2), **CART), tmp_path / "lists.pdf")
    assert ("Lines" in page, "JUG 1 " in page) == (True, True)


def test_the_lists_keep_both_columns_beside_their_difference(tmp_path):
    settings = CODED + '[columns]\nquantity = "Menge"\npicked = "Erledigt"'
    orders = read_csv(tmp_path, two_lines("Menge,Erledigt", "0.3,0.1", "5,x"), settings, set_aside=True, **CART)
    lists = pr.pick_lists(orders, pr.batch(orders.instance, "fcfs"))
    assert lists.select("To pick", "Menge", "Erledigt").rows() == [(0.2, "0.3", "0.1")]
    assert orders.set_aside.select("Menge", "row", "cause").rows() == [
        ("5", 3, "column 'Erledigt': 'x' is not a number")
    ]


def test_only_the_rows_that_take_goods(tmp_path):
    text = "Task,SKU,Bin,Qty\nGET,a,2-05,4\nPut,a,1-01,4\n get ,b,3-05,2\nPut,b,DOCK,2"
    orders = read_csv(tmp_path, text, CODED + '[only]\ntask = ["Get"]', capacity=9)
    assert (orders.instance.sizes.tolist(), length(orders)) == ([6], 32)
    assert "skipped 2 rows where 'Task' is not 'Get': rows 3, 5" in orders.notes[0]


def test_skipped_rows_leave_no_order_incomplete(tmp_path):
    text = "Order,Part No,Bin,Qty,Stage\n1,POSTAGE,,1,\n,JUG,1-02,2,\n2,PAN,4-09,1,\n,PAN,4-10,1,VOID\n,Fee,,,"
    settings = CODED + '[file]\nfill_down = true\n[skip]\nsku = ["postage", "FEE"]\nStage = "void"'
    orders = read_csv(tmp_path, text, settings, set_aside=True, **CART)
    assert (orders.instance.order_names, length(orders), len(orders.set_aside)) == (("1", "2"), 40, 0)
    assert "INCOMPLETE" not in pages(orders, tmp_path / "lists.pdf")[0]


def test_numbers_flags_and_blanks_can_be_skipped_in_a_workbook(tmp_path):
    rows = [["Bin", "Kind", "Hold"], ["1-1", Cell(90, "0.00"), False], ["1-2", 10, True], ["1-3", None, False]]
    path = workbook(tmp_path / "o.xlsx", [*rows, ["1-4", 10, False]])
    assert length(pr.read_orders(path, layout(tmp_path, CODED + '[skip]\nKind = [90, ""]\nHold = [true]'))) == 8


def test_a_status_that_the_layout_does_not_mention_gets_a_note(tmp_path):
    text = two_lines("Qty,Tila", "2,Open", "5,Cancelled")
    assert "'Tila' looks like a status ('Open', 'Cancelled')" in read_csv(tmp_path, text).notes[0]
    orders = read_csv(tmp_path, text, CODED + '[skip]\nTila = ["cancelled"]')
    assert (length(orders), len(orders.notes)) == (4, 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('[skip]\nStaet = ["x"]', r"has no column 'Staet', which the layout's \[skip\] names. Did you mean 'State'"),
        ('[only]\nState = ["Opne"]', r"\[only\] leaves no row.*that column has 'Open', 'Shut'"),
        ("[skip]\nState = []", r"layout.toml: \[skip\]: 'State' must have a list of values"),
        ('[skip]\nItem.No = ["x"]', "needs quotes if it has a point"),
        ('skip = ["State"]', r"\[skip\] must give values for columns"),
        ("[columns]\nignore = 3", "ignore must be a list of columns"),
        ('[columns]\npicked = "Done"', "there is no column 'Done', which the layout names as the picked"),
    ],
)
def test_refusals(tmp_path, settings, message):
    with pytest.raises(pr.InputError, match=message):
        read_csv(tmp_path, two_lines("Qty,State", "2,Open", "5,Shut"), CODED + settings)
