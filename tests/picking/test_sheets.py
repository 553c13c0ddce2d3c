"""The picker's sheets, read back from the PDF as text and from its rendered pages with a barcode reader."""

import re
from collections import Counter

import openpyxl
import polars as pl
import pypdfium2
import pytest
import zxingcpp

import pickroute as pr
from pickroute.picking.scenes import marks
from tests.cases import EXAMPLES
from tests.files import CODED, pages, read_csv

CART = {"capacity": 99, "capacity_unit": "orders"}


def rendered(path, dpi):
    with pypdfium2.PdfDocument(path) as book:
        return [page.render(scale=dpi / 72, grayscale=True).to_numpy().copy() for page in book]


def scanned(path, dpi=200):
    """Page by page, from the top."""
    found = (
        sorted(zxingcpp.read_barcodes(image), key=lambda own: own.position.top_left.y) for image in rendered(path, dpi)
    )
    codes = [code for page in found for code in page]
    assert {code.format for code in codes} <= {zxingcpp.BarcodeFormat.Code128}
    return [code.text for code in codes]


def test_each_sku_once_with_its_total_and_its_shares(tmp_path):
    orders = read_csv(tmp_path, "Order,Location,SKU,Qty\nP,2-05,a,1\nQ,2-05,y,1\nR,2-05,a,2", **CART)
    (page,) = pages(orders, tmp_path / "lists.pdf")
    assert "1 P 1 item 2 Q 1 item 3 R 2 items" in page
    assert re.search("2-05 a 3 1 → 1 2 → 3 .*2-05 y 1 1 → 2", page)
    assert pr.pick_lists(orders, pr.batch(orders.instance, "fcfs"))["SKU"].to_list() == ["a", "a", "y"]


def test_the_full_bin(tmp_path):
    text = "Order,SKU,Aisle,Bay,Level,Side\n1,a,2,9,1,L\n1,b,2,9,4,R\n1,c,2,9,1,L"
    orders = read_csv(tmp_path, text, "", **CART)
    lists = pr.pick_lists(orders, pr.batch(orders.instance, "fcfs"))
    assert lists.columns[:7] == ["batch", "stop", "Aisle", "Bay", "Level", "Side", "SKU"]
    assert lists.select("stop", "SKU").rows() == [(1, "a"), (1, "c"), (2, "b")]
    assert "2-9-4-R aisle 2, cell 9, level 4, side R b" in pages(orders, tmp_path / "lists.pdf")[0]


@pytest.mark.parametrize(("paper", "size"), [("a4", (595, 842)), ("Letter", (612, 792))])
def test_barcodes_give_the_stops_in_sequence_on_numbered_pages(tmp_path, paper, size):
    orders = pr.read_orders(EXAMPLES / "orders.csv", EXAMPLES / "warehouse.toml", capacity=15, capacity_unit="orders")
    plan, path = pr.batch(orders.instance, "fcfs"), tmp_path / "lists.pdf"
    heads = [
        re.search(r"Batch (\d) Page (\d) of (\d)", page).groups() for page in pages(orders, path, plan, paper=paper)
    ]
    counts = Counter(batch for batch, _, _ in heads)
    assert heads == [(batch, str(page + 1), str(counts[batch])) for batch in "12" for page in range(counts[batch])]
    assert min(counts.values()) > 1
    stops = pr.pick_lists(orders, plan).unique(["batch", "stop"], maintain_order=True)
    assert scanned(path) == stops["Location"].to_list()
    assert rendered(path, 72)[0].shape[1::-1] == pytest.approx(size, abs=1)


def test_long_codes_and_those_that_a_barcode_cannot_hold(tmp_path, caplog):
    skus = ["00407", "A-very/long_code+of-30-letters", "Müsli", "=1+1"]
    text = "Location,SKU\n" + "".join(f"1-{cell},{sku}\n" for cell, sku in enumerate(skus, 1))
    pages(read_csv(tmp_path, text, **CART), tmp_path / "lists.pdf", barcode="sku")
    assert scanned(tmp_path / "lists.pdf", 300) == [sku for sku in skus if sku.isascii()]
    assert "no barcode for codes such as 'Müsli'" in caplog.text


