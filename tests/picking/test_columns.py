"""Which column plays which role, and what is said about the others."""

import pytest

import pickroute as pr
from tests.files import CODED, length, read_csv

NAMES = {
    "order": "SO Number|SO#|SONUMBER|salesOrderKey|No. Order|Ord Nbr|Sales Document|Delivery No.|Cust Order No",
    "location": "Pick Location|pickLocationId|LOCATION_PICK|From Bin|Source Storage Bin|PickFace|Warehouse Location",
    "quantity": "Qty To Pick|QtyToPick|QTYTOPICK|to_pick_qty|Qty Ordered|Ordered Quantity|Qty (pcs)|Req. Qty",
    "sku": "Stock Code|Prod No|MATNR|EAN",
    "weight": "Weight (lbs)|Weight per Unit|Unit Net Wt",
    "line_weight": "Line Gross Weight|Weight Total",
    "arrival": "Created At|orderDateTime|Release Time",
}


@pytest.mark.parametrize(("role", "name"), [(role, name) for role, names in NAMES.items() for name in names.split("|")])
def test_names_are_known_by_their_words(tmp_path, role, name):
    header = {
        "order": "order",
        "location": "bin",
        "quantity": "qty",
        "sku": "sku",
        "weight": "weight",
        "arrival": "time",
    }
    header = {role if own == role.removeprefix("line_") else own: usual for own, usual in header.items()} | {role: name}
    text = ",".join(header.values()) + "\n7,2-3,4,a,5,60"
    orders = read_csv(tmp_path, text, capacity_unit="weight", arrivals=True)
    assert (orders.columns, orders.notes) == (header, ())
    assert orders.instance.sizes.tolist() == [5 if role == "line_weight" else 20]


@pytest.mark.parametrize(
    "name", ["Order Date", "Order Line", "Pick Order", "Sort Order", "Qty On Hand", "Quantity Unit", "To Location"]
)
def test_other_names_play_no_role(tmp_path, name):
    assert read_csv(tmp_path, f"Pick Bin,{name}\n1-1,5", capacity=9).columns == {"location": "Pick Bin"}


@pytest.mark.parametrize("header", ["Qty To Pick,Units", "Qty Ordered,Remark", "Qty To Pick,Qty Ordered"])
def test_the_quantity_to_pick_fills_the_cart(tmp_path, header):
    orders = read_csv(tmp_path, f"Order,Location,{header}\n1,2-09,30,1\n2,2-08,30,1", capacity=40)
    assert pr.batch(orders.instance, "fcfs").length == 46


def test_orders_and_locations_under_other_names(tmp_path):
    orders = read_csv(tmp_path, "SO Number,Location,Qty\n1,2-09,1\n2,1-01,1")
    assert (orders.instance.orders, length(orders)) == (2, 26)
    assert length(read_csv(tmp_path, "Order,Pick Location\n1,2-09")) == 24
    assert length(read_csv(tmp_path, "Order,Pick Aisle,From Bay\n1,2,9", "")) == 24


def test_a_name_known_by_its_words_never_clashes_with_a_usual_one(tmp_path):
    text = "SO Number,Order,Pick Location,Aisle,Cell,Qty Ordered,Qty\n1,2,1-1,3,4,5,6"
    orders = read_csv(tmp_path, text, capacity=9)
    assert orders.columns == {"aisle": "Aisle", "cell": "Cell", "quantity": "Qty", "order": "Order"}
    assert "the quantity is read from 'Qty' and not from 'Qty Ordered'" in orders.notes[0]
    assert "the order is read from 'Order' and not from 'SO Number'" in orders.notes[1]


@pytest.mark.parametrize(
    "text", ["Qty Ordered,x\n1,1-1,3 EA,", "Qty To Pick,x\n1,1-1,0,", "Req Qty,Qty Ordered\n1,1-1,1,2"]
)
def test_routes_do_not_fail_over_a_quantity_that_they_do_not_need(tmp_path, text):
    orders = read_csv(tmp_path, "Order,Bin," + text)
    assert (length(orders), "no quantity is read" in orders.notes[0]) == (2, True)
    with pytest.raises(pr.InputError):
        read_csv(tmp_path, "Order,Bin," + text, capacity=9)


@pytest.mark.parametrize(
    ("header", "unit", "message"),
    [
        ("Qty Shipped,x", "items", 'needs the quantity, which .Qty Shipped. may give.*quantity = "Qty Shipped"'),
        ("Menge,Weight", "weight", "needs the quantity, which 'Menge' may give"),
        ("Order Qty,Qty To Pick", "items", "'Order Qty' and 'Qty To Pick' differ"),
        ("Gross Weight,Weight Unit", "weight", 'weight = "Gross Weight", if that is of one item, or as line_weight'),
    ],
)
def test_the_capacity_is_not_guessed(tmp_path, header, unit, message):
    text = f"Order,Bin,{header}\n1,1-1,30,2"
    with pytest.raises(pr.InputError, match=message):
        read_csv(tmp_path, text, capacity=99, capacity_unit=unit)
    assert read_csv(tmp_path, text, capacity=99, capacity_unit="orders").instance.sizes.tolist() == [1]


