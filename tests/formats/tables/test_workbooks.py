"""A spreadsheet's cell is what it shows, in each kind of workbook."""

import datetime
import zipfile

import openpyxl
import pytest
import xlsxwriter

import pickroute as pr
from tests.files import CODED, Cell, layout, length, workbook


@pytest.fixture(params=["xlsx", "xls", "ods"])
def read(request, tmp_path):
    def read(rows, settings=CODED, hidden=(), merged=(), **options):
        path = workbook(tmp_path / f"orders.{request.param}", rows, hidden, merged)
        return pr.read_orders(path, layout(tmp_path, settings), **options)

    return read


def test_leading_zeros(read):
    row = [Cell(4001, "000000", "004001"), Cell(10203, "000000", "010203"), Cell(407, "00000", "00407")]
    orders = read([["Order", "Location", "SKU"], row], 'location_pattern = "{aisle:2}{cell:2}{level}"')
    assert (length(orders), orders.lines.rows()) == (4, [("004001", "010203", "00407")])


def test_trailing_zeros(read):
    assert length(read([["Location"], [Cell(3.1, "0.00", "3.10")]], 'location_pattern = "{aisle}.{cell}"')) == 32


def test_a_sign_is_what_is_shown_or_else_the_whole_number_behind_it(read):
    rows = [["Aisle", "Cell"], [Cell(3, '"Aisle "0', "Aisle 3"), Cell(2, "0.000", "2.000")]]
    orders = read(rows, "")
    assert (orders.instance.picks([0]), orders.lines.rows()) == ([(2, 2)], [("Aisle 3", "2.000")])


def test_long_numbers_keep_their_digits(read):
    numbers = [Cell(5123456789012, "General", "5.12346E+12"), Cell(5123456789013, "0.00E+00", "5.12E+12")]
    orders = read([["Order", "Bin"], *([number, "1-1"] for number in numbers)])
    assert orders.instance.order_names == ("5123456789012", "5123456789013")


def test_a_format_never_merges_two_orders(read):
    with pytest.raises(pr.InputError, match=r"row 2, column 'Order': .* shows different order numbers as '7'"):
        read([["Order", "Bin"], [Cell(7.1, "0", "7"), "1-1"], [Cell(7.2, "0", "7"), "1-1"]])


def test_times_and_dates_pass_as_shown_and_count_as_stored(read):
    day = Cell(datetime.date(2025, 3, 4), "dd.mm.yyyy", "04.03.2025")
    times = [
        Cell(datetime.time(8, 1, 49), "hh:mm:ss", "08:01:49"),
        Cell(datetime.time(13, 2, 10), "h:mm AM/PM", "1:02 PM"),
    ]
    orders = read([["Bin", "Arrival", "Due"], *(["1-1", time, day] for time in times)], arrivals=True)
    assert orders.lines.rows() == [("1-1", "08:01:49", "04.03.2025"), ("1-1", "1:02 PM", "04.03.2025")]
    assert orders.arrivals.tolist() == [0, 5 * 3600 + 21]
    moments = [Cell(datetime.datetime(2025, 3, d, 8), "d/m/yy", f"{d}/3/25") for d in (4, 5)]
    orders = read([["Bin", "Arrival"], *(["1-1", moment] for moment in moments)], arrivals=True)
    assert (orders.lines["Arrival"].to_list(), orders.arrivals.tolist()) == (["4/3/25", "5/3/25"], [0, 86_400])


def test_amounts_are_stored_values(read):
    row = [1, Cell(2.25, "0", "2"), Cell(1.5, '0" pcs"', "2 pcs"), Cell(0.125, "0.0", "0.1")]
    orders = read([["Aisle", "Distance", "Qty", "Weight"], row], "", capacity_unit="weight")
    assert (orders.instance.y[0], orders.instance.sizes[0]) == (2.25, 1.5 * 0.125)


