import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

import pickroute as pr
from pickroute.formats.tables import sheets
from tests.cases import EXAMPLES, ROOT

LAYOUT = EXAMPLES / "layout.toml"
CLEAN = "order,sku,aisle,cell,quantity\n007,00400,3,9,1\n8,Müsli,1,3,2.5\n007,x,6,12,3\n"


def assert_clean(orders):
    instance = orders.instance
    assert instance.order_names == ("007", "8")
    assert instance.picks([0, 1]) == [(2, 9), (5, 12), (0, 3)]
    assert instance.sizes.tolist() == [4, 2.5]
    assert orders.lines[orders._leading[-3]].str.strip_chars().to_list() == ["00400", "x", "Müsli"]


def read(tmp_path, content, settings="", name="orders.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    above, _, sections = settings.partition("[")
    (tmp_path / "layout.toml").write_text(above + "\n" + LAYOUT.read_text() + ("[" + sections) * bool(sections))
    return pr.read_orders(tmp_path / name, tmp_path / "layout.toml", **options)


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "a sep= line": "sep=^\n" + CLEAN.replace(",", "^"),
    "letter case and spaces": CLEAN.replace("order,sku,aisle,cell,quantity", " Order No. ,SKU, AISLE ,Cell ,Qty"),
    "spaces around values": CLEAN.replace(",", " , "),
    "a title": 'Orders of "Monday, by aisle\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "an empty last column": CLEAN.replace("\n", ",\n"),
    "padded and decimal aisles": CLEAN.replace(",3,9", ",03,9.0").replace(",6,", ",6.0,"),
    "quotes": "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.splitlines()),
    "distances": CLEAN.replace("cell", "distance"),
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(tmp_path, form):
    assert_clean(read(tmp_path, FORMS[form]))


def test_another_code_page_is_assumed_aloud_or_set(tmp_path):
    content = CLEAN.replace("Müsli", "Łódź").encode("cp1250")
    assert "Windows-1252" in read(tmp_path, content).notes[0]
    orders = read(tmp_path, content, '[file]\nencoding = "cp1250"')
    assert (orders.lines["sku"][2], orders.notes) == ("Łódź", ())


def workbook(*pages):
    book = openpyxl.Workbook()
    for number, rows in enumerate(pages):
        page = book.create_sheet(f"page {number}")
        for row in rows:
            page.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


ROWS = [
    ["order", "sku", "aisle", "cell", "quantity"],
    ["007", "00400", 3, 9.0, 1],
    [],
    [8, "Müsli", "01", 3, 2.5],
    ["007", "x", 6, 12, 3],
]


def test_excel(tmp_path):
    assert_clean(read(tmp_path, workbook([["notes"]], [[], ["Orders"], *ROWS]), name="orders.xlsx"))
    with pytest.raises(pr.InputError, match="row 8, column 'aisle'"):
        read(tmp_path, workbook([[], [], *ROWS, [9, "y", 99, 1, 1]]), name="orders.xlsx")
    with pytest.raises(pr.InputError, match="sheets 'page 0' and 'page 1'"):
        read(tmp_path, workbook(ROWS, ROWS), name="orders.xlsx")
    assert_clean(read(tmp_path, workbook(ROWS[:2], ROWS), '[file]\nsheet = "page 1"', name="orders.xlsx"))


def test_parquet_and_frames(tmp_path):
    frame = pl.read_csv(CLEAN.encode(), schema_overrides={"order": pl.String, "aisle": pl.Float64})
    frame.write_parquet(tmp_path / "orders[1].parquet")
    mixed = pd.DataFrame([row for row in ROWS[1:] if row], columns=ROWS[0])
    for source in (
        tmp_path / "orders[1].parquet",
        frame,
        frame.lazy(),
        frame.to_pandas(),
        mixed,
        mixed.set_index("order"),
    ):
        assert_clean(pr.read_orders(source, pr.read_layout(LAYOUT)))


@pytest.mark.parametrize(
    ("pattern", "codes"),
    [
        ("A-{aisle}-{cell}", ["A-03-09", "a-1-3", "A-06-12"]),
        ("{zone:1}{aisle:2}{cell:2}{level}", ["K03094", "L01031", "K0612top"]),
        ("{distance} ({aisle})", ["9.0 (3)", "3 (1)", "12 (6)"]),
        (r"(?P<cell>\d+)/(?P<aisle>\d)", ["9/3", "3/1", "12/6"]),
    ],
)
def test_location_codes(tmp_path, pattern, codes):
    content = "order,sku,bin,quantity\n007,00400,{},1\n8,Müsli,{},2.5\n007,x,{},3\n".format(*codes)
    assert_clean(read(tmp_path, content, f"location_pattern = '{pattern}'"))


def test_codes_of_several_zones_are_noted_and_serve_as_places(tmp_path):
    orders = read(tmp_path, "order,bin\n1,A-1-1\n1,B-1-1", "location_pattern = '{zone}-{aisle}-{cell}'")
    assert "2 values of {zone}" in orders.notes[0]
    assert orders.layout.point("A-03-12") == (2, 12)


def test_mapped_columns_settle_a_clash(tmp_path):
    content = CLEAN.replace("order,", "Auftrag,").replace("quantity\n", "Menge,qty\n")
    assert_clean(read(tmp_path, content, '[columns]\norder = "auftrag"\nquantity = "Menge"'))


def test_named_aisles_in_any_case_and_at_measured_positions():
    frame = pl.DataFrame({"OrderNumber": [1, 1], "Alley_Number": [" a10", "A 01"], "Cellule": [1, 22], "PCS": [1, 1]})
    instance = pr.read(frame, ROOT / "tests/picking/irregular_layout.toml")
    assert instance.picks([0]) == [(1, 6), (10, 22.5)]
    assert pr.route(instance.warehouse, instance.picks([0])).length == 2 * (17.375 + 34 + 0.5 + 17)


def test_capacity_units_and_a_file_without_orders(tmp_path):
    content = "order,aisle,cell,qty,{}\n1,1,1,2,1.5\n1,2,2,1,4\n2,3,3,3,1\n"
    for header, unit, sizes in (
        ("weight", "items", [3, 3]),
        ("x", "orders", [1, 1]),
        ("weight", "weight", [7, 3]),
        ("line weight", "weight", [5.5, 1]),
    ):
        assert read(tmp_path, content.format(header), capacity_unit=unit).instance.sizes.tolist() == sizes
    assert read(tmp_path, "aisle,cell\n1,1\n2,2\n").instance.offsets.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("separator", "values", "settings", "expected"),
    [
        (",", ["1.250"], "", [1.25]),
        (";", ["1,250"], "", [1.25]),
        (";", ["1.250", "0.5"], "", [1.25, 0.5]),
        (";", ["1.250"], '[file]\ndecimal = ","', [1250]),
        ("\t", ["1,250.5", "1.250,5", "1 250", "1e3", "1,000,000"], "", [1250.5, 1250.5, 1250, 1000, 1e6]),
    ],
)
def test_decimal_marks(tmp_path, separator, values, settings, expected):
    lines = ["order|aisle|cell|qty", *(f"{i}|1|1|{value}" for i, value in enumerate(values))]
    assert read(tmp_path, "\n".join(lines).replace("|", separator), settings).instance.sizes.tolist() == expected


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["5", "65.5"], [5, 65.5]),
        (["8:01", "08:00:30"], [30, 0]),
        (["2024-01-31 23:59:00", "2024-02-01T00:01:00"], [0, 120]),
        ([datetime.datetime(2024, 1, 31, 8), datetime.datetime(2024, 1, 31, 9)], [0, 3600]),
    ],
)
def test_arrival_times(times, expected):
    frame = pl.DataFrame({"aisle": [1, 2], "cell": [1, 2], "arrival": times})
    np.testing.assert_array_equal(pr.read_orders(frame, LAYOUT, arrivals=True).arrivals, expected)