def test_a_crews_sheet_with_warnings_and_chosen_columns(tmp_path):
    text = "Order,Location,SKU,Description,Lot,Customer,Price,Carrier,Due\n"
    text += "7,1-5,a,<b>$x$,L1,Ωmega,9.99,Post,08:00\n7,1-6,b,Чай,L2,Ωmega,9.99,Post,08:00\n7,DOCK,c,,,,,Post,08:00"
    rules = {"group_by": "Carrier", "pickers": 1, "pick_time": 30, "shift_start": "08:00", "set_aside": True}
    (page,) = pages(read_csv(tmp_path, text, **rules, **CART), tmp_path / "lists.pdf", show=["lot", "Customer"])
    for part in ("Picker 1, 08:00:00 to 08:01:12 | Carrier: Post", "LATE by 0:01:12", "INCOMPLETE: 1 line set aside"):
        assert part in page
    assert ("a <b>$x$ Lot: L1" in page, "b Чай Lot: L2" in page, page.count("mega"), "9.99" in page) == (1, 1, 1, 0)


def test_a_stop_for_more_slots_than_a_page_holds(tmp_path):
    orders = read_csv(tmp_path, "Order,Location,SKU\n" + "".join(f"o{n},1-1,a\n" for n in range(99)), **CART)
    text = " ".join(pages(orders, tmp_path / "lists.pdf"))
    assert re.findall(r"1 → (\d+)", text) == [str(slot) for slot in range(1, 100)]
    assert re.findall(r"(\d+) o(\d+)", text) == [(str(n + 1), str(n)) for n in range(99)]


def test_other_scripts_are_drawn_or_their_font_is_named(tmp_path, caplog, monkeypatch):
    from matplotlib import font_manager

    own = [font for font in font_manager.fontManager.ttflist if font.name == "DejaVu Sans"]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", list)

    def ink(name):
        text = pages(read_csv(tmp_path, f"Location,Qty,Description\n1-1,1,{name}", **CART), tmp_path / "lists.pdf")[0]
        return int((255 - rendered(tmp_path / "lists.pdf", 100)[0]).sum()), text

    assert ink("")[0] < ink("שמן")[0] < ink("שמן $زيت$")[0]
    assert not caplog.text
    assert "install Noto Sans CJK, Noto Sans Thai" in ink("绿茶 น")[1]
    assert "lists.pdf: No installed font has some of the characters" in caplog.text


