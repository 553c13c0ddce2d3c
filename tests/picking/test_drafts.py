"""`pickroute init`."""

import re
import tomllib

import polars as pl
import pytest

import pickroute as pr
from pickroute.picking.drafting.codes import guess_names, guess_pattern
from tests.cases import EXAMPLES
from tests.files import read_csv


def measured(source, folder):
    (folder / "layout.toml").write_text(pr.draft_layout(source).replace('"?"', "50"), "utf-8")
    return folder / "layout.toml"


@pytest.mark.parametrize(
    ("codes", "pattern"),
    [
        ("1-02 2-19 DOCK", "{aisle}-{cell}"),
        ("A-03-12 A-01-02", "{zone}-{aisle}-{cell}"),
        ("A-03-1 B-12-4 C-07-2", "{aisle}-{cell}-{level}"),
        ("N.03.12.B S.01.02.A N.02.07.A", "{zone}.{aisle}.{cell}.{level}"),
        ("1-2-02 2-1-02 3-1-07", "{aisle}-{block}-{cell}"),
        ("W-1-2-02-A W-2-1-11-B", "{zone}-{aisle}-{block}-{cell}-{level}"),
        ("01-L-05 02-R-11", "{aisle}-{side}-{cell}"),
        ("010203 110504", "{aisle:2}{cell:2}{level:2}"),
        ("A1119504 A0721204", "{zone:1}{aisle:2}{cell:2}{level:3}"),
        ("A1 B12", r"(?P<aisle>[^\W\d_]{1})(?P<cell>[0-9]+)"),
        ("17 2041 333", None),
        ("DC/Main/Row_4/Bay_07 DC/Main/Row_5/Bay_11", "DC/Main/Row_{aisle}/Bay_{cell}"),
        ("Z1.Gang2.Ebene1.Fach7 Z2.Gang3.Ebene4.Fach9", "Z{zone}.Gang{aisle}.Ebene{level}.Fach{cell}"),
        ("A01-R02-S3 A04-R11-S1", "A{aisle}-R{cell}-S{level}"),
        ("MAIN-01-02 MAIN-03-12", "{zone}-{aisle}-{cell}"),
    ],
)
def test_patterns(codes, pattern):
    assert guess_pattern(codes.split()) == pattern


@pytest.mark.parametrize(
    ("signs", "names"),
    [
        ("03 1 8", 8),
        ("0 4", "0 to 4"),
        ("101 117", "101 to 117"),
        ("2 4 8 10 40", "2, 4, ... 40"),
        ("C F", "A to F"),
        ("A11 A02", "A02 to A11"),
        ("AB AF", "AB to AF"),
        ("Y Z AA AB", "Y to AB"),
        ("MC KA KD", ["KA", "KD", "MC"]),
        ("B2 A1 Cold", ["A1", "B2", "Cold"]),
    ],
)
def test_names(signs, names):
    assert guess_names(signs.split()) == names


def test_the_draft_is_refused_until_it_is_measured_and_never_overwritten(tmp_path, cli):
    path = tmp_path / "first.toml"
    words = ["init", EXAMPLES / "orders.csv", "--out", path, "--json"]
    assert cli(*words).json["to_fill_in"] == ["aisle_spacing", "cell_length", "end_gap"]
    draft = tomllib.loads(path.read_text())
    assert (draft["aisles"], draft["cells"], draft["columns"]["quantity"]) == (8, 24, "Qty")
    with pytest.raises(pr.InputError, match=r'replace each "\?" with your own value: aisle_spacing in line \d+, cell'):
        pr.read_layout(path)
    assert "exists already" in cli(*words).err