HEADER = "order,aisle,cell,quantity\n1,1,1,1\n"


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (HEADER + "2,7,1,1", "", "row 3, column 'aisle': unknown aisle '7'; the layout has 1 to 6"),
        (HEADER + "\n2,1,15,1", "", "row 4, column 'cell': unknown cell '15'; the layout has 1 to 14"),
        (HEADER + "2,,1,1", "", "row 3, column 'aisle': the aisle is empty"),
        (HEADER + "2,1", "", "row 3, column 'cell': the cell is empty"),
        (HEADER + "2,1,1,-1", "", "row 3, column 'quantity': the quantity -1 is negative"),
        (HEADER + "2,1,1,nan", "", "row 3, column 'quantity': 'nan' is not a number"),
        (HEADER + "2,1,1,1e999", "", "not a number of a usable size"),
        (HEADER + ",1,1,1", "", "row 3, column 'order': the order number is empty"),
        (HEADER + "#N/A,1,1,1", "", "row 3, column 'order': '#N/A' is not an order number"),
        (HEADER + '"2,1,1,1\n3",1,1,1', "", "row 3: a quote joins rows 3 to 4"),
        ("9,5,5,1\n" + HEADER, "", "row 1: is an order line, but stands above the header in row 2"),
        (HEADER + "2,1,1,1,5", "", "row 3: has 5 values, but the header in row 1 has 4"),
        (HEADER + '2,1,1,"1\n3,1,1,1', "", "row 3: a quote is not closed"),
        (HEADER + '"a\nb",1,1,1\n2,9,1,1', "", "row 5, column 'aisle'"),
        (HEADER + '2,1,1,"1,250"', "", "'1,250' could be a fraction or thousands"),
        ("aisle,distance\n1,15.5", "", "row 2, column 'distance': distance 15.5 is outside the aisle"),
        ("aisle,cell,qty,pcs\n1,1,1,1", "", "row 1: columns 'qty' and 'pcs' could each be the quantity"),
        ("aisle,Aisle,cell\n1,1,1", "", "columns 'aisle' and 'Aisle' could each be the aisle"),
        ("aisle,cell,distance\n1,1,1", "", "could each be the cell or distance"),
        ("Title\norder,aisle,shelf\n1,1,1", "", "row 2: no column gives the cell or distance"),
        (HEADER, '[columns]\norder = "ordre"', "there is no column 'ordre'.*Did you mean 'order'"),
        ("location\nA-1-1", "", "location codes need a pattern"),
        (
            "order,location\n1,\n2,B",
            'location_pattern = "A-{aisle}-{cell}"',
            "(?s)row 2.*location is empty.*row 3.*'B' does not fit",
        ),
        ("order,aisle,cell\n", "", "has a header but no order lines"),
        ("", "", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"x" * 99, "", "is not a text file"),
        (b"PK\x03\x04 cut off", "", "is not a readable workbook"),
        (b"PAR1 cut off", "", "is not a readable Parquet file"),
        ("aisle,cell" + ",x" * 1000, "", "1,002 columns, and the limit is 1,000"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, content, settings, message):
    with pytest.raises(pr.InputError, match=message) as error:
        read(tmp_path, content, settings)
    assert str(error.value).startswith(str(tmp_path / "orders.csv"))