def test_routes_and_instances_have_sheets_too(tmp_path):
    instance = pr.Instance(pr.Warehouse.grid(2), [0, 0, 1], [1], [4.0])
    pr.write_instance(instance, tmp_path / "i.json")
    routes = pr.routes(instance.warehouse, instance.offsets, instance.aisle, instance.y)
    empty, page = pages(pr.read_orders(tmp_path / "i.json"), tmp_path / "lists.pdf", routes)
    assert ("0 stops" in empty, "aisle 1, distance 4" in page, "slot" in page) == (True, True, False)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("lists.pdf --show Wieght", "has no column 'Wieght' for the sheets.*Did you mean 'Weight'"),
        ("lists.csv --barcode SKU", "--barcode is for the picker's sheets"),
        ("lists.doc", "the picker's sheets as .pdf"),
        ("lists.pdf --plot lists.pdf", "--out and --plot need a file each"),
    ],
)
def test_bad_choices_are_refused_before_the_work(tmp_path, cli, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    run = cli("route", EXAMPLES / "orders.csv", "--layout", EXAMPLES / "warehouse.toml", "--out", *words.split())
    assert (run.code, bool(re.search(message, run.err)), list(tmp_path.iterdir())) == (2, True, [])


def test_the_workbook_has_rules_spacing_and_a_header(tmp_path):
    (source := tmp_path / "R&D.csv").write_text(pl.DataFrame({"aisle": [1], "cell": [2], "note": [None]}).write_csv())
    orders = pr.read_orders(source, EXAMPLES / "layout.toml", capacity=1)
    pr.pick_lists(orders, pr.batch(orders.instance, "fcfs"), tmp_path / "lists.xlsx", paper="letter")
    page = openpyxl.load_workbook(tmp_path / "lists.xlsx").active
    assert {(cell.border.left.style, cell.alignment.indent) for cell in page[2]} == {("thin", 1)}
    assert (page.oddHeader.right.text, page.page_setup.paperSize) == ("Page &P of &N", 1)
    assert page.oddHeader.left.text.endswith("R&&D.csv")


@pytest.mark.parametrize(
    ("columns", "values", "named"),
    [("Qty Shipped", "12", "Qty Shipped"), ("Stück", "12", "Stück"), ("Qty,Qty To Pick", "30,12", "Qty To Pick")],
)
def test_a_quantity_is_never_guessed(tmp_path, columns, values, named):
    text, path = f"Location,SKU,{columns}\n1-1,a,{values}", tmp_path / "lists.pdf"
    orders, message = read_csv(tmp_path, text, **CART), f'row 1: .*quantity = "{named}"'
    assert len(pr.pick_lists(orders, pr.batch(orders.instance, "fcfs"), tmp_path / "lists.csv")) == 1
    with pytest.raises(pr.InputError, match=message):
        pages(orders, path)
    with pytest.raises(pr.InputError, match=r"row 1: .*\[columns\]"):
        read_csv(tmp_path, text, stock=pl.DataFrame({"SKU": ["a"], "Location": "1-1", "Qty": 99}))
    assert not path.exists()
    assert "1-1 a 12 " in pages(read_csv(tmp_path, text, f'{CODED}[columns]\nquantity = "{named}"', **CART), path)[0]


def test_without_quantities_the_sheet_counts_lines(tmp_path, caplog):
    text, path = "Location,SKU\n1-1,a", tmp_path / "lists.pdf"
    assert "Take" in pages(read_csv(tmp_path, text, CODED + "[columns]\nquantity = false", **CART), path)[0]
    assert not caplog.text
    (page,) = pages(read_csv(tmp_path, text, **CART), path)
    assert ("Take" in page, "item" in page, "Lines" in page, "count lines" in caplog.text) == (False, False, True, True)


@pytest.mark.parametrize("columns", ["SKU,Lot", "SKU,Best Before", "SKU,Size", "Product,SKU", "Note,Artikel"])
def test_lines_that_differ_in_their_goods_have_a_row_each(tmp_path, columns):
    orders = read_csv(tmp_path, f"Order,Location,Qty,{columns}\nP,1-1,2,a,L1\nQ,1-1,3,a,L2", **CART)
    assert re.search(": L1 2 2 → 1 .*: L2 3 3 → 2", pages(orders, tmp_path / "lists.pdf")[0])


def test_lines_without_a_sku_are_not_added_up(tmp_path, caplog):
    orders = read_csv(tmp_path, "Order,Location,Qty,Vare\nP,1-1,2,a\nP,1-1,3,b", **CART)
    assert re.search("1-1 Vare: a 2 2 → 1 .*1-1 Vare: b 3 3 → 1", pages(orders, tmp_path / "lists.pdf")[0])
    assert "name that as sku" in caplog.text


def test_the_lists_mark_incomplete_orders(tmp_path):
    orders = read_csv(tmp_path, "Order,Location\nP,1-1\nP,DOCK\nQ,1-2", set_aside=True, **CART)
    lists = pr.pick_lists(orders, pr.batch(orders.instance, "fcfs"))
    assert dict(lists.select("Order", "incomplete").rows()) == {"P": "INCOMPLETE: 1 line set aside", "Q": None}


def test_a_pick_that_runs_on_names_its_bin_and_sku_on_each_page(tmp_path):
    orders = read_csv(tmp_path, "Order,Location,SKU\n" + "".join(f"o{n},1-1,HOT\n" for n in range(99)), **CART)
    with_shares = [page for page in pages(orders, tmp_path / "lists.pdf") if "→" in page]
    assert len(with_shares) > 1
    assert all("1-1 HOT" in page for page in with_shares)


def test_a_stops_number_is_only_on_a_rack_if_its_side_is_known():
    found = marks(pr.Warehouse([0, 5], [0, 9]), 5, {(1, 2, 0): "1", (1, 6, 1): "2"}, (0.1, 0.1))
    assert {mark.label: (mark.label_at, mark.way) for mark in found} == {"1": ((5, 2), 0), "2": ((6, 6), 1)}


def test_the_workbook_makes_room_for_long_text(tmp_path):
    orders = read_csv(tmp_path, f"Location,Description\n1-1,{'long words ' * 10}\n1-2,short", **CART)
    pr.pick_lists(orders, pr.batch(orders.instance, "fcfs"), tmp_path / "lists.xlsx")
    page = openpyxl.load_workbook(tmp_path / "lists.xlsx").active
    assert page["E2"].alignment.wrap_text
    assert page.row_dimensions[2].height >= 3 * 15 > page.row_dimensions[3].height


def test_the_map_names_every_aisle(tmp_path):
    (page,) = pages(read_csv(tmp_path, "Location,Qty\n2-5,1", **CART), tmp_path / "lists.pdf")
    assert "aisle " + " ".join(map(str, range(1, 13))) in page