@pytest.mark.parametrize(
    ("columns", "picks"),
    [
        ({"Auftrag": ["1", ""], "Lagerplatz": ["B-02", "A-01"], "Menge": [2, 3]}, [(1, 100), (0, 50)]),
        ({"Order": 1, 'a "b"\n': ["2/1", "1/2"], "Qty": 9, "Qty To Pick": [2, 3]}, [(1, 50), (0, 100)]),
        ({"Order": 1, "Aisle": 1, "Block": [1, 2], "Bay": 2, "Qty": [2, 3]}, [(0, 100), (0, 250)]),
        ({"Order": 1, "Bin": ["1-1-02", "1-2-02", "2-1-01"], "Qty": [2, 2, 1]}, [(0, 100), (0, 250), (1, 50)]),
        ({"Order": 1, "Aisle": [1, 2], "Distance": [4.5, 7], "Qty": [2, 3]}, [(0, 4.5), (1, 7)]),
    ],
)
def test_a_measured_draft_reads_its_export(tmp_path, columns, picks):
    frame = pl.DataFrame(columns)
    instance = pr.read(frame, measured(frame, tmp_path), capacity=9)
    assert (instance.picks([0]), instance.sizes.tolist()) == (picks, [5])


def test_codes_without_a_pattern_ask_for_a_table():
    assert tomllib.loads(pr.draft_layout(pl.DataFrame({"Bin": ["17", "2041"]})))["locations"] == "?"
    with pytest.raises(pr.InputError, match="no column seems to give the location"):
        pr.draft_layout(pl.DataFrame({"SKU": ["17"]}))


def test_a_public_export(reference, tmp_path):
    orders = pr.read_orders(source := reference / "saci/df_lines.csv", measured(source, tmp_path))
    assert (orders.instance.orders, orders.instance.warehouse.aisles, len(orders.layout.cells)) == (3584, 11, 22)


def test_aisles_whose_hundreds_are_zones_are_listed_but_such_cells_are_not():
    signs = ["101", "102", "201", "901"]
    assert (guess_names(signs, are_aisles=True), guess_names(signs)) == (signs, "101 to 901")


def drafted(folder, export, bins=None, **options):
    """The draft's text and settings, and the orders as they are read once each measurement is 2."""
    (folder / "export.csv").write_text(export, "utf-8")
    if bins is not None:
        (folder / "bins.csv").write_text(bins, "utf-8")
    text = pr.draft_layout(folder / "export.csv", locations=None if bins is None else folder / "bins.csv")
    (folder / "layout.toml").write_text(text.replace('"?"', "2"), "utf-8")
    return text, tomllib.loads(text), pr.read_orders(folder / "export.csv", folder / "layout.toml", **options)


def picks_by_order(orders):
    return [orders.instance.picks([order]) for order in range(orders.instance.orders)]