def test_a_quantity_that_became_a_date_is_refused(read):
    with pytest.raises(pr.InputError, match="row 2, column 'Qty': '2025-05-01 00:00:00' is not a number"):
        read([["Bin", "Qty"], ["1-1", Cell(datetime.date(2025, 5, 1), "d.m", "1.5")]])


def test_a_row_of_errors_is_named(read):
    with pytest.raises(pr.InputError, match="row 3, column 'Bin': '#N/A' is not a location but a spreadsheet's error"):
        read([["Order", "Bin"], [1, "1-1"], ["#N/A", "#N/A"]])
    assert read([["Order", "Bin", "Remark"], [1, "1-1", "#N/A"]]).lines["Remark"][0] == "#N/A"


def test_merged_cells_hold_for_all_their_rows(read):
    rows = [[None, "Order", "Bin", "Qty"], [None, 7, "1-1", 2], [None, None, "1-2", 3], [], [None, 8, "1-3", 4]]
    orders = read(rows, merged=[(1, 3, 1)])
    assert (orders.instance.order_names, orders.instance.sizes.tolist()) == (("7", "8"), [5, 4])
    with pytest.raises(pr.InputError, match="row 3, column 'Qty': the quantity is merged with the cell above"):
        read([["Order", "Bin", "Qty"], [7, "1-1", 2], [7, "1-2", None]], merged=[(1, 2, 2)])


def test_hidden_rows_are_read_and_named(read):
    rows = [["Order", "Location"], [1, "1-02"], [2, "4-09"]]
    orders = read(rows, hidden=[2])
    assert (length(orders), "row 3 is hidden" in orders.notes[0]) == (40, True)
    assert "rows 2, 4 to 6 are hidden" in read(rows + rows[1:] * 2, hidden=[1, 3, 4, 5]).notes[0]


def with_xlsxwriter(path, rows, **options):
    with xlsxwriter.Workbook(path, options) as book:
        page = book.add_worksheet()
        for number, row in enumerate(rows):
            page.write_row(number, 0, row)
    return path


@pytest.mark.parametrize(("write", "suffix"), [(workbook, "xlsx"), (workbook, "ods"), (with_xlsxwriter, "xlsx")])
def test_formulas_without_a_result(tmp_path, write, suffix):
    path = write(tmp_path / f"orders.{suffix}", [["Order", "Bin"], ["=1+1", "1-1"]])
    with pytest.raises(pr.InputError, match="row 2, column 'Order': the order number is a formula without a stored"):
        pr.read_orders(path, layout(tmp_path))
    orders = pr.read_orders(write(path, [["Order", "Bin", "Sum"], [1, "1-1", "=1+1"]]), layout(tmp_path))
    assert "column 'Sum' has formulas without a stored result in row 2" in orders.notes[0]


@pytest.mark.parametrize("options", [{}, {"constant_memory": True}, {"date_1904": True}])
def test_results_rich_text_and_epochs(tmp_path, options):
    with xlsxwriter.Workbook(path := tmp_path / "orders.xlsx", options) as book:
        page = book.add_worksheet()
        page.write_row(0, 0, ["Order", "Bin", "Due", "Flag", "Remark"])
        page.write_formula(1, 0, "=6+1", book.add_format({"num_format": "000"}), 7)
        page.write_rich_string(1, 1, "2", book.add_format({"bold": True}), "-03")
        page.write_datetime(1, 2, datetime.date(2025, 3, 4), book.add_format({"num_format": 14}))
        page.write_row(1, 3, [True, "a\x0b<_x000D_"])
    assert pr.read_orders(path, layout(tmp_path)).lines.rows() == [
        ("007", "2-03", "2025-03-04", "TRUE", "a\x0b<_x000D_")
    ]


