"""No field of a location pattern swallows further codes."""

import polars as pl
import pytest

import pickroute as pr
from tests.files import GRID, layout

LEVELS = "{aisle}-{cell}-{level}"
JOINTS = [";", "; ", ",", ", ", " ", "/", " / ", "|", "\n", "\r\n", "\t", " and ", " und ", " & ", "+", "-", ".", "、"]
# Each pattern with its codes for cell 5 of aisle 2, cell 11 of aisle 7 and cell 30 of aisle 12.
FORMS = {
    LEVELS: ["2-05-3", "7-11-1", "12-30-B"],
    "{aisle}-{cell}": ["2-05", "7-11", "12-30"],
    "{zone}/{aisle}/{cell}": ["N/2/05", "S/7/11", "N/12/30"],
    "{zone} {aisle}.{cell} {level}": ["N 2.05 a", "S 7.11 b", "N 12.30 c"],
    "{aisle:2}{cell:2}{level}": ["02053", "07111", "1230B"],
    "{zone}{aisle:2}{cell:2}": ["N0205", "SW0711", "N1230"],
    "Row {aisle} Bay {cell} {level}": ["Row 2 Bay 5 top", "row 7 bay 11 low", "Row 12 Bay 30 top"],
    "{aisle}_{distance}_{level}": ["2_5_a", "7_11.0_b", "12_30_c"],
    r"(?P<zone>.+)-(?P<aisle>\d+)-(?P<cell>\d+)": ["N-2-05", "S-7-11", "N-12-30"],
    r"^(?P<aisle>[^-]+)-(?P<cell>[0-9]+)(?:-(?P<level>.*))?$": ["2-05-3", "7-11-1", "12-30-B"],
    r"(?s).*?R(?P<aisle>\d\d)(?P<cell>\d\d)": ["R0205", "R0711", "R1230"],
}


def read(folder, pattern, codes, grid=GRID, **options):
    frame = pl.DataFrame({"Order": "W1", "Bin": codes})
    return pr.read_orders(frame, layout(folder, f"location_pattern = '{pattern}'\n", grid), **options)


@pytest.mark.parametrize("pattern", FORMS)
def test_a_cell_with_several_codes_is_a_bad_row_whatever_joins_them(tmp_path, pattern):
    codes = FORMS[pattern]
    for joint in JOINTS:
        orders = read(tmp_path, pattern, [*codes, joint.join(codes[:2]), joint.join(codes)], set_aside=True)
        assert orders.instance.picks([0]) == [(1, 5), (6, 11), (11, 30)], joint
        assert orders.set_aside["cause"].str.contains("seems to hold several locations").to_list() == [True] * 2, joint


@pytest.mark.parametrize(
    "cell", ["2-05-3, 7-11", "2-05-3, 44-99-1", "2-05-3;DOCK", "2-05-3 (or 7-11-1)", "2-5-3-7-1-1"]
)
def test_the_further_code_need_not_be_complete_or_known(tmp_path, cell):
    with pytest.raises(pr.InputError, match=r"row \d, column 'Bin': '2-.*' seems to hold several locations"):
        read(tmp_path, LEVELS, [cell])


def test_lists_in_every_row_are_refused(tmp_path):
    with pytest.raises(pr.InputError, match="2 bad rows"):
        read(tmp_path, LEVELS, ["2-05-3 7-11-1", "3-05-3 8-11-1"])


@pytest.mark.parametrize(
    ("pattern", "codes"),
    [
        ("{zone}-{aisle}-{cell}", ["Cold Store-2-05", "WH/Stock-2-05", "Dry, Ambient-2-05", "Hall 1/2-2-05"]),
        ("{zone}/{aisle}-{cell}", ["A-1/2-05", "1-1/2-05", "1-1 North/2-05"]),
        (LEVELS, ["2-05-2-B", "2-05-1.5", "2-05-1,5", "2-05-3-1", "2-05-1/2", "2-05-top left", "2-05-1 (2025-03-04)"]),
        ("{aisle}.{cell}.{level}", ["2.05.1.5"]),
        ("{aisle};{cell};{level}", ["2;05;1", "2;05;1;B"]),
        ("{aisle:2}{cell:2}{level}", ["0205A (damaged)", "0205-2-B", "0205A (2025)"]),
        (r"(?P<zone>.+)-(?P<aisle>\d+)-(?P<cell>\d+)", ["A-1-2-05", "WH/Stock-2-05"]),
        (r"(?P<aisle>\d+)-(?P<cell>\d+).*", ["02-05-01-01", "02-05-03-04", "02-05"]),
        (r"(?P<aisle>\d+)-(?P<cell>\d+)(?:/(?P<level>\d+-\d+))?", ["02-05/01-01", "02-05", "2-5"]),
    ],
)
def test_one_code_may_have_marks_in_its_fields(tmp_path, pattern, codes):
    assert read(tmp_path, pattern, codes).instance.picks([0]) == [(1, 5)] * len(codes)


def test_aisles_with_letters(tmp_path):
    grid = GRID.replace("12", '"A to F"')
    orders = read(tmp_path, LEVELS, ["B-05-2-B", "B-05-1 / f-11-2"], grid, set_aside=True)
    assert (orders.instance.picks([0]), orders.set_aside["Bin"].to_list()) == ([(1, 5)], ["B-05-1 / f-11-2"])


def test_a_stock_file(tmp_path):
    stock = pl.DataFrame({"SKU": "Mug", "Bin": ["9-20-1", "1-01-1, 7-11-2"], "Qty": 5})
    with pytest.raises(pr.InputError, match="'1-01-1, 7-11-2' seems to hold several locations"):
        pr.read_orders(stock.select("SKU"), layout(tmp_path, f'location_pattern = "{LEVELS}"'), stock=stock)


@pytest.mark.parametrize("joint", [";", " ", "-", " and "])
def test_codes_of_a_location_table(tmp_path, joint):
    (tmp_path / "bins.csv").write_text("Bin,Aisle,Cell\nK-7,1,2\nM 2,2,4\n")
    frame = pl.DataFrame({"Bin": ["k-7", f"K-7{joint}m2", "K-7-1"]})
    causes = pr.read_orders(frame, layout(tmp_path, 'locations = "bins.csv"'), set_aside=True).set_aside["cause"]
    assert ("several locations" in causes[0], "is not in" in causes[1]) == (True, True)


def test_a_row_of_a_location_table(tmp_path):
    (tmp_path / "bins.csv").write_text("Bin,x,y\n1-02-1,0,2\n2-04-1,3,4\n1-03-1|2-05-1,0,3\n")
    with pytest.raises(pr.InputError, match=r"bins.csv: row 4, column 'Bin': .* several locations"):
        pr.read_layout(layout(tmp_path, f'locations = "bins.csv"\nlocation_pattern = "{LEVELS}"', ""))