# The first order of each picks from cell 4 of the first aisle and cell 12 of the second, the other from cell 7 of the
# third. With them are the columns of the order, the SKU, the quantity and the location.
EXPORTS = {
    "SAP": (
        "Delivery;Item;Material;Plant;Storage Location;Storage Bin;Delivery quantity;Goods Issue Date\n"
        "80001234;10;100-200;1000;0001;01-04-02;3;03.04.2026\n80001234;20;100-310;1000;0001;02-12-01;1;03.04.2026\n"
        "80001240;10;100-200;1000;0001;03-07-01;2;04.04.2026",
        ("Delivery", "Material", "Delivery quantity", "Storage Bin"),
    ),
    "SAP's technical names": (
        "VBELN;MATNR;LFIMG;LGTYP;VLPLA;BDATU\n80001234;4711;3;005;01-04-02;03.04.26\n"
        "80001234;4712;1;005;02-12-01;04.04.26\n80001240;4711;2;005;03-07-01;05.05.26",
        ("VBELN", "MATNR", "LFIMG", "VLPLA"),
    ),
    "Odoo": (
        "Transfer,Contact,Moves/Product,Moves/Source,Moves/Destination,Moves/Demand,Moves/Unit\n"
        "DC/PICK/00041,Azure,[E-COM07] Cabinet,DC/Stock/Row 1/Rack 4,DC/Output,3.00,Units\n"
        ",,[FURN_0096] Desk,DC/Stock/Row 2/Rack 12,DC/Output,1.00,Units\n"
        "DC/PICK/00042,Deco,[FURN_7800] Chair,DC/Stock/Row 3/Rack 7,DC/Output,2.00,Units",
        ("Transfer", "Moves/Product", "Moves/Demand", "Moves/Source"),
    ),
    "Business Central": (
        "Source No.,Item No.,Location Code,Zone Code,Bin Code,Qty. to Handle,Due Date\n"
        "S-ORD101001,1896-S,WHITE,PICK,W-01-0004,3,4/3/2026\nS-ORD101001,1900-S,WHITE,PICK,W-02-0012,1,4/3/2026\n"
        "S-ORD101002,1896-S,WHITE,PICK,W-03-0007,2,4/5/2026",
        ("Source No.", "Item No.", "Qty. to Handle", "Bin Code"),
    ),
    "NetSuite": (
        "Date,Document Number,Item,Location,Preferred Place,Quantity\n1/2/2026,SO1041,AB-12-X,Boston,A-04,3\n"
        "1/2/2026,SO1041,CD-7-Y,Boston,B-12,1\n3/4/2026,SO1042,AB-12-X,Boston,C-07,2",
        ("Document Number", "Item", "Quantity", "Preferred Place"),
    ),
    "Shopify": (
        "Name,Lineitem quantity,Lineitem price,Lineitem sku,Shipping Zip,Phone,Location,Metafield\n"
        "#1001,3,19.99,TS-01-M,K1A 0B1,613-555-0101,Shop 1,A4\n#1001,1,4.50,TS-02-L,,,Shop 1,B12\n"
        "#1002,2,19.99,HD-03-S,M5V 3L9,416-555-0199,Shop 1,C7",
        ("Name", "Lineitem sku", "Lineitem quantity", "Metafield"),
    ),
    "customers that look like bins": (
        "Ordernr;Klant;Artikelnummer;Aantal;Vak\n501;D-11;77;3;1.04.A\n501;D-11;78;1;2.12.B\n502;E-12;77;2;3.07.A",
        ("Ordernr", "Artikelnummer", "Aantal", "Vak"),
    ),
    "French": (
        "Date commande;N° commande;Tél;Réf. article;Qté;Adresse;Casier\n"
        "03/04/26;C-881;01 23 45 67 89;P1;3;12 rue Haute;A 04\n03/04/26;C-881;01 23 45 67 89;P2;1;12 rue Haute;B 12\n"
        "04/05/26;C-882;06 11 22 33 44;P1;2;3 rue Basse;C 07",
        ("N° commande", "Réf. article", "Qté", "Casier"),
    ),
    "Polish, with the date and the line of the order first": (
        "Zamówienie data;Zamówienie poz;Zamówienie;Kod pocztowy;Produkt;Ilość;Miejsce\n"
        "2026-04-03;1;ZK/7/26;00-950;P1;3;R1-04\n2026-04-03;2;ZK/7/26;00-950;P2;1;R2-12\n"
        "2026-04-04;1;ZK/8/26;31-042;P1;2;R3-07",
        ("Zamówienie", "Produkt", "Ilość", "Miejsce"),
    ),
    "Japanese": (
        "受注番号,納期,商品,棚番\nJ0091,2026/04/03,茶,1-04-1\nJ0091,2026/04/03,米,2-12-3\nJ0092,2026/04/04,茶,3-07-1",
        ("受注番号", None, None, "棚番"),
    ),
    "descriptions, dimensions and times": (
        "Order,Text,Box,Scanned,Where\n1,Bolt M8,10x20,08:01,A-04\n"
        "1,Washer M10,12x30,09:15,B-12\n2,Screw D4,5x5,10:20,C-07",
        ("Order", None, None, "Where"),
    ),
    "a level on some codes only": (
        "Order,Bin\n1,1-04-B\n1,2-12\n2,3-07-A",
        ("Order", None, None, "Bin"),
    ),
    "a level on one code only": (
        "Order,Bin\n1,N-1-04\n1,N-2-12-B\n2,N-3-07",
        ("Order", None, None, "Bin"),
    ),
    "zones of several words": (
        "Order,Bin\n1,Cold Store/1/04\n1,Dry/2/12\n2,Bulk Goods Area/3/07",
        ("Order", None, None, "Bin"),
    ),
    "bins beside their aisles": (
        "Order,Aisle,Bin\n1,1,4\n1,2,12\n2,3,7",
        ("Order", None, None, None),
    ),
    "named bins that could be dates": (
        "Order,Storage Bin\n1,01-04-25\n1,02-12-25\n2,03-07-25",
        ("Order", None, None, "Storage Bin"),
    ),
}