def test_dates_in_iso_form(tmp_path):
    book = openpyxl.Workbook(iso_dates=True)
    book.active.append(["Bin", "Due", "At"])
    book.active.append(["1-1", datetime.date(2025, 3, 4), datetime.time(8, 1, 49)])
    book.save(tmp_path / "orders.xlsx")
    assert pr.read_orders(tmp_path / "orders.xlsx", layout(tmp_path)).lines.row(0) == ("1-1", "2025-03-04", "8:01:49")


def test_a_workbook_whose_formats_cannot_be_read_says_so(tmp_path):
    whole = workbook(tmp_path / "whole.xlsx", [["Order", "Bin", "Qty"], [Cell(7, "000"), "1-1", 1.125]])
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(tmp_path / "orders.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b'<xf numFmtId="0"', b'<xf numFmtId="x"'))
    orders = pr.read_orders(tmp_path / "orders.xlsx", layout(tmp_path, CODED + '[file]\ndecimal = ","'))
    assert (orders.lines.rows(), "only the stored values" in orders.notes[0]) == ([("7", "1-1", 1.125)], True)


def test_a_sheet_that_is_only_known_by_its_words_gives_way_aloud(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "orders.xlsx", [["Order", "Bin"], [1, "1-1"]]))
    book.create_sheet("Stock").append(["SKU", "Pick Location", "Qty"])
    book.save(tmp_path / "orders.xlsx")
    assert (
        "sheet 'Sheet' was read and not 'Stock'" in pr.read_orders(tmp_path / "orders.xlsx", layout(tmp_path)).notes[0]
    )


FORMATS = [
    (10203, "00-00-00", "01-02-03"),
    (10203, r"\A\-00\.00\.00", "A-01.02.03"),
    (1234567, "000", "1234567"),
    (7, '"SO"0000', "SO0007"),
    (2.5, "0", "3"),
    (1.005, "0.00", "1.01"),
    (0.5, "#.0#", ".5"),
    (1234567.891, "#,##0.00", "1,234,567.89"),
    (1234567, '0.0,,"M"', "1.2M"),
    (0.256, "0.0%", "25.6%"),
    (-5, "000", "-005"),
    (-5, "0.0;[Red](0.0)", "(5.0)"),
    (0, '0;-0;"none"', "none"),
    (12.5, "#,##0.00 [$€-407]", "12.50 €"),
    (12.5, '_("$"* #,##0.00_)', "$12.50"),
    (5551234, "[<=9999999]###-####;(###) ###-####", "555-1234"),
    (2125551234, "[<=9999999]###-####;(###) ###-####", "(212) 555-1234"),
    (3, 'General" kg"', "3 kg"),
    (0.1 + 0.2, "General", "0.3"),
    (7, "@", "7"),
    (45720.5, "dddd, mmmm d, yyyy", "Tuesday, March 4, 2025"),
    (45720.33459, "yyyy-mm-dd hh:mm:ss", "2025-03-04 08:01:49"),
    (45720, "[$-409]d-mmm-yy;@", "4-Mar-25"),
    (1.5, "[h]:mm", "36:00"),
    (0.00142361, "mm:ss.0", "02:03.0"),
    (0, "h:mm AM/PM", "12:00 AM"),
]


def test_format_codes(tmp_path):
    rows = [["Bin", "Shown"], *(["1-1", Cell(value, code)] for value, code, _ in FORMATS)]
    orders = pr.read_orders(workbook(tmp_path / "orders.xlsx", rows), layout(tmp_path))
    assert orders.lines["Shown"].to_list() == [shown for *_, shown in FORMATS]


@pytest.mark.parametrize(("value", "code"), [(2.5, "# ?/?"), (7, ";;;"), (-1, "hh:mm"), (10**12, "yyyy"), (0, "#")])
def test_a_number_that_its_format_would_hide_is_written_in_full(tmp_path, value, code):
    path = workbook(tmp_path / "orders.xlsx", [["Bin", "Shown"], ["1-1", Cell(value, code)]])
    assert pr.read_orders(path, layout(tmp_path)).lines["Shown"][0] == str(value)