def test_the_layout_can_say_that_there_is_no_such_column(tmp_path):
    settings = CODED + "[columns]\nquantity = false\norder = false"
    orders = read_csv(tmp_path, "SO,Bin,Amount\n1,1-1,30\n2,1-1,30", settings, capacity=9)
    assert (orders.instance.sizes.tolist(), orders.notes) == ([2], ())


def test_advice_names_the_right_key_and_the_likely_column(tmp_path):
    with pytest.raises(pr.InputError, match=r'\[columns\] location = "Lagerplatz"'):
        read_csv(tmp_path, "Order,Lagerplatz\n1,1-1")
    assert "one pick list; if it is 'PO Number'" in read_csv(tmp_path, "PO Number,Bin\n1,1-1").notes[0]


def test_lines_of_quantity_zero_are_left_out(tmp_path):
    orders = read_csv(tmp_path, "Order,Location,Qty\n1,2-09,0\n1,1-01,1\n2,,0.0")
    assert (length(orders), orders.lines.rows()) == (2, [("1", "1-01", 1)])
    assert "left out rows 2, 4, where the quantity is 0" in orders.notes[0]
    with pytest.raises(pr.InputError, match=r"(?s)2 bad rows.*row 3, column 'Qty'.*row 4, column 'Location'"):
        read_csv(tmp_path, "Order,Location,Qty\n1,2-09,0\n1,1-01,x\n2,,1")
    with pytest.raises(pr.InputError, match="'Qty' is 0 in every row"):
        read_csv(tmp_path, "Order,Location,Qty\n1,2-09,0")


@pytest.mark.parametrize(
    ("site", "code"), [("Storage Location", "Storage Bin"), ("Location Code", "Bin Code"), ("Location", "Bin Number")]
)
def test_a_bin_beside_its_site(tmp_path, site, code):
    orders = read_csv(tmp_path, f"Order,{site},{code}\n1,DC-1,2-09")
    assert (orders.columns["location"], length(orders)) == (code, 24)
    assert f"the values of {site!r} are not places" in orders.notes[0]
    with pytest.raises(pr.InputError, match="could each be the location"):
        read_csv(tmp_path, f"Order,{site},{code}\n1,1-01,2-09")


@pytest.mark.parametrize("name", ["Quantité", "Quantidade", "Ilość", "LFIMG"])
def test_a_quantity_in_another_language_is_not_passed_over(tmp_path, name):
    with pytest.raises(pr.InputError, match=f"needs the quantity, which '{name}' may give"):
        read_csv(tmp_path, f"Order,Bin,{name}\n1,1-1,30", capacity=99)


def test_a_quantity_to_handle_that_differs_is_named(tmp_path):
    orders = read_csv(tmp_path, "Order,Bin,Quantity,Qty. to Handle\n1,1-1,30,2", capacity=99)
    assert orders.instance.sizes.tolist() == [30]
    assert "not from 'Qty. to Handle'" in orders.notes[0]


@pytest.mark.parametrize("name", ["Weight Unit", "Weight UoM", "WEIGHT_UOM", "Unit of Measure (Weight)"])
def test_weights_in_different_units_are_not_added_up(tmp_path, name):
    text = f"Order,Bin,Qty,Weight,{name}\n1,1-1,1,2,KG\n1,1-2,1,500,"
    with pytest.raises(pr.InputError, match="different units, such as 'G', 'KG'"):
        read_csv(tmp_path, text + "g", capacity_unit="weight")
    named = read_csv(tmp_path, text + "g", CODED + '[columns]\nweight = "Weight"', capacity_unit="weight")
    assert (named.instance.sizes.tolist(), "as they stand" in named.notes[0]) == ([502], True)
    assert read_csv(tmp_path, text + "kg", capacity_unit="weight").notes == ()
    assert read_csv(tmp_path, text + "g", capacity=9).notes == ()


@pytest.mark.parametrize("name", ["UOM", "Unit", "Unit of Measure Code", "Sales Unit"])
def test_quantities_in_different_units_are_noted(tmp_path, name):
    text = f"Order,Bin,Qty,{name}\n1,1-1,1,EA\n1,1-2,2,PAL"
    orders = read_csv(tmp_path, text, capacity=9)
    assert (orders.instance.sizes.tolist(), "'EA', 'PAL', but each counts" in orders.notes[0]) == ([3], True)
    assert read_csv(tmp_path, text).notes == ()


@pytest.mark.parametrize("missing", ["NULL", "\\N", "nan", "None"])
def test_missing_order_numbers_do_not_make_an_order(tmp_path, missing):
    with pytest.raises(pr.InputError, match=r"(?s)2 bad rows.*stands for a missing value"):
        read_csv(tmp_path, f"Order,Bin\n{missing},1-1\n7,1-2\n{missing},2-1")


def test_a_bin_beside_an_aisle_is_offered_as_the_cell(tmp_path):
    with pytest.raises(pr.InputError, match=r'\[columns\] cell = "Bin"'):
        read_csv(tmp_path, "Aisle,Bin\n1,1", "")