@pytest.mark.parametrize("system", EXPORTS)
def test_the_draft_reads_the_export_of_a_system(tmp_path, system):
    export, columns = EXPORTS[system]
    _, draft, orders = drafted(tmp_path, export)
    assert tuple(map(draft["columns"].get, ("order", "sku", "quantity", "location"))) == columns
    assert picks_by_order(orders) == [[(0, 8), (1, 24)], [(2, 14)]]


def test_guesses_are_marked(tmp_path):
    text, draft, _ = drafted(tmp_path, EXPORTS["Odoo"][0])
    assert draft["location_pattern"] == "DC/Stock/Row {aisle}/Rack {cell}"
    for key in ("order", "sku", "quantity", "location", "fill_down"):
        assert re.search(f"(?m)^{key} = .* # CHECK", text)


def test_aisles_of_two_letters_are_those_that_occur(tmp_path):
    _, draft, orders = drafted(tmp_path, "Bin\nKA3C\nKD11A\nTB4A")
    assert (draft["aisles"], picks_by_order(orders)) == (["KA", "KD", "TB"], [[(0, 6), (1, 22), (2, 8)]])


def test_a_code_after_the_sku_is_no_order_number(tmp_path):
    text, draft, _ = drafted(tmp_path, "SKU,Pallet,Bin\nMug,P100,1-02\nCup,P100,1-03\nJug,P101,2-04")
    assert draft["columns"] == {"sku": "SKU", "location": "Bin"}
    assert '# order = "Pallet"' in text


def test_a_figure_of_the_bin_is_not_offered(tmp_path):
    text, *_ = drafted(tmp_path, "Item,Location,Location Priority\nP,1-02,4\nQ,2-03,2\nR,2-04,1")
    assert "Priority" not in text


def test_the_draft_does_not_settle_a_quantity_that_may_be_partly_picked(tmp_path):
    text, draft, _ = drafted(tmp_path, "Bin,Qty,Outstanding\n1-02,20,10\n2-03,5,0")
    assert "quantity" not in draft["columns"]
    assert re.search(r'(?m)^# quantity = "Qty" .* CHECK: .*\n# quantity = "Outstanding"', text)


def test_a_cell_with_several_bins_is_named_and_adds_no_aisle(tmp_path):
    text, draft, orders = drafted(tmp_path, "Bin\nA-02-1\nB-03-2\nC-04-1\nF-09-1 G-01-1", set_aside=True)
    assert (draft["aisles"], "does not fit row 5" in text, len(orders.set_aside)) == ("A to C", True, 1)