def test_the_first_bad_rows_come_at_once(tmp_path):
    with pytest.raises(pr.InputError) as error:
        read(tmp_path, HEADER + "".join(f"1,1,{20 + i},1\n1,{20 + i},1,1\n" for i in range(15)))
    first, *rows, last = str(error.value).splitlines()
    assert (first.endswith("30 bad rows"), last.strip()) == (True, "and 20 more")
    assert [row.split(",")[0].strip() for row in rows] == [f"row {number}" for number in range(3, 13)]


def test_rows_keep_their_numbers_through_a_long_file(tmp_path):
    with pytest.raises(pr.InputError, match="row 300003, column 'aisle'"):
        read(tmp_path, HEADER + '"a\r\nb",1,1,1\r\n' * 150_000 + "2,7,1,1")


def test_too_many_rows_are_refused_before_parsing(tmp_path):
    with pytest.raises(pr.InputError, match="5,000,002 rows, and the limit is 5,000,000"):
        read(tmp_path, HEADER + '"\n' * (sheets.MAX_ROWS + 1))


def test_a_layout_is_needed_exactly_for_order_files(tmp_path):
    with pytest.raises(pr.InputError, match="needs a layout"):
        pr.read(EXAMPLES / "picks.csv")
    pr.write_instance(pr.load("routing-a10-p30-000"), tmp_path / "i.json")
    with pytest.raises(pr.InputError, match="takes no layout"):
        pr.read(tmp_path / "i.json", LAYOUT)
    with pytest.raises(pr.InputError, match="no such file"):
        pr.read(tmp_path / "missing.csv", LAYOUT)