@pytest.mark.parametrize(
    ("export", "error"),
    [
        ("Order,SKU,Client,Sent\n1,A-01-1,K-01,03-04-26\n1,B-02-2,K-01,04-04-26\n2,C-03-1,L-02,05-05-26", "no column"),
        ("Order,SKU,Charge\n1,Mug,C1\n1,Cup,C2\n2,Mug,D7", "give init the stock file"),
        ("Order,Ship,Tel\n1,2026-04-03,030 1234 5678\n2,2026-05-04,040 9876 5432", "no column"),
        ("7,A-01-02,3\n7,B-02-03,1\n8,C-01-01,2", "row 1: 'A-01-02' looks like a location, so .* no header"),
    ],
)
def test_what_only_resembles_a_column_of_bins_is_refused(tmp_path, export, error):
    with pytest.raises(pr.InputError, match=error):
        drafted(tmp_path, export)


@pytest.mark.parametrize("amount", ["4", "4E+00", "four"])
def test_a_value_that_is_a_known_name_does_not_make_its_row_the_header(tmp_path, amount):
    with pytest.raises(pr.InputError, match="the columns are 'Beleg', 'Wo', 'Wieviel', 'Einheit'"):
        read_csv(tmp_path, f"Beleg,Wo,Wieviel,Einheit\nB1,1-02,{amount},Pcs")


BY_TABLE = "Order,Item,Tag\n1,Mug,k7\n1,Cup,M2\n"
BY_CELLS = ["aisle_spacing", "cell_length", "end_gap"]


@pytest.mark.parametrize(
    ("bins", "asked", "section", "picks"),
    [
        ("Bin,X,Y\nK7,0,2\nM2,3,4", [], {}, [(0, 2), (1, 4)]),
        ("Bin,Aisle,Distance\nK7,1,2.5\nM2,2,4", ["aisle_spacing"], {}, [(0, 2.5), (1, 4)]),
        ("Bin,Aisle,Position\nK7,1,2.5\nM2,2,4", ["aisle_spacing"], {}, [(0, 2.5), (1, 4)]),
        ("Bin,Aisle,Position\nK7,1,2\nM2,2,4", BY_CELLS, {}, [(0, 4), (1, 8)]),
        ("Bin,Aisle,Bay\nK7,1,B\nM1,2,A\nM2,4,E", BY_CELLS, {}, [(0, 4), (3, 10)]),
        ("Bin,Aisle,Block,Bay\nK7,1,1,2\nK8,1,2,1\nM2,2,2,2", BY_CELLS, {}, [(0, 4), (1, 10)]),
        ("Bin,Aisle,X,Y\nK7,A,1,5\nK8,A,9,5\nM2,B,1,2\nM3,B,9,2", [], {}, [(0, 1), (1, 1)]),
        ("Bin,X,Y\nK7,0,2\nK8,2,2\nL1,7,4\nM2,9,4", ["aisle_width"], {}, [(0, 2), (1, 4)]),
        (
            "ID;Schild;Gang;Feld\n1;K7;1;2\n2;M2;2;4",
            BY_CELLS,
            {"location": "Schild", "aisle": "Gang", "cell": "Feld"},
            [(0, 4), (1, 8)],
        ),
        (
            "Hylly;Käytävä;Paikka\nK7;1;2\nM2;2;4",
            BY_CELLS,
            {"location": "Hylly", "aisle": "Käytävä", "cell": "Paikka"},
            [(0, 4), (1, 8)],
        ),
        ("Bin;Ost;Nord\nK7;0,5;2\nM2;3,5;4", [], {"x": "Ost", "y": "Nord"}, [(0, 2), (1, 4)]),
        ("Bin,Y-Achse,X-Achse\nK7,2,0\nM2,4,3", [], {"x": "X-Achse", "y": "Y-Achse"}, [(0, 2), (1, 4)]),
    ],
)
def test_a_table_leaves_only_the_measurements_that_it_lacks(tmp_path, bins, asked, section, picks):
    text, draft, orders = drafted(tmp_path, BY_TABLE, bins)
    assert [key for key, value in draft.items() if value == "?"] == asked
    assert (draft.get("location_table", {}), draft["columns"]["location"]) == (section, "Tag")
    assert (picks_by_order(orders), "lacks" in text) == ([picks], False)


def test_the_coordinate_that_follows_the_aisles_of_the_codes_is_x(tmp_path):
    _, draft, orders = drafted(tmp_path, "Bin\nA-02\nB-05", "Bin,Norte,Este\nA-01,1,0\nA-02,2,0\nB-05,5,3\nB-06,6,3")
    assert (draft["location_table"], picks_by_order(orders)) == ({"x": "Este", "y": "Norte"}, [[(0, 2), (1, 5)]])


def test_a_table_in_the_encoding_of_the_export(tmp_path):
    (tmp_path / "export.csv").write_text("Bin\nŁ1\nŻ2", "cp1250")
    (tmp_path / "bins.csv").write_text("Bin,X,Y\nŁ1,0,2\nŻ2,3,4", "cp1250")
    pr.draft_layout(tmp_path / "export.csv", tmp_path / "a.toml", locations=tmp_path / "bins.csv", encoding="cp1250")
    assert picks_by_order(pr.read_orders(tmp_path / "export.csv", tmp_path / "a.toml")) == [[(0, 2), (1, 4)]]


def test_the_codes_that_a_table_lacks_are_named(tmp_path):
    export = BY_TABLE + "2,Mug,Q9\n2,Mug,DOCK\n3,Mug,Q9"
    text, _, orders = drafted(tmp_path, export, "Bin,X,Y\nK7,0,2\nM2,3,4\nDOCK,,", set_aside=True)
    assert "lacks 2 codes of the orders: 'Q9', 'DOCK'" in text
    assert orders.set_aside["row"].to_list() == [4, 5, 6]


def test_skus_in_both_files_are_not_the_codes(tmp_path):
    _, draft, orders = drafted(tmp_path, "Item,Tag\nP1,17\nP2,2041", "Item,Code,X,Y\nP1,17,0,2\nP2,2041,3,4")
    assert (draft["columns"]["location"], picks_by_order(orders)) == ("Tag", [[(0, 2), (1, 4)]])


def test_a_list_of_codes_without_places_shows_the_whole_building(tmp_path):
    bins = "Bin,Height,Depth\n1-01,1.5,0.8\n1-09,2.5,1.2\n2-03,1.5,0.8\n6-20,2.5,1.2"
    _, draft, _ = drafted(tmp_path, "Bin\n1-01\n2-03", bins)
    assert (draft["aisles"], draft["cells"], "locations" in draft) == (6, 20, False)


@pytest.mark.parametrize(
    ("bins", "error"),
    [
        ("Bin,X,Y\nK7,0,2\nM2,east,4", "bins.csv: row 3, column 'X'"),
        ("Bin,Note\n17,dry\n2041,dry", "no columns seem to give the places"),
        ("Hylly,X,Y\nA,0,2\nB,3,4", "no column has the location codes of the orders"),
        ("Bin,X,Y\n", "has a header but no location"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(tmp_path, bins, error):
    with pytest.raises(pr.InputError, match=error):
        drafted(tmp_path, BY_TABLE.replace("Tag", "Bin"), bins)


def test_the_table_is_named_relative_to_the_layout(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "settings").mkdir()
    (tmp_path / "export.csv").write_text(BY_TABLE)
    (tmp_path / "all bins.csv").write_text("Bin,X,Y\nK7,0,2\nM2,3,4")
    result = cli("init", "export.csv", "--locations", "all bins.csv", "--out", "settings/layout.toml", "--json").json
    assert (tomllib.loads(result["text"])["locations"], result["to_fill_in"]) == ("../all bins.csv", [])
    assert picks_by_order(pr.read_orders("export.csv", "settings/layout.toml")) == [[(0, 2), (1, 4)]]
    with pytest.raises(pr.InputError, match="locations must be a file"):
        pr.draft_layout("export.csv", locations=pl.DataFrame({"Bin": ["K7"]}))
